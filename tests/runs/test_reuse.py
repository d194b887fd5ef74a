import json

import pytest

import cocogrid
from cocogrid.clusters.choice import borrowed_cluster
from cocogrid.runs.path import Observer, run_plan
from cocogrid.runs.plan import plan_sweep
from cocogrid.spec.document import read_spec
from tests.helpers import stored_bits, write_spec
from tests.runs.sweeps import GRID, SPEC, with_axes


@pytest.fixture
def old(tmp_path, client):
    cocogrid.sweep(SPEC, tmp_path / "old.zarr", client=client)
    return tmp_path / "old.zarr"


@pytest.fixture
def reused(old, tmp_path, client):
    """Cells copied per stage, having checked that the result is what a fresh run gives."""

    def run(spec):
        plan = plan_sweep(read_spec(spec), tmp_path / "new.zarr", reuse=old)
        progress = run_plan(plan, borrowed_cluster(client), Observer())
        cocogrid.sweep(spec, tmp_path / "fresh.zarr", client=client)
        assert stored_bits(tmp_path / "new.zarr") == stored_bits(tmp_path / "fresh.zarr")
        return progress.cells_reused

    return run


def test_a_wider_grid_copies_every_old_cell(reused):
    wider = with_axes(trigger=["4.5%", "500bp", 0.06, "6.5%", "7%", "15%"], conversion_price=[0.6, 0.5, 0.45, 0.4])
    assert reused(wider | {"chunk_cells": 7}) == {"pricing": 24, "price_interval": 8}


def test_axes_may_change_order(reused):
    assert reused(SPEC | {"grid": dict(reversed(GRID.items()))}) == {"pricing": 24, "price_interval": 8}


def test_a_fixed_value_may_become_an_axis(reused):
    assert reused(with_axes(volatility=["3%", "5%"])) == {"pricing": 24, "price_interval": 8}


def test_an_axis_may_become_a_fixed_value(reused):
    grid = {name: GRID[name] for name in ("trigger", "conversion")}
    assert reused(SPEC | {"grid": grid, "fixed": {"conversion_price": 0.45}}) == {"pricing": 0, "price_interval": 8}


def test_with_fewer_outputs_only_answered_cells_are_copied(reused):
    # The others' cause could have come from an output that is no longer asked for.
    assert reused(SPEC | {"outputs": ["coco_spread"]}) == {"pricing": 18}


def test_a_damaged_unit_is_computed_and_not_copied(old, reused):
    (old / "coco_spread/c/1/0/0").write_bytes(b"rot")
    assert reused(SPEC) == {"pricing": 18, "price_interval": 8}


def test_cases_match_by_their_values_and_not_their_names(tmp_path, cli):
    spec = write_spec(tmp_path / "spec.toml", model="structural", outputs=["coco_spread"], cases="banks.csv")
    (tmp_path / "banks.csv").write_text("name,equity\nNorth,40000\nSouth,45000\n")
    cli("run", spec, "--out", tmp_path / "old.zarr", "--workers", 1)
    (tmp_path / "banks.csv").write_text("name,equity\nNorth,41000\nRenamed,45000\n")
    _, _, err = cli("run", spec, "--out", tmp_path / "new.zarr", "--reuse", tmp_path / "old.zarr", "--workers", 1)
    assert "Reused 1 of 2 cells" in err
    alone = [cocogrid.price("structural", outputs="coco_spread", equity=each)["coco_spread"] for each in (41e3, 45e3)]
    assert cocogrid.open_cube(tmp_path / "new.zarr")["coco_spread"].values.tolist() == alone


def test_another_fixed_value_is_refused_by_name(old, tmp_path):
    with pytest.raises(ValueError, match=r"its rate is 0\.01, not 0\.02"):
        cocogrid.sweep(SPEC | {"fixed": {"rate": "2%"}}, tmp_path / "new.zarr", reuse=old)


def test_other_kernels_are_refused(old, tmp_path):
    root = json.loads((old / "zarr.json").read_text())
    root["attributes"]["kernel_hash"] = "0" * 16
    (old / "zarr.json").write_text(json.dumps(root))
    for arguments in ({"out": tmp_path / "new.zarr", "reuse": old}, {"out": old}):
        with pytest.raises(ValueError, match="kernel hash"):
            cocogrid.sweep(SPEC, **arguments)
