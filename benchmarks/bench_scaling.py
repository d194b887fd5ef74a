"""How much of the kernels' speed a cluster delivers, and what each unit costs the scheduler and the client."""

import math
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
from distributed import Client

from benchmarks.bench_structural import RANGES
from benchmarks.commands import run_command, write_spec
from benchmarks.harness import Row, cpu_seconds
from cocogrid.engine.evaluate import bind_kernel, blank_records, cell_type, result_type
from cocogrid.engine.grid import build_grid
from cocogrid.spec.document import read_spec

SWEEP_SECONDS = 60
UNITS = 20_000


def _spec(folder: Path, output: str, triggers: int, others: int, **keys: int) -> Path:
    grid = {name: (*ends, triggers if name == "trigger" else others) for name, ends in RANGES.items()}
    return write_spec(folder / "spec.toml", [output], grid, **keys)


def _bare_seconds_per_cell(spec_file: Path, rows: int) -> float:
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
    return cpu_seconds(lambda: kernel(cells, out)) / len(cells)


def _efficiency(folder: Path, output: str, others: int, rows: int) -> Row:
    rough = _bare_seconds_per_cell(_spec(folder, output, 100, others), rows)
    triggers = math.ceil(2 * SWEEP_SECONDS / rough / others**3)
    spec = _spec(folder, output, triggers, others)
    before = _bare_seconds_per_cell(spec, rows)
    rate = triggers * others**3 / run_command("run", spec, "--out", folder / output, "--workers", 2).seconds
    cell_seconds = (before + _bare_seconds_per_cell(spec, rows)) / 2
    name = f"Two workers on a one-minute sweep of `{output}`"
    return Row(name, rate, 2 / cell_seconds, "cells/s", "twice the bare kernel", 0.85, lower_is_better=False)


def _start_cluster(stack: ExitStack, scheduler_file: Path) -> psutil.Process:
    """A scheduler in a process of its own, so that its processor time can be read, and one worker."""
    shared = ["--scheduler-file", scheduler_file, "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
    processes = []
    for role in (["scheduler", "--port", "0"], ["worker", "--nthreads", "1", "--no-nanny"]):
        command = [sys.executable, "-m", "dask", *role, *shared, "--no-dashboard"]
        processes.append(stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)))
        stack.callback(processes[-1].kill)
    return psutil.Process(processes[0].pid)


def _bare_future_seconds(scheduler_file: Path, scheduler: psutil.Process, count: int = 2000) -> float:
    with Client(scheduler_file=str(scheduler_file)) as client:
        client.wait_for_workers(1)
        before = sum(scheduler.cpu_times()[:2])
        client.gather([client.submit(time.sleep, 0, pure=False) for _ in range(count)])
    return (sum(scheduler.cpu_times()[:2]) - before) / count


def _unit_costs(folder: Path) -> Iterator[Row]:
    address = folder / "scheduler.json"
    with ExitStack() as stack:
        scheduler = _start_cluster(stack, address)
        bare = _bare_future_seconds(address, scheduler)
        usages = []
        for units in (UNITS // 10, UNITS):
            spec = _spec(folder, "coco_spread", units // 100, 10, chunk_cells=10)
            before = sum(scheduler.cpu_times()[:2])
            usages.append(run_command("run", spec, "--out", folder / f"{units}.zarr", "--cluster", address))
        per_unit = (sum(scheduler.cpu_times()[:2]) - before) / UNITS
    tenth, whole = usages
    yield Row("Scheduler time per unit, over 20,000 units", per_unit, bare, "s", "an empty Dask future")
    yield Row("Client time per unit", whole.client_cpu_seconds / UNITS, per_unit, "s", "the scheduler's")
    yield Row("Client memory at 20,000 units", whole.client_megabytes, tenth.client_megabytes, "MB", "at 2,000 units")


def measure() -> list[Row]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        sweeps = [
            _efficiency(folder, "scr_internal", 20, rows=1000),
            _efficiency(folder, "coco_spread", 64, rows=20_000),
        ]
        return [*sweeps, *_unit_costs(folder)]
