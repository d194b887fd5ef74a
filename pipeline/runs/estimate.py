"""What a run would cost, from a sample of its cells."""

import time
from dataclasses import dataclass

import numpy as np

from cocogrid.compute.evaluate import cheapest_last, evaluate, sharing_cells
from cocogrid.cube import chunks
from cocogrid.cube.layout import Layout
from cocogrid.runs.claim import Run

SAMPLE_SECONDS = 0.3
MOST_SAMPLED = 2**16
# Neighbouring cells share work and compress together, so the sample is made of short runs of them.
RUN_LENGTH = 64


@dataclass(frozen=True)
class Estimate:
    stage: str
    cells: int
    units: int
    stored_bytes: float
    core_seconds: float  # for the cells that are neither done nor reused, once the kernels are compiled


def estimate(run: Run) -> list[Estimate]:
    return [_estimate_stage(run, layout) for layout in run.manifest.layouts]


def _estimate_stage(run: Run, layout: Layout) -> Estimate:
    model = run.plan.spec.model
    stage = model.stage_of(layout.status_name)
    block, random = run.plan.grid.block(stage), np.random.default_rng(0)
    sharing = min(sharing_cells(stage, block), MOST_SAMPLED)
    block = block.transposed(cheapest_last(stage, block))

    def sample(count: int) -> tuple[dict[str, np.ndarray], float]:
        length = sharing if sharing > 1 else min(RUN_LENGTH, max(count // 16, 1))
        starts = sharing * random.integers(layout.cell_count // sharing, size=count // length)
        cells = block.pick((starts[:, None] + np.arange(length)).ravel() % layout.cell_count)
        began = time.process_time()
        return evaluate(model, stage, cells, layout.outputs), time.process_time() - began

    sample(sharing)  # compiles
    count = 2 * sharing
    while True:
        values, seconds = sample(count)
        if seconds > SAMPLE_SECONDS or count >= min(MOST_SAMPLED, layout.cell_count // 2):
            break
        count *= 2
    raw = run.plan.bytes_per_cell(layout)
    columns = (chunks.rounded(column, layout.precision) for column in values.values())
    packed = sum(len(chunks.encode(column, column.shape, layout.precision)) for column in columns) / count
    seconds *= run.cells_left_in(layout.stage) / count
    if donor := run.plan.donors.get(layout.stage):
        seconds *= 1 - float(donor.has(random.integers(layout.cell_count, size=MOST_SAMPLED)).mean())
    return Estimate(layout.stage, layout.cell_count, layout.unit_count, min(raw, packed) * layout.cell_count, seconds)
