"""The tasks that the flows share. They are few and coarse: a Prefect task costs as much as fifty units on Dask."""

import logging
from typing import TypeVar, cast

from prefect import Task, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.utilities.annotations import quote

from cocogrid.clusters.choice import Cluster
from cocogrid.clusters.remote import quiet_dask
from cocogrid.cube.reading import Cube, find_cube
from cocogrid.engine.claim import Run
from cocogrid.engine.execute import Progress
from cocogrid.engine.limits import enforce_limits
from cocogrid.engine.plan import Plan
from cocogrid.engine.sweep import run_plan
from cocogrid.errors import InputError, RunError
from cocogrid.flows.progress import published_progress
from cocogrid.flows.report import cube_report
from cocogrid.query.limits import LimitResult, assess_limits

T = TypeVar("T")

step = task(cache_policy=NO_CACHE, persist_result=False)


def whole(value: T) -> T:
    """Pass a task's argument as it is. Prefect would otherwise walk through it and rebuild it."""
    return cast(T, quote(value))


def _without_traceback(record: logging.LogRecord) -> bool:
    """Our own errors say all that is useful."""
    if record.exc_info and isinstance(record.exc_info[1], InputError | RunError):
        record.exc_info = None
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs", "prefect.engine"):
    logging.getLogger(_name).addFilter(_without_traceback)


def _worth_retrying(task: Task, task_run: TaskRun, state: State) -> bool:
    return not isinstance(state.result(raise_on_failure=False), InputError)


@task(name="compute", cache_policy=NO_CACHE, persist_result=False, retry_condition_fn=_worth_retrying)
def compute(plan: Plan, cluster: Cluster) -> Progress:
    """Fill the cube. A retry resumes it."""
    logger = get_run_logger()

    def announce(run: Run) -> None:
        units = run.manifest.unit_count
        logger.info(f"{plan.target}: {plan.spec.cell_count:,} cells; {run.work.units_left:,} of {units:,} units to do")
        if cluster.note:
            logger.info(cluster.note)

    with quiet_dask(), published_progress() as on_progress:
        return run_plan(plan, cluster.connect, announce, on_progress, cluster.worker_wait)


@step
def report(plan: Plan, previous: Cube | None) -> list[LimitResult]:
    """Publish the status counts, the changes since `previous` and the state of the limits."""
    cube = find_cube(plan.target)
    limits = assess_limits(cube, plan.spec.limits)
    create_markdown_artifact(cube_report(cube, previous, limits), key="cocogrid-report", description="Report")
    return limits


@task(name="check limits", cache_policy=NO_CACHE, persist_result=False)
def check_limits(plan: Plan, limits: list[LimitResult]) -> None:
    for result in limits:
        if not result.breaching:
            get_run_logger().info(f"Limit: {result}")
    enforce_limits(plan, limits)
