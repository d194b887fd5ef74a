"""What work costs the scheduler and the client, and so how many workers they can feed."""

import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from distributed import Client

from benchmarks.bench_scaling import bare_seconds_per_cell, sweep_spec
from benchmarks.commands import run_command
from benchmarks.harness import Row
from cocogrid.clusters.choice import borrowed_cluster
from cocogrid.cube.audit import Audit
from cocogrid.runs.claim import Run
from cocogrid.runs.execute import execute
from cocogrid.runs.plan import plan_sweep
from cocogrid.spec.document import read_spec

UNITS = 20_000
CORE_SECONDS = 3 * 3600  # of the sweeps whose units are only handed out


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


def _workers_fed(folder: Path, client: Client, scheduler: psutil.Process, output: str, others: int, rows: int) -> float:
    """While the busier of scheduler and client stays half idle."""
    cell_seconds = bare_seconds_per_cell(sweep_spec(folder, output, 100, others), rows)
    spec = read_spec(sweep_spec(folder, output, round(CORE_SECONDS / cell_seconds / others**3), others))
    plan = plan_sweep(spec, folder / "unwritten")
    work = Audit({layout.stage: range(layout.unit_count) for layout in plan.manifest.layouts})
    before = time.process_time(), sum(scheduler.cpu_times()[:2])
    execute(Run(plan, plan.target, plan.manifest, work), borrowed_cluster(client), lambda progress: None)
    busiest = max(time.process_time() - before[0], sum(scheduler.cpu_times()[:2]) - before[1])
    return spec.cell_count * cell_seconds / busiest / 2


def _feeding(folder: Path, address: Path, scheduler: psutil.Process) -> Row:
    def skip_the_work() -> None:
        from cocogrid.runs import several, worker

        several.compute_unit = worker.check_fitness = lambda *arguments: 0

    with Client(scheduler_file=str(address)) as client:
        client.wait_for_workers(1)
        client.run(skip_the_work)
        cheap = _workers_fed(folder, client, scheduler, "coco_spread", 200, rows=2000)
        dear = _workers_fed(folder, client, scheduler, "scr_internal", 50, rows=100)
    return Row(
        "Workers fed with `coco_spread`", cheap, dear, "threads", "with `scr_internal`", 1, lower_is_better=False
    )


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
        yield _feeding(folder, address, scheduler)
    tenth, whole = usages
    yield Row("Scheduler time per unit, over 20,000 units", per_unit, bare, "s", "an empty Dask future")
    yield Row("Client memory at 20,000 units", whole.client_megabytes, tenth.client_megabytes, "MB", "at 2,000 units")


def measure() -> list[Row]:
    with TemporaryDirectory() as folder:
        return list(_unit_costs(Path(folder)))
