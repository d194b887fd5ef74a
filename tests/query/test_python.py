import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
import xarray

import cocogrid
from cocogrid.api.datasets import DatasetCatalog
from cocogrid.kernels.status import Status
from tests.query.cubes import ask, write_cube
from tests.query.cubes import spread as spread_of_toy

GRID = {"trigger": ["5%", "6%", "20%"], "conversion_price": [0.4, 0.5, 0.6]}
OUTPUTS = ["coco_spread", "reasonable", "price_low"]


def spread(**parameters):
    return cocogrid.price("structural", outputs=["coco_spread"], **parameters)["coco_spread"]


def test_lists_are_axes_and_give_what_a_sweep_stores(tmp_path, client):
    spec = {"model": "structural", "outputs": OUTPUTS, "fixed": {"volatility": "4%"}, "grid": GRID}
    stored = cocogrid.sweep(spec, tmp_path / "cube.zarr", client=client)
    found = cocogrid.evaluate("structural", outputs=OUTPUTS, volatility="4%", **GRID)
    xarray.testing.assert_equal(found, stored.compute())
    assert found.coco_spread.attrs == stored.coco_spread.attrs
    pandas.testing.assert_frame_equal(found.cocogrid.query(), stored.cocogrid.query())


def test_data_arrays_broadcast_by_name():
    scenario = {"scenario": ["calm", "storm"]}
    volatility, rate = xarray.DataArray([0.03, 0.07], scenario), xarray.DataArray([0.02, 0.01], scenario)
    trigger = xarray.DataArray([[0.05, 0.06], [0.055, 0.065], [0.07, 0.045]], dims=("design", "scenario"))
    found = cocogrid.evaluate(
        "structural", outputs="coco_spread", volatility=volatility, rate=rate, trigger=trigger, writedown=[0, 0.1]
    )
    assert dict(found.sizes) == {"scenario": 2, "design": 3, "writedown": 2}
    rows = found.cocogrid.query(["coco_spread", "trigger"])
    assert len(rows) == 12
    for row in rows.itertuples():
        assert row.trigger == trigger.assign_coords(scenario).sel(scenario=row.scenario)[row.design]
        assert row.volatility == volatility.sel(scenario=row.scenario)
        inputs = {name: getattr(row, name) for name in ("volatility", "rate", "trigger", "writedown")}
        assert row.coco_spread == spread(**inputs)


def test_the_columns_of_a_frame_vary_together():
    frame = pandas.DataFrame({"bank": ["td", "bmo"], "trigger": [0.05, 0.06]}, ["a", "b"]).rename_axis("bond")
    found = cocogrid.evaluate("structural", outputs="coco_spread", **frame).coco_spread.to_series()
    assert found.to_dict() == {name: spread(**row) for name, row in frame.iterrows()}


def test_one_result_feeds_another_and_a_single_cell_has_no_axes():
    lowest = cocogrid.evaluate("structural", outputs="price_low", trigger=np.array([0.05, 0.06])).price_low
    found = cocogrid.evaluate("structural", outputs="coco_spread", trigger=lowest.trigger, conversion_price=lowest)
    assert found.coco_spread.values.tolist() == [
        spread(trigger=float(each.trigger), conversion_price=float(each)) for each in lowest
    ]
    assert cocogrid.evaluate("structural", outputs="coco_spread").coco_spread.item() == spread()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"trigger": []}, "no values"),
        ({"trigger": ["5%", "90%"]}, "trigger"),
        ({"triger": ["5%"]}, "trigger"),
        ({"trigger": np.ones((2, 2))}, "DataArray"),
        ({"trigger": xarray.DataArray([0.05, 0.9, 0.06], dims="x")}, "out of range"),
        ({"trigger": xarray.DataArray([0.05, np.nan], dims="x")}, "trigger"),
        ({"trigger": xarray.DataArray([0.05, 0.06], dims="rate")}, "which is a parameter"),
        (
            {
                "trigger": xarray.DataArray([0.05, 0.06], {"x": [1, 2]}),
                "rate": xarray.DataArray([0.01, 0.02], {"x": [2, 1]}),
            },
            "disagree",
        ),
        ({name: np.linspace(0.01, 0.1, 1000) for name in ("trigger", "rate", "volatility")}, "too many"),
    ],
)
def test_bad_arrays_are_refused(parameters, message):
    with pytest.raises(cocogrid.InputError, match=message):
        cocogrid.evaluate("structural", outputs="coco_spread", **parameters)


def test_the_accessor_answers_as_the_command_does(cube):
    dataset = cocogrid.open_cube(cube.location.path)
    options = {"var": ["max(spread)"], "over": ["volatility"], "where": ["all(reasonable)"], "sort": ["-max(spread)"]}
    with pytest.warns(cocogrid.Caution, match="27 of 135 cells had no answer"):
        frame = dataset.cocogrid.query(**options)
    assert frame.to_dict("records") == ask(cube, **options) != []
    by_name = dataset.cocogrid.query("spread", sel={"trigger": slice("5%", 0.06), "volatility": [0.01, "10%"]})
    assert by_name.to_dict("records") == ask(cube, var=["spread"], sel=["trigger=5%:6%", "volatility=1%,10%"])


