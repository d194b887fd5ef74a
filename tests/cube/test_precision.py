"""Values stored with less precision, and the bounds that are kept with each unit."""

import math
from fractions import Fraction

import numpy as np
import pytest
import xarray
from hypothesis import example, given
from hypothesis import strategies as st

import cocogrid
from cocogrid.cube import chunks
from cocogrid.cube.reading import find_cube
from cocogrid.spec.document import read_spec
from tests.helpers import stored_bits
from tests.runs.sweeps import SPEC, with_axes

ROUNDED = SPEC | {"precision": "0.01%"}


@pytest.fixture(scope="module")
def cubes(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("cubes")
    for name, spec in (("full", SPEC), ("rounded", ROUNDED)):
        cocogrid.sweep(spec, folder / name, client=client)
    return folder


@given(st.floats(), st.floats(1e-15, 0.01))
@example(1 + 2**-7, 2**-7)
@example(1.7976931348623157e308, 0.01)
@example(1e-310, 0.01)
@example(1029.0, 0.01)
def test_rounding_keeps_its_bound_and_whole_numbers_and_changes_nothing_twice(value, precision):
    kept = chunks.rounded(np.array(value), precision)
    if math.isfinite(value) and not value.is_integer():
        assert abs(Fraction(float(kept)) / Fraction(value) - 1) <= Fraction(precision)
    else:
        np.testing.assert_equal(float(kept), value)
    assert chunks.rounded(kept, precision).tobytes() == kept.tobytes()


def test_plain_xarray_reads_values_within_the_stated_bound(cubes, cli):
    full, rounded = (xarray.open_zarr(cubes / name).load() for name in ("full", "rounded"))
    for name in ("coco_spread", "price_low"):
        assert rounded[name].attrs["precision"] == 1e-4 and "precision" not in full[name].attrs
        np.testing.assert_allclose(rounded[name], full[name], rtol=1e-4, atol=0)
        assert not rounded[name].equals(full[name])
    assert rounded[["reasonable", "status"]].equals(full[["reasonable", "status"]])
    assert cli("verify", cubes / "rounded").code == 0
    assert "within a relative 0.0001" in cli("info", cubes / "rounded").out


def test_it_takes_a_third_of_the_space(tmp_path, client):
    axes = {"trigger": ("4.5%", "7%", 20), "volatility": ("1%", "10%", 50), "conversion_price": (0.38, 0.72, 100)}
    grid = {name: dict(zip(("start", "stop", "num"), span, strict=True)) for name, span in axes.items()}
    spec = {"model": "structural", "outputs": ["coco_spread"], "grid": grid, "precision": 1e-4}
    cube = cocogrid.sweep(spec, tmp_path / "cube", client=client)
    stored = sum(path.stat().st_size for path in tmp_path.rglob("*") if path.is_file())
    assert stored < 2 * int(cube["coco_spread"].count())


@pytest.mark.parametrize("precision", [1e-2, 1e-4, 1e-9])
def test_the_disk_that_a_run_asks_for_holds_even_noise(precision):
    noise = np.random.default_rng(0).standard_cauchy(2**16) ** 9 % 1e-3
    stored = chunks.encode(chunks.rounded(noise, precision), noise.shape, precision)
    assert len(stored) / noise.size < chunks.bytes_per_value(noise.dtype, precision) < 8


@pytest.mark.parametrize("donor", ["full", "rounded"])
def test_reused_cells_are_those_that_computing_would_give(donor, cubes, tmp_path, client):
    spec = with_axes(conversion_price=[0.4, 0.45, 0.5]) | {"precision": 1e-4}
    cocogrid.sweep(spec, tmp_path / "reused", client=client, reuse=cubes / donor)
    cocogrid.sweep(spec | {"chunk_cells": 100}, tmp_path / "computed", client=client)
    assert stored_bits(tmp_path / "reused") == stored_bits(tmp_path / "computed")


def test_rounded_cells_never_enter_a_finer_cube(cubes, tmp_path, client):
    with pytest.raises(ValueError, match=r"its precision is 0\.0001, not full"):
        cocogrid.sweep(SPEC, tmp_path / "reused", client=client, reuse=cubes / "rounded")
    with pytest.raises(ValueError, match=r"precision: 0\.0001 -> full"):
        cocogrid.sweep(SPEC | {"precision": "full"}, cubes / "rounded", client=client)


@pytest.mark.parametrize("given", [0, 4, -1e-4, 1e-20, "single", True, math.nan, [1e-4]])
def test_a_precision_that_is_no_relative_error_is_refused(given):
    with pytest.raises(ValueError, match="largest relative error"):
        read_spec(SPEC | {"precision": given})


@pytest.mark.parametrize("name", ["full", "rounded"])
def test_bounds_are_those_of_the_stored_values(name, cubes):
    cube, plain = find_cube(cubes / name), xarray.open_zarr(cubes / name).load()
    for layout in cube.manifest.layouts:
        for variable in layout.variables:
            units = [plain[variable][layout.region(unit)].astype(float) for unit in range(layout.unit_count)]
            expected = [(float(unit.min()), float(unit.max()), int(unit.isnull().sum())) for unit in units]
            np.testing.assert_array_equal(np.transpose(cube.bounds(variable)), expected)
