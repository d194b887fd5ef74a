"""A schedule's flow: each run sweeps the spec as it then stands into a new dated cube."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime

from prefect import flow
from prefect.client.schemas.objects import State
from prefect.runtime import flow_run
from prefect.states import Completed

from cocogrid.clusters.choice import choose_cluster
from cocogrid.core.errors import InputError
from cocogrid.cube.location import Location
from cocogrid.cube.lock import Busy
from cocogrid.cube.reading import Cube
from cocogrid.cube.series import Series
from cocogrid.flows.stale import settle_other_runs, skipped
from cocogrid.flows.steps import Tracker, logged_notices, step, whole
from cocogrid.flows.tethered import exit_with_own_server
from cocogrid.query.limits import LimitResult
from cocogrid.runs.path import run_plan
from cocogrid.runs.plan import Plan, plan_sweep
from cocogrid.spec.document import read_spec


@step
def plan(spec: str, series: Series) -> Plan:
    """Read the spec and its input files afresh, and choose this run's cube."""
    with logged_notices():
        planned = plan_sweep(read_spec(spec), series.root)
    return replace(planned, target=series.place_for(flow_run.id, planned.manifest, datetime.now(UTC)))


class _Keeper(Tracker):
    """Also moves `latest` and deletes old cubes."""

    def __init__(self, series: Series, own: Location, keep: int | None, retries: int, retry_delay: float) -> None:
        super().__init__(lambda: series.before(own), retries, retry_delay)
        self._series, self._keep = series, keep

    def finished(self, cube: Cube, limits: Sequence[LimitResult]) -> None:
        self.step("publish", self._series.publish)
        super().finished(cube, limits)
        if keep := self._keep:
            self.step("prune", lambda: self._prune(keep, cube.location))

    def _prune(self, keep: int, own: Location) -> None:
        for location in self._series.prune(keep, spare=own):
            self.say(f"Deleted {location}")


@flow(name="cocogrid-scheduled-sweep", persist_result=False)
def scheduled_flow(
    spec: str,
    root: str,
    workers: int | None = None,
    cluster: str | None = None,
    keep: int | None = None,
    retries: int = 2,
    retry_delay: float = 60.0,
) -> State:
    """Sweep a spec into a new dated cube under `root`, and move `latest` to it once it is complete."""
    exit_with_own_server()
    if keep is not None and keep < 1:
        raise InputError(f"keep must be 1 or more, not {keep}")
    series, chosen = Series(Location.of(root)), choose_cluster(workers, cluster)
    series.prepare()
    with ExitStack() as held:
        # Prefect's own concurrency limit would stay taken for minutes after a kill; this lock dies with its holder.
        try:
            held.enter_context(series.exclusive())
        except Busy:
            return skipped(f"Another run is still writing to {series.root}.")
        settle_other_runs(root)
        planned = plan(spec, whole(series))
        run_plan(planned, chosen, _Keeper(series, planned.target, keep, retries, retry_delay))
    return Completed(message=f"Wrote {planned.target}")
