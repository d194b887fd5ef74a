"""The tasks that the flows share. They are few and coarse: a Prefect task costs as much as fifty units on Dask."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar, cast
from uuid import UUID

import httpx
from prefect import Task, get_client, get_run_logger, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.exceptions import ObjectNotFound
from prefect.runtime import task_run as this_task
from prefect.utilities.annotations import quote

from cocogrid.clusters.remote import quiet_dask
from cocogrid.core.errors import InputError, RunError
from cocogrid.core.notices import CAUTION, WARNING, reporting
from cocogrid.cube.reading import Cube
from cocogrid.flows.progress import published_progress
from cocogrid.flows.report import cube_report
from cocogrid.query.limits import LimitResult
from cocogrid.runs.claim import Run
from cocogrid.runs.execute import Progress
from cocogrid.runs.path import COMPUTE, Observer

T = TypeVar("T")

step = task(cache_policy=NO_CACHE, persist_result=False)

_RECORDING_SECONDS = 15.0
_newest_step: deque[str] = deque(maxlen=1)


def whole(value: T) -> T:
    """Pass a task's argument as it is. Prefect would otherwise walk through it and rebuild it."""
    return cast(T, quote(value))


def logged_notices() -> AbstractContextManager[None]:
    """Send warnings, cautions and notes to the run's log."""
    log = get_run_logger()
    return reporting(
        lambda line: log.log(logging.WARNING if line.startswith((WARNING, CAUTION)) else logging.INFO, line)
    )


def _without_traceback(record: logging.LogRecord) -> bool:
    """Our own errors say all that is useful."""
    if record.exc_info and isinstance(record.exc_info[1], InputError | RunError):
        record.exc_info = None
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs", "prefect.engine"):
    logging.getLogger(_name).addFilter(_without_traceback)


def _worth_retrying(task: Task, task_run: TaskRun, state: State) -> bool:
    return not isinstance(state.result(raise_on_failure=False), InputError)


@task(cache_policy=NO_CACHE, persist_result=False, retry_condition_fn=_worth_retrying)
def _do(work: Callable[[], T]) -> T:
    _newest_step.append(this_task.id)
    return work()


def wait_until_recorded() -> None:
    """A server takes tasks' states in the background. Stopped at once, it would show the last as running for ever."""
    deadline = time.monotonic() + _RECORDING_SECONDS
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        while _newest_step and time.monotonic() < deadline:
            with suppress(ObjectNotFound):
                if (state := client.read_task_run(UUID(_newest_step[0])).state) and state.is_final():
                    return
            time.sleep(0.1)


@dataclass
class Tracker(Observer):
    """Makes each step of the run path a task, and tells Prefect how the run goes."""

    previous: Callable[[], Cube | None]  # finds the cube that the report compares with
    retries: int = 0  # of the computation, which each resumes
    retry_delay: float = 0.0
    cautions: Sequence[str] = ()

    def step(self, name: str, work: Callable[[], T]) -> T:
        retries = self.retries if name == COMPUTE else 0
        return _do.with_options(name=name, retries=retries, retry_delay_seconds=self.retry_delay)(whole(work))

    def say(self, message: str) -> None:
        get_run_logger().info(message)

    def started(self, run: Run) -> None:
        plan, units = run.plan, run.manifest.unit_count
        self.say(f"{plan.target}: {plan.spec.cell_count:,} cells; {run.work.units_left:,} of {units:,} units to do")

    @contextmanager
    def following(self) -> Iterator[Callable[[Progress], None]]:
        with quiet_dask(), logged_notices(), published_progress() as on_progress:
            yield on_progress

    def cautioned(self, messages: Sequence[str]) -> None:
        self.cautions = messages
        with logged_notices():
            super().cautioned(messages)

    def finished(self, cube: Cube, limits: Sequence[LimitResult]) -> None:
        def report() -> None:
            text = cube_report(cube, self.previous(), limits, self.cautions)
            create_markdown_artifact(text, key="cocogrid-report", description="Report")

        self.step("report", report)
