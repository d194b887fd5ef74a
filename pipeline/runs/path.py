"""The one run path, which the command line, Python and the flows all take: fill the cube, then check its limits."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import TypeVar

from cocogrid.clusters.choice import Cluster
from cocogrid.core.errors import RunError
from cocogrid.core.notices import caution
from cocogrid.cube.reading import Cube, find_cube
from cocogrid.query.cautions import cube_cautions
from cocogrid.query.limits import LimitResult, assess_limits
from cocogrid.runs.claim import Run, claim, finish
from cocogrid.runs.execute import Progress, execute
from cocogrid.runs.plan import Plan

Result = TypeVar("Result")

COMPUTE, CHECK_LIMITS = "compute", "check limits"


class LimitBreached(RunError):
    """The cube is complete and kept, but some of its cells are past a limit, or a limit found none to test."""


class Observer:
    """What a caller adds to a run. This one adds nothing."""

    def step(self, name: str, work: Callable[[], Result]) -> Result:
        """Do one step. Each is safe to repeat."""
        return work()

    def say(self, message: str) -> None:
        """A line for the person who started the run."""

    def started(self, run: Run) -> None:
        """The cube is held, and what it lacks is known."""

    def following(self) -> AbstractContextManager[Callable[[Progress], None]]:
        """Lasts while the cube is filled, and gives the function that hears of each finished unit."""
        return nullcontext(lambda progress: None)

    def cautioned(self, messages: Sequence[str]) -> None:
        """What the whole cube's results call for."""
        for message in messages:
            caution(message)

    def finished(self, cube: Cube, limits: Sequence[LimitResult]) -> None:
        """The cube is whole. A breached limit fails the run only after this."""


def run_plan(plan: Plan, cluster: Cluster, observer: Observer) -> Progress:
    progress = observer.step(COMPUTE, lambda: _fill_cube(plan, cluster, observer))
    cube = find_cube(plan.target)
    observer.cautioned(cube_cautions(cube))
    limits = assess_limits(cube, plan.spec.limits)
    observer.finished(cube, limits)
    observer.step(CHECK_LIMITS, lambda: _enforce(cube, limits, observer))
    return progress


def _fill_cube(plan: Plan, cluster: Cluster, observer: Observer) -> Progress:
    with observer.following() as on_progress, claim(plan) as run:
        observer.started(run)
        progress = Progress(0)
        if run.work.units_left:
            if cluster.note:
                observer.say(cluster.note)
            progress = execute(run, cluster, on_progress)
        finish(run)
    return progress


def _enforce(cube: Cube, limits: Sequence[LimitResult], observer: Observer) -> None:
    for result in limits:
        if not result.failed:
            observer.say(f"Limit: {result}")
    if failed := [result for result in limits if result.failed]:
        what = "limits are breached" if any(result.breaching for result in failed) else "limits tested nothing"
        lines = "".join(f"\n  {result}" for result in failed)
        raise LimitBreached(f"{what}; the cube is complete and kept at {cube.location}{lines}")
