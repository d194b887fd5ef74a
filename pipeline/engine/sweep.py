"""A whole sweep: plan, claim, execute, finish."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING

from distributed import Client

from cocogrid.clusters.local import local_client, worker_count
from cocogrid.cube.reading import find_cube
from cocogrid.engine.claim import Run, claim, finish
from cocogrid.engine.execute import WORKER_WAIT_SECONDS, Progress, execute
from cocogrid.engine.limits import enforce_limits
from cocogrid.engine.plan import Plan, plan_sweep
from cocogrid.errors import InputError
from cocogrid.query.limits import assess_limits
from cocogrid.spec.document import SpecSource, read_spec
from cocogrid.spec.plain import plain

if TYPE_CHECKING:
    import xarray

# Opens a client when there is work to do; its argument is the number of units.
Connect = Callable[[int], AbstractContextManager[Client]]


def run_plan(
    plan: Plan,
    connect: Connect,
    on_start: Callable[[Run], None] = lambda run: None,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    worker_wait: float = WORKER_WAIT_SECONDS,
) -> Progress:
    with claim(plan) as run:
        on_start(run)
        progress = Progress(0)
        if run.work.units_left:
            with connect(run.work.units_left) as client:
                progress = execute(run, client, on_progress, worker_wait)
        finish(run)
    return progress


def sweep(
    spec: SpecSource,
    out: str | os.PathLike[str],
    *,
    client: Client | None = None,
    workers: int | None = None,
    reuse: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> "xarray.Dataset":
    """Run a spec, given as a path or a dict, into the cube `out`, and open that. Calling it again resumes.

    Without a `client`, the workers are threads of this process; kernels release the interpreter's lock.
    """
    if client is not None and workers is not None:
        raise InputError("give either client or workers, not both")
    if not isinstance(client, Client | None):
        raise InputError(f"client must be a distributed.Client, not {type(client).__name__}")
    count = worker_count(plain(workers))
    plan = plan_sweep(read_spec(spec), out, reuse=reuse, overwrite=overwrite)
    run_plan(plan, lambda units: nullcontext(client) if client else local_client(min(count, units), processes=False))
    cube = find_cube(plan.target)
    enforce_limits(plan, assess_limits(cube, plan.spec.limits))
    return cube.dataset()
