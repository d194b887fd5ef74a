import numpy as np
import pytest
from scipy.stats import qmc

import cocogrid
from cocogrid.cube.reading import find_cube
from cocogrid.query.diff import compare
from cocogrid.spec.document import read_spec
from tests.helpers import stored_bits, write_spec

RANGES = {
    "volatility": ["2%", "6%"],
    "conversion_price": {"start": 0.3, "stop": 0.9, "log": True},
    "writedown": [0, "2%", "10%"],
}


def spec(ranges=RANGES, **sample):
    sample = {"points": 16, "ranges": ranges, **sample}
    return {"model": "structural", "outputs": ["coco_spread"], "chunk_cells": 40, "sample": sample}


def columns(**sample):
    return {name: np.array(values) for name, values in read_spec(spec(**sample)).axes[0].columns.items()}


def test_a_sobol_design_is_saltellis_scheme_on_scipys_points():
    found, shares = columns(seed=3), qmc.Sobol(6, bits=32, rng=3).random(16)
    groups = np.column_stack(list(found.values()))[:80].reshape(16, 5, 3)
    for row, part in enumerate((shares[:, :3], shares[:, 3:])):
        expected = np.column_stack([0.02 + 0.04 * part[:, 0], 0.3 * 3 ** part[:, 1], 0.1 * part[:, 2]])
        np.testing.assert_allclose(groups[:, row], expected, atol=1e-9)
    for index in range(3):
        assert (groups[:, 2 + index] == np.where(np.arange(3) == index, groups[:, 1], groups[:, 0])).all()
    assert [values[80] for values in found.values()] == pytest.approx([0.04, 0.27**0.5, 0.02])


def test_a_latin_design_has_a_point_in_every_slice():
    slices = (columns(design="latin", points=50)["volatility"] - 0.02) / 0.04 * 50
    assert sorted(slices.astype(int)) == list(range(50))


def test_one_at_a_time_moves_one_input_from_end_to_end():
    found = columns(design="one-at-a-time", points=3)
    assert found["volatility"].tolist() == [0.04, 0.02, 0.04, 0.06, *[0.04] * 6]
    assert found["writedown"].tolist() == [*[0.02] * 7, 0, 0.05, 0.1]


def test_whole_numbers_are_drawn_equally_often():
    sampled = spec({"first_smoothing_point": [10, 13]}, design="latin", points=40) | {"outputs": ["scr_standard"]}
    drawn = read_spec(sampled | {"fixed": {"rules": "2027"}}).values_of("first_smoothing_point")
    assert np.bincount(drawn)[10:].tolist() == [10] * 4


def test_a_sample_crossed_with_a_grid_resumes_and_reproduces(tmp_path, client, cli):
    crossed = spec() | {"grid": {"trigger": ["5%", "6%"]}}
    first, second, other = (tmp_path / name for name in ("first.zarr", "second.zarr", "other.zarr"))
    cube = cocogrid.sweep(crossed, first, client=client)
    assert cube.coco_spread.dims == ("trigger", "sample")
    inputs = {name: cube[name] for name in ("trigger", *RANGES)}
    assert (cocogrid.evaluate("structural", outputs="coco_spread", **inputs).coco_spread == cube.coco_spread).all()

    cocogrid.sweep(crossed | {"chunk_cells": 25}, second, client=client)
    (second / "coco_spread/c/1/2").unlink()
    cocogrid.sweep(crossed | {"chunk_cells": 25}, second, client=client)
    assert stored_bits(second) == stored_bits(first)
    assert "sobol, 16 points, seed 0" in cli("info", first).out

    reseeded = crossed | spec(seed=1)
    code, _, err = cli("run", write_spec(tmp_path / "other.toml", **reseeded), "--out", first)
    assert (code, "seed 0 -> 1" in err) == (2, True)
    cocogrid.sweep(reseeded, other, client=client)
    assert compare(find_cube(first), find_cube(other)).unshared_axes == ["sample"]


def test_more_points_begin_with_the_fewer(tmp_path, client):
    few = cocogrid.sweep(spec(), tmp_path / "few.zarr", client=client)
    more = cocogrid.sweep(spec(points=32), tmp_path / "more.zarr", client=client, reuse=tmp_path / "few.zarr")
    fresh = cocogrid.sweep(spec(points=32), tmp_path / "fresh.zarr", client=client)
    assert more.equals(fresh)
    assert more.isel(sample=slice(80)).equals(few.isel(sample=slice(80)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (spec(points=1000), "use 512 or 1024"),
        (spec(points=2**20), "use fewer points"),
        (spec(design="sobel"), "sobol"),
        (spec(volatility=[0.1, 0.2]), r"under \[sample.ranges\]"),
        (spec({}), "is empty"),
        (spec({"volatility": ["6%", "2%"]}), "must rise"),
        (spec({"volatility": "2%"}), r"\[low, high\]"),
        (spec({"volatility": [2, 6]}), "volatility"),
        (spec({"maturity": [5, "inf"]}), "finite"),
        (spec({"conversion": ["fixed", "market"]}), r"under \[grid\]"),
        (spec({"writedown": {"start": 0, "stop": 0.1, "log": True}}), "above zero"),
        (spec({"stock_weight": [0, 0.1]}), "no effect"),
        (spec() | {"fixed": {"volatility": "3%"}}, r"both in \[fixed\] and in \[sample.ranges\]"),
        (spec() | {"solve": {"parameter": "writedown", "target": {"coco_spread": 0.03}}}, "solved for"),
    ],
)
def test_a_bad_sample_is_refused(keys, message):
    with pytest.raises(cocogrid.InputError, match=message):
        read_spec(keys)
