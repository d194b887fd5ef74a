"""How much of the kernels' speed a cluster delivers."""

import math
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.bench_structural import RANGES
from benchmarks.commands import run_command, structural_spec
from benchmarks.harness import Row, cpu_seconds
from cocogrid.compute.calling import bind_kernel
from cocogrid.compute.grid import build_grid
from cocogrid.compute.records import BATCH_CELLS, blank_records, cell_type, result_type
from cocogrid.spec.document import read_spec

SWEEP_SECONDS = 60


def sweep_spec(folder: Path, output: str, triggers: int, others: int, **keys: int) -> Path:
    return structural_spec(folder, output, dict.fromkeys(RANGES, others) | {"trigger": triggers}, **keys)


def bare_seconds_per_cell(spec_file: Path, rows: int) -> float:
    """The kernel alone, on records built beforehand from random rows of the sweep's own grid."""
    spec = read_spec(spec_file)
    [stage] = spec.stages
    block = build_grid(spec).block(stage)
    length = block.shape[-1]
    starts = length * np.sort(np.random.default_rng(0).integers(spec.cell_count // length, size=rows))
    sample = block.pick((starts[:, None] + np.arange(length)).ravel())
    cells, out = (blank_records(kind, rows * length) for kind in (cell_type(spec.model), result_type(stage)))
    for name, field in sample.fields.items():
        cells[name] = field
    kernel = bind_kernel(stage, block.tables, spec.outputs)
    # A worker's batch stays in the processor's cache. One long call would wait on memory, and flatter the ratio.
    calls = (slice(start, start + BATCH_CELLS) for start in range(0, len(cells), BATCH_CELLS))
    return sum(cpu_seconds(partial(kernel, cells[call], out[call])) for call in calls) / len(cells)


def _efficiency(folder: Path, output: str, others: int, rows: int) -> Row:
    rough = bare_seconds_per_cell(sweep_spec(folder, output, 100, others), rows)
    triggers = math.ceil(2 * SWEEP_SECONDS / rough / others**3)
    spec = sweep_spec(folder, output, triggers, others)
    before = bare_seconds_per_cell(spec, rows)
    rate = triggers * others**3 / run_command("run", spec, "--out", folder / output, "--workers", 2).seconds
    cell_seconds = (before + bare_seconds_per_cell(spec, rows)) / 2
    name = f"Two workers on a one-minute sweep of `{output}`"
    return Row(name, rate, 2 / cell_seconds, "cells/s", "twice the bare kernel", 0.9, lower_is_better=False)


def measure() -> list[Row]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        return [
            _efficiency(folder, "scr_internal", 20, rows=1000),
            _efficiency(folder, "coco_spread", 64, rows=20_000),
        ]
