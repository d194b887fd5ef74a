"""What each unit of work costs the scheduler and the client."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from distributed import Client

from benchmarks.bench_scaling import sweep_spec
from benchmarks.commands import run_command
from benchmarks.harness import Row

UNITS = 20_000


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
            spec = sweep_spec(folder, "coco_spread", units // 100, 10, chunk_cells=10)
            before = sum(scheduler.cpu_times()[:2])
            usages.append(run_command("run", spec, "--out", folder / f"{units}.zarr", "--cluster", address))
        per_unit = (sum(scheduler.cpu_times()[:2]) - before) / UNITS
    tenth, whole = usages
    yield Row("Scheduler time per unit, over 20,000 units", per_unit, bare, "s", "an empty Dask future")
    yield Row("Client time per unit", whole.client_cpu_seconds / UNITS, per_unit, "s", "the scheduler's")
    yield Row("Client memory at 20,000 units", whole.client_megabytes, tenth.client_megabytes, "MB", "at 2,000 units")


def measure() -> list[Row]:
    with TemporaryDirectory() as folder:
        return list(_unit_costs(Path(folder)))
