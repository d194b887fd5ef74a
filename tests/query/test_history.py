import json

import numpy as np
import pytest
import xarray

import cocogrid
from tests.query.cubes import write_cube

# The grid grows and is reordered, a case comes and one goes, and a fixed value changes.
RUNS = {
    "2026-03-02T060000Z-00000001.zarr": ({"trigger": [0.05, 0.06], "conversion_price": [0.4, 0.5]}, ("A", "B"), 1),
    "2026-03-03T060000Z-00000002.zarr": ({"conversion_price": [0.5, 0.4], "trigger": [0.05, 0.06]}, ("A", "B"), 1),
    "2026-03-05T060000Z-00000003.zarr": (
        {"trigger": [0.04, 0.05, 0.08], "conversion_price": [0.4, 0.5]},
        ("C", "D", "A"),
        2,
    ),
}
TIMES = np.array(["2026-03-02T06", "2026-03-03T06", "2026-03-05T06"], "datetime64[ns]")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("root")
    for name, (grid, cases, seed) in RUNS.items():
        write_cube(root / name, grid, cases=cases, seed=seed, chunk_cells=3)
    write_cube(root / "2026-03-04T060000Z-0000000f.zarr", units=0)
    return root


def joined(root, name):
    cubes = [xarray.open_zarr(root / each, chunks=None)[name].reset_coords(drop=True) for each in RUNS]
    cubes = [each.assign_coords(case=each.case.values.tolist()) for each in cubes]
    return xarray.concat(cubes, xarray.DataArray(TIMES, dims="run"), join="outer")


@pytest.mark.parametrize("name", ["spread", "reasonable", "price_low"])
def test_runs_are_aligned_as_xarray_joins_them(root, name):
    found, expected = cocogrid.open_history(root)[name], joined(root, name)
    assert found.chunks
    np.testing.assert_array_equal(found.run, TIMES)
    np.testing.assert_array_equal(found.transpose(*expected.dims), expected.astype(float))


def test_gaps_and_changed_inputs_show(root):
    history = cocogrid.open_history(root)
    assert history.seed.values.tolist() == [1, 1, 2]
    assert history.volatility.sel(case="A").values.tolist() == [0.01, 0.01, 0.02]
    rows = history.cocogrid.query("spread", sel={"case": "A", "trigger": "8%", "conversion_price": 0.4})
    assert rows.status.tolist() == ["absent", "absent", "already_triggered"]
    assert cocogrid.open_history(root, since="2026-03-03").sizes["run"] == 2


def test_the_command_reduces_within_each_run_and_says_what_differs(root, cli):
    code, out, err = cli("history", root, "--var", "max(spread)", "--skip-missing", "--format", "json")
    rows = json.loads(out)
    assert (code, [row["run"] for row in rows]) == (0, [f"2026-03-0{day}T06:00:00Z" for day in (2, 3, 5)])
    assert [row["max(spread)"] for row in rows] == joined(root, "spread").max(
        ["case", "trigger", "conversion_price"]
    ).values.tolist()
    assert all(text in err for text in ("1 run that did not finish", "The runs differ in", "absent"))
    strict = json.loads(cli("history", root, "--var", "max(spread)", "--format", "json").out)
    assert [row["max(spread)"] for row in strict] == [None] * 3


def test_a_picture_over_time(root, cli, tmp_path):
    assert cli("history", root, "--var", "spread", "--sel", "trigger=5%", "--out", tmp_path / "time.svg").code == 0
    figure = cocogrid.open_history(root).cocogrid.plot("spread", hue="case", sel=["trigger=5%", "conversion_price=0.4"])
    expected = 1e4 * joined(root, "spread").sel(case="A", trigger=0.05, conversion_price=0.4)
    np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), expected)


@pytest.mark.parametrize(
    ("place", "options", "message"),
    [
        (".", ["--since", "2027-01-01"], "no finished run since"),
        (next(iter(RUNS)), [], "one cube"),
        ("x", [], "no dated"),
    ],
)
def test_what_is_no_history_is_refused(root, cli, place, options, message):
    code, _, err = cli("history", root / place, *options)
    assert (code, message in err) == (2, True)
