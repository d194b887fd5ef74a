from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.collections import FillBetweenPolyCollection, QuadMesh
from matplotlib.contour import ContourSet
from matplotlib.image import imread

from cocogrid.plots import plan
from cocogrid.plots.figure import draw
from cocogrid.plots.panels import read_panels
from cocogrid.plots.scales import Scale
from cocogrid.query.fields import Field, Kind
from cocogrid.query.stored import StoredCatalog
from cocogrid.query.view import Scope
from tests.query.cubes import spread, write_cube

TRIGGERS, PRICES = np.array([0.04, 0.05, 0.06, 0.07, np.nan]), np.linspace(0.3, 0.7, 9)


def plan_plot(cube, variable=None, roles=None, band=False, **scope):
    return plan.plan_plot(StoredCatalog(cube), variable, roles, Scope(**scope), band=band)


def drawn(frame, kind):
    return [artist for artist in frame.get_children() if isinstance(artist, kind)]


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_facets_show_the_stored_surface_in_display_units_with_gaps_masked(cube):
    figure = draw(plan_plot(cube, "spread", {"x": "trigger", "y": "conversion_price", "col": "volatility"}))
    for frame, volatility in zip(figure.axes, (0.01, 0.05, 0.1), strict=False):
        [mesh] = drawn(frame, QuadMesh)
        np.testing.assert_allclose(mesh.get_array().filled(np.nan), 1e4 * spread(TRIGGERS, PRICES[:, None], volatility))
        assert (frame.get_title(), frame.get_xlabel()) == (f"volatility = {volatility:.0%}", "trigger (%)")
        assert len(drawn(frame, ContourSet)[0].levels) > 3
    assert figure.axes[-1].get_ylabel() == "spread (bp)"
    assert legend_of(figure) == ["no answer: already_triggered"]


@pytest.mark.parametrize("step", [1, -1], ids=["upright", "sideways"])
def test_the_band_follows_the_reasonable_interval(cube, step):
    x, y = ("trigger", "conversion_price")[::step]
    [band] = drawn(draw(plan_plot(cube, "spread", {"x": x, "y": y}, band=True)).axes[0], FillBetweenPolyCollection)
    [outline] = band.get_paths()
    inside = [outline.contains_point((6, price)[::step]) for price in (0.419, 0.421, 0.629, 0.631)]
    assert inside == [False, True, True, False]
    assert not outline.contains_point((7.9, 0.5)[::step])


def test_the_band_falls_back_on_the_flag(cube):
    plot = plan_plot(cube, "spread", {"x": "trigger", "y": "volatility"}, sel=["conversion_price=0.6"], band=True)
    [outline] = drawn(draw(plot).axes[0], ContourSet)[-1].get_paths()
    assert [outline.contains_point((trigger, 5)) for trigger in (4, 6, 7, 8)] == [False, True, True, False]


def test_the_band_marks_reasonable_terms_to_which_the_interval_does_not_apply(at_market_price):
    [panel] = read_panels(plan_plot(at_market_price, band=True))
    assert panel.band.tolist() == [[False, True, False], [True, True, True]]


def test_simulated_lines_have_error_bands(cube):
    figure = draw(plan_plot(cube, "loss", {"x": "conversion_price"}, sel=["trigger=5%", "volatility=1%"], band=True))
    line, stretch = figure.axes[0].lines
    np.testing.assert_allclose(line.get_ydata(), 100 * (PRICES - 0.5) ** 2, atol=1e-12)
    [band] = drawn(figure.axes[0], FillBetweenPolyCollection)
    assert band.get_paths()[0].get_extents().intervaly == pytest.approx([-0.4, 4.4])
    assert stretch.get_xdata()[[0, -1]] == pytest.approx([0.4, 0.6])
    assert "trigger = 5%; volatility = 1%" in figure.get_suptitle()


def test_defaults_choose_the_long_axes_and_say_where_the_rest_are_held(cube, unfinished):
    plot = plan_plot(cube)
    assert (plot.variable.name, plot.roles) == ("spread", {"x": "conversion_price", "hue": "trigger"})
    assert plot.notes == ("volatility = 5% is shown; choose another with --sel.",)
    assert plan_plot(cube, roles={"x": "trigger"}).roles == {"x": "trigger", "y": "conversion_price"}
    assert "UNFINISHED" in draw(plan_plot(unfinished, "status")).get_suptitle()


def test_scales():
    def scale(values):
        return Scale(Field("x", Kind.NUMBER, points=np.array(values)), np.array(values))

    assert scale([1, 10, 100.0]).edges == pytest.approx(10 ** np.array([-0.5, 0.5, 1.5, 2.5]))
    assert scale([1, 50, 100.0]).edges == pytest.approx([-23.5, 25.5, 75, 125])
    odd = scale([1, np.inf, np.nan])
    assert (odd.positions.tolist(), odd.labels) == ([0, 1, 2], ["1", "inf", "none"])


@pytest.mark.parametrize("role", ["--y", "--hue"])
def test_labels_stay_text_in_svg(awkward, cli, tmp_path, role):
    assert cli("plot", awkward.location, "--x", "maturity", role, "case", "--out", tmp_path / "plot.svg").code == 0
    texts = {(node.text or "").removeprefix("case = ") for node in ElementTree.parse(tmp_path / "plot.svg").iter()}
    assert {"=SUM(A1)", "<b>", "$x$", "../x", "_Société\\x1b[2J", "inf", "none"} <= texts


@pytest.mark.parametrize("role", ["--y", "--hue"])
def test_a_slice_without_any_answer_still_gives_a_png(tmp_path, cli, role):
    cube = write_cube(tmp_path / "cube", {"conversion_price": [0.4, 0.5], "volatility": [0.01, 0.02]}, trigger=0.09)
    assert cli("plot", cube.location, role, "volatility", "--band", "--out", tmp_path / "plot.png").code == 0
    assert imread(tmp_path / "plot.png").std() > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--x", "triger"], "did you mean 'trigger'"),
        (["--var", "price_low", "--x", "conversion_price"], "does not depend on"),
        (["--x", "trigger", "--col", "trigger"], "two parts"),
        (["--y", "trigger", "--hue", "volatility"], "keep one"),
        (["--var", "trigger"], "is a coordinate"),
        (["--row", "trigger", "--col", "conversion_price"], "45 panels"),
        (["--var", "price_low", "--sel", "trigger=5%", "--sel", "volatility=5%"], "nothing to plot"),
        (["--out", "plot.gif"], "must end in"),
    ],
)
def test_bad_requests_are_refused(cube, cli, arguments, message):
    code, _, err = cli("plot", cube.location, *arguments)
    assert (code, message in err) == (2, True), err
