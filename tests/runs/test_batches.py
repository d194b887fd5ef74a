import math

import pytest

import cocogrid
from cocogrid.cube.audit import Audit
from cocogrid.runs import several
from cocogrid.runs.batches import Batches
from cocogrid.runs.claim import Run
from cocogrid.runs.plan import MOST_UNIT_SECONDS, plan_sweep
from cocogrid.spec.document import read_spec
from tests.operations.sweeps import assert_holds_its_sweep, write_spec


def test_a_cheap_kernel_s_units_travel_in_long_batches_that_shrink_towards_the_end(tmp_path):
    ranges = {"trigger": (0.05, 0.07), "volatility": (0.02, 0.1), "conversion_price": (0.4, 0.7)}
    grid = {name: {"start": start, "stop": stop, "num": 1000} for name, (start, stop) in ranges.items()}
    plan = plan_sweep(read_spec({"model": "structural", "outputs": ["coco_spread"], "grid": grid}), tmp_path / "cube")
    [layout] = plan.manifest.layouts
    batches = Batches(Run(plan, plan.target, plan.manifest, Audit({layout.stage: range(layout.unit_count)})))
    taken = list(iter(lambda: batches.take(8), []))

    assert [task.unit for batch in taken for task in batch] == list(range(layout.unit_count))
    cells = sum(math.prod(task.block.shape) for task in taken[0])
    assert cells * plan.spec.stages[0].cell_seconds > MOST_UNIT_SECONDS / 2
    assert len(taken[-1]) == 1


@pytest.mark.parametrize("seconds", [0, 60])
def test_a_batch_that_runs_out_of_time_hands_back_the_rest(seconds, tmp_path, client, monkeypatch):
    done, compute_unit = [], several.compute_unit
    monkeypatch.setattr(several, "_MOST_SECONDS", seconds)
    monkeypatch.setattr(several, "compute_unit", lambda task: done.append(task) or compute_unit(task))
    monkeypatch.setattr("cocogrid.runs.execute._UNKNOWN_CORES", 1)
    spec = write_spec(tmp_path, units=30)
    cocogrid.sweep(spec, tmp_path / "cube", client=client)
    assert len(done) == 30
    assert_holds_its_sweep(tmp_path / "cube", spec)
