import base64
import json
import re
import shutil

import numpy as np
import pytest

import cocogrid
from cocogrid.cube.reading import find_cube
from cocogrid.report import surfaces
from tests.query.cubes import AWKWARD_LABELS, spread

CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def test_a_large_cube_is_thinned_to_stored_values_and_the_page_says_so(cube, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(surfaces, "MOST_VALUES", 430)
    _, _, err = cli("report", cube.location, "--out", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert all("thinned to 5 of 9 points of conversion_price" in text for text in (page, err))
    data = json.loads(re.search('type="application/json">(.*?)</script>', page)[1])
    stored = cube.dataset(chunks=None).spread.sortby("volatility")[:, ::2]
    np.testing.assert_array_equal(
        np.frombuffer(base64.b64decode(data["variables"]["spread"]["bytes"])), stored.values.flat
    )
    assert re.search(r"already_triggered</td>\s*<td[^>]*>27<", page)
    assert cube.manifest.kernel_hash in page


def test_the_page_of_an_unfinished_cube_says_so(unfinished, cli, tmp_path):
    cli("report", unfinished.location, "--out", tmp_path / "report.html")
    assert "This cube is unfinished: 3 of 6 units" in (tmp_path / "report.html").read_text()


def test_the_page_opens_with_cautions_limits_and_what_matters_most(cli, client, tmp_path):
    grid = {"rate": ["1%", "2%"], "conversion_price": [0.2, 0.5, 0.9], "trigger": ["5%", "20%"]}
    limits = ["coco_spread < 5000bp", "min(coco_spread) > 0"]
    spec = {"model": "structural", "outputs": ["coco_spread"], "grid": grid, "limits": limits}
    with pytest.raises(cocogrid.RunError, match="breached"):
        cocogrid.sweep(spec, tmp_path / "cube.zarr", client=client)
    assert cli("report", tmp_path / "cube.zarr", "--out", tmp_path / "report.html").code == 0
    findings = re.search('<section id="findings">(.*?)</section>', (tmp_path / "report.html").read_text(), re.DOTALL)[1]
    for text in (
        "paying to lend",
        "6 of 12 cells have no",
        "Met:</strong> coco_spread &lt; 5000bp",
        "Failed:</strong> min(coco_spread) &gt; 0",
        "(Par yield of the CoCo over the rate) depends most on conversion_price",
    ):
        assert text in findings


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=CHROMIUM_FLAGS)


@pytest.fixture
def open_report(browser, cli, tmp_path):
    """Opens a cube's report offline, and fails on any script error or any request beyond the file itself."""
    path, problems = tmp_path / "report.html", []
    page = browser.new_page(offline=True)
    page.on("pageerror", problems.append)
    page.on("console", lambda message: message.type == "error" and problems.append(message.text))
    page.on(
        "request", lambda request: request.url.startswith((path.as_uri(), "data:", "blob:")) or problems.append(request)
    )

    def open_(cube):
        assert cli("report", cube.location, "--out", path).code == 0
        page.goto(path.as_uri())
        return page

    yield open_
    page.close()
    assert problems == []


def trace(page, key, name=None):
    traces = page.evaluate("document.getElementById('chart').data")
    return np.array(next(each for each in traces if name in (None, each.get("name")))[key], float)


@pytest.mark.integration
def test_the_controls_reslice_the_surface(cube, open_report):
    page = open_report(cube)
    triggers, prices = np.array([0.04, 0.05, 0.06, 0.07, np.nan]), np.linspace(0.3, 0.7, 9)
    np.testing.assert_allclose(trace(page, "y"), 1e4 * spread(0.04, prices))

    page.select_option("#x", "trigger")
    page.select_option("#style", "heat map")
    page.fill("#at-volatility", "2")
    np.testing.assert_allclose(trace(page, "z"), 1e4 * spread(triggers, prices[:, None], 0.1))
    assert np.nansum(trace(page, "z", "no answer")) == 9
    assert trace(page, "y", "reasonable")[1:5] == pytest.approx(0.3 + 2 * triggers[:4])
    assert page.inner_text("#caption") == "Spread; volatility = 10%"
    assert page.locator("#chart .hm image").count() == 2

    page.select_option("#variable", "price_high")
    np.testing.assert_allclose(trace(page, "z"), np.tile(0.45 + 3 * triggers, (3, 1)))


@pytest.mark.integration
def test_labels_stay_text_in_the_page_and_in_the_chart(awkward, open_report):
    page = open_report(awkward)
    labels = [label.replace("\x1b", "\\x1b") for label in AWKWARD_LABELS]
    page.select_option("#y", "")
    page.select_option("#x", "maturity")
    assert page.locator("#at-case option").all_text_contents() == labels
    page.select_option("#y", "case")
    page.select_option("#style", "lines")
    assert page.locator(".legendtext").all_text_contents()[:8] == [f"case = {label}" for label in labels]
    page.select_option("#x", "case")
    assert page.locator(".xtick text").all_text_contents() == labels
    assert page.locator("img, b").count() == 0


@pytest.mark.integration
def test_a_cube_without_axes_shows_its_values(single, open_report):
    assert open_report(single).inner_text("#caption") == "Spread; 400 bp"


@pytest.mark.integration
def test_the_band_marks_reasonable_terms_to_which_the_interval_does_not_apply(at_market_price, open_report):
    assert trace(open_report(at_market_price), "x", "reasonable").tolist() == [0.5, 0.3, 0.5, 0.9]


@pytest.mark.integration
def test_a_sample_is_drawn_as_dots_against_an_input(open_report, client, tmp_path):
    sample = {"points": 16, "ranges": {"volatility": ["2%", "6%"], "conversion_price": [0.5, 0.7]}}
    spec = {"model": "structural", "outputs": ["coco_spread"], "sample": sample, "grid": {"trigger": ["5%", "6%"]}}
    stored = cocogrid.sweep(spec, tmp_path / "cube.zarr", client=client)
    page = open_report(find_cube(tmp_path / "cube.zarr"))
    np.testing.assert_allclose(trace(page, "x"), 100 * stored.volatility)
    page.select_option("#input", "conversion_price")
    page.select_option("#y", "trigger")
    np.testing.assert_allclose(trace(page, "x"), stored.conversion_price)
    np.testing.assert_allclose(trace(page, "y", "trigger = 6%"), 1e4 * stored.coco_spread[1])
    assert "±" in page.inner_text("#drivers")
