import itertools
import json
import math
import os
import subprocess
import sys
import warnings

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import cocogrid
from cocogrid.cube.layout import Layout, contiguous_chunks
from tests.helpers import snapshot, stored_bits, write_spec
from tests.runs.sweeps import GRID, SPEC


@pytest.fixture(scope="module")
def cube(tmp_path_factory, client):
    path = tmp_path_factory.mktemp("sweep") / "cube.zarr"
    cocogrid.sweep(SPEC, path, client=client)
    return path


def test_every_cell_equals_the_same_design_priced_alone(cube):
    dataset = cocogrid.open_cube(cube).load()
    meanings = dataset["status"].attrs["flag_meanings"].split()
    for position in itertools.product(*(range(len(values)) for values in GRID.values())):
        design = {name: GRID[name][index] for name, index in zip(GRID, position, strict=True)}
        cell = dataset.isel(dict(zip(GRID, position, strict=True)))
        stored = {name: meanings[v.item()] if name.endswith("status") else v.item() for name, v in cell.items()}
        np.testing.assert_equal(stored, cocogrid.price("structural", outputs=SPEC["outputs"], **design))


def test_an_impossible_cell_holds_nan_and_its_cause(cube):
    cell = cocogrid.open_cube(cube).sel(trigger=0.15, conversion="fixed", conversion_price=0.5).load()
    flags = dict(zip(cell["status"].flag_values, cell["status"].flag_meanings.split(), strict=True))
    assert math.isnan(cell["coco_spread"])
    assert (flags[0], flags[1], flags[cell["status"].item()]) == ("pending", "ok", "already_triggered")


def test_an_output_spans_only_the_axes_that_it_depends_on(cube):
    dataset = cocogrid.open_cube(cube)
    assert dataset["coco_spread"].dims == tuple(GRID)
    assert dataset["price_low"].dims == ("trigger", "conversion")


def test_plain_xarray_opens_the_cube_without_a_warning(cube):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        dataset = xarray.open_zarr(cube).load()
    assert set(dataset) == {*SPEC["outputs"], "status", "price_interval_status"}
    assert dataset.attrs["complete"] is True
    assert json.loads(dataset.attrs["spec"], parse_constant=pytest.fail)["fixed"]["volatility"] == 0.05


@pytest.mark.parametrize(("workers", "chunk_cells"), [(1, 1), (2, 5), (1, 1000)])
def test_workers_and_chunks_change_no_bit(cube, tmp_path, workers, chunk_cells):
    cocogrid.sweep(SPEC | {"chunk_cells": chunk_cells}, tmp_path / "other.zarr", workers=workers)
    assert stored_bits(tmp_path / "other.zarr") == stored_bits(cube)


def test_worker_processes_that_start_together_on_an_empty_cache_agree(tmp_path, client):
    keys = SPEC | {"outputs": ["coco_spread"], "chunk_cells": 2}
    cocogrid.sweep(keys, tmp_path / "threads.zarr", client=client)
    spec = write_spec(tmp_path / "spec.toml", **keys)
    environment = os.environ | {"COCOGRID_CACHE_DIR": str(tmp_path / "cache")}
    for name in ("cold.zarr", "warm.zarr"):
        command = [sys.executable, "-m", "cocogrid", "run", spec, "--out", tmp_path / name, "--workers", "2"]
        subprocess.run(command, env=environment, check=True)
        assert stored_bits(tmp_path / name) == stored_bits(tmp_path / "threads.zarr")
    assert list((tmp_path / "cache").rglob("*.nbc"))


def test_running_a_finished_sweep_again_writes_nothing(cube, client):
    before = snapshot(cube)
    cocogrid.sweep(SPEC, cube, client=client)
    assert snapshot(cube) == before


def test_a_spec_without_axes_gives_a_cube_of_one_cell(tmp_path, client):
    dataset = cocogrid.sweep({"model": "structural", "outputs": ["coco_spread"]}, tmp_path / "one.zarr", client=client)
    assert float(dataset["coco_spread"]) == cocogrid.price("structural", outputs=["coco_spread"])["coco_spread"]


def test_a_dry_run_estimates_and_writes_nothing(cli, tmp_path):
    spec = write_spec(tmp_path / "spec.toml", **SPEC)
    code, out, _ = cli("run", spec, "--out", tmp_path / "cube.zarr", "--dry-run")
    assert code == 0
    assert "24 cells, about" in out
    assert list(tmp_path.iterdir()) == [spec]


@given(st.lists(st.integers(1, 7), max_size=4).map(tuple), st.integers(1, 500))
def test_units_cover_the_grid_once_and_in_order(shape, most_cells):
    layout = Layout("pricing", ("status",), ("",) * len(shape), shape, contiguous_chunks(shape, most_cells))
    cells = np.arange(math.prod(shape)).reshape(shape)
    units = [np.ravel(cells[layout.region(unit)]) for unit in range(layout.unit_count)]
    assert np.concatenate(units).tolist() == list(range(cells.size))
    assert max(map(len, units)) <= most_cells
