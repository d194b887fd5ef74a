"""`evaluate` writes inputs sparingly, and must give the kernel the same cells as building each of them would."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocogrid.compute import evaluate as evaluating
from cocogrid.compute.grid import Block
from cocogrid.core.declaration import Model, Output, Stage
from cocogrid.core.parameters import Number
from cocogrid.core.units import Unit
from cocogrid.kernels.status import Status

NAMES = ("first", "second", "third")


def echo(cells, out, tables, outputs):
    out["status"] = Status.OK
    for name in NAMES:
        out[f"{name}_seen"] = cells[name]


@given(st.lists(st.integers(1, 5), max_size=4), st.integers(1, 40), st.sets(st.sampled_from(NAMES)), st.integers(0, 99))
def test_every_cell_gets_its_own_inputs_however_the_batches_fall(shape, batch_cells, nearly_free, seed):
    outputs = {f"{name}_seen": Output(f"{name}_seen", Unit.PLAIN, "") for name in NAMES}
    stage = Stage("pricing", echo, tuple(outputs.values()), cell_seconds=1, nearly_free=tuple(nearly_free))
    model = Model("echo", "", tuple(Number(name, 0.0, "", low=0, high=1) for name in NAMES), (stage,))
    draw = np.random.default_rng(seed)
    fields = {name: draw.random([draw.choice([1, size]) for size in shape]) for name in NAMES}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evaluating, "BATCH_CELLS", batch_cells)
        results = evaluating.evaluate(model, stage, Block(tuple(shape), fields, {}), list(outputs))
    for name, field in fields.items():
        np.testing.assert_array_equal(results[f"{name}_seen"], np.broadcast_to(field, shape))