def test_the_accessor_follows_what_xarray_did_first(cube):
    dataset = cocogrid.open_cube(cube.location.path)
    held = dataset.sel(trigger=0.05, volatility=0.01).cocogrid.query("spread")
    assert held.to_dict("records") == ask(cube, var=["spread"], sel=["trigger=5%", "volatility=1%"])
    blanked = dataset.where(dataset.conversion_price < 0.32).cocogrid.query("reasonable", sel="trigger=4%")
    assert blanked.reasonable.isna().sum() == (blanked.status == "absent").sum() == 24
    shares = dataset.sel(trigger=[0.04, 0.05]).mean("conversion_price", keep_attrs=True)
    assert shares.cocogrid.query("reasonable").reasonable.tolist() == shares.reasonable.values.ravel().tolist()
    assert set(dataset.cocogrid.query("status").status) == {Status.OK.name.lower(), "already_triggered"}


def test_only_untouched_variables_are_read_straight_from_their_cube(cube, tmp_path):
    dataset = cocogrid.open_cube(cube.location.path)
    assert np.isfinite(DatasetCatalog(dataset).bounds("spread", [np.arange(2)] * 3)).all()
    dataset["spread"] = -dataset.spread
    dataset["loss"][0, 0, 0] = 7
    for name, highest in (("spread", -spread_of_toy(0.04, 0.3, 0.01)), ("loss", 7)):
        assert dataset.cocogrid.query(name, sort=f"-{name}", limit=1)[name].item() == highest

    write_cube(tmp_path / "cube.zarr")
    outlived = cocogrid.open_cube(tmp_path / "cube.zarr")
    shutil.rmtree(tmp_path / "cube.zarr")
    write_cube(tmp_path / "cube.zarr", conversion="market")
    with pytest.raises(cocogrid.RunError, match="replaced"):
        outlived.cocogrid.query("spread")


def test_a_column_of_the_cases_stands_for_their_axis_in_a_reduction(awkward):
    dataset = cocogrid.open_cube(awkward.location.path)
    by_column, by_axis = (dataset.cocogrid.query("max(spread)", over=name) for name in ("volatility", "case"))
    pandas.testing.assert_frame_equal(by_column, by_axis)
    assert "--by volatility" in by_column.attrs["notes"][0]
    grouped = dataset.cocogrid.query("max(spread)", by="volatility").set_index(["volatility", "conversion", "maturity"])
    expected = dataset.spread.compute().groupby("volatility").max().transpose("volatility", ...)
    np.testing.assert_array_equal(grouped["max(spread)"], expected.values.ravel())


def test_the_accessor_draws(cube):
    dataset = cocogrid.open_cube(cube.location.path).sel(trigger=slice(0.04, 0.07))
    figure = dataset.cocogrid.plot("max(spread)", over="volatility", x="conversion_price", hue="trigger")
    drawn = [line.get_ydata() for line in figure.axes[0].lines]
    np.testing.assert_allclose(drawn, dataset.spread.max("volatility") * 1e4)
    ranked = dataset.cocogrid.sensitivity("spread").parameter.tolist()
    tornado = dataset.cocogrid.plot("spread", tornado=True)
    assert [label.get_text() for label in tornado.axes[0].get_yticklabels()] == ranked


def test_the_manuals_example_runs(tmp_path, monkeypatch):
    page, names = (Path(__file__).parents[2] / "docs/python.md").read_text(), {}
    monkeypatch.chdir(tmp_path)
    exec(re.search("```python(.*?)```", page, re.DOTALL)[1], names)
    assert len(names["fair"]) and len(names["ranking"]) == 2


def test_a_dataset_that_xarray_opened_has_the_accessor(cube):
    script = "import sys, xarray, cocogrid; print(len(xarray.open_zarr(sys.argv[1]).cocogrid.query()))"
    assert subprocess.check_output([sys.executable, "-c", script, cube.location.path], text=True) == "135\n"


@pytest.mark.parametrize("most_listed", [2, 2**14])
def test_cautions_count_the_rows_shown_however_many_they_are(most_listed, monkeypatch):
    monkeypatch.setattr("cocogrid.query.rows.BATCH_ROWS", most_listed)
    grid = {"trigger": ["5%", "6%", "7%"], "conversion_price": np.linspace(0.2, 0.6, 9)}
    dataset = cocogrid.evaluate("structural", outputs="coco_spread", **grid)
    shown = dataset.coco_spread.where((dataset.trigger > 0.055) & (dataset.coco_spread < 0))
    found = f"Found in {int((shown < -0.05).sum())} of {int(shown.count())} cells"
    with pytest.warns(cocogrid.Caution, match=found):
        dataset.cocogrid.query("coco_spread", where="trigger > 5.5% and coco_spread < 0", sort="coco_spread", limit=99)
