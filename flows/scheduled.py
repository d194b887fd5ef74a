"""A schedule's flow: each run sweeps the spec as it then stands into a new dated cube."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime

from prefect import flow, get_run_logger
from prefect.client.schemas.objects import State
from prefect.runtime import flow_run
from prefect.states import Completed

from cocogrid.clusters.choice import choose_cluster
from cocogrid.cube.location import Location
from cocogrid.cube.lock import Busy
from cocogrid.cube.series import Series
from cocogrid.engine.plan import Plan, plan_sweep
from cocogrid.errors import InputError
from cocogrid.flows.stale import settle_other_runs, skipped
from cocogrid.flows.steps import check_limits, compute, report, step, whole
from cocogrid.flows.tethered import exit_with_own_server
from cocogrid.spec.document import read_spec


@step
def plan(spec: str, series: Series) -> Plan:
    """Read the spec and its input files afresh, and choose this run's cube."""
    planned = plan_sweep(read_spec(spec), series.root)
    return replace(planned, target=series.place_for(flow_run.id, planned.manifest, datetime.now(UTC)))


@step
def publish(series: Series) -> None:
    """Move `latest`."""
    series.publish()


@step
def prune(series: Series, keep: int, own: Location) -> None:
    """Delete old cubes."""
    for location in series.prune(keep, spare=own):
        get_run_logger().info(f"Deleted {location}")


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
        compute.with_options(retries=retries, retry_delay_seconds=retry_delay)(whole(planned), whole(chosen))
        publish(whole(series))
        limits = report(whole(planned), whole(series.before(planned.target)))
        if keep is not None:
            prune(whole(series), keep, whole(planned.target))
        check_limits(whole(planned), whole(limits))
    return Completed(message=f"Wrote {planned.target}")
