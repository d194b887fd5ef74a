"""A schedule's flow: each run sweeps the spec as it then stands into a new dated cube."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from prefect import flow, get_client, get_run_logger
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import State, StateType
from prefect.runtime import deployment, flow_run
from prefect.states import Cancelled, Completed, Crashed

from cocogrid.clusters.choice import choose_cluster
from cocogrid.cube.location import Location
from cocogrid.cube.lock import Busy
from cocogrid.cube.series import Series
from cocogrid.engine.plan import Plan, plan_sweep
from cocogrid.errors import InputError
from cocogrid.flows.steps import check_limits, compute, report, step, whole
from cocogrid.spec.document import read_spec

# A younger run may be alive, and about to find the root held.
_STARTING = timedelta(seconds=5)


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
    if keep is not None and keep < 1:
        raise InputError(f"keep must be 1 or more, not {keep}")
    series, chosen = Series(Location.of(root)), choose_cluster(workers, cluster)
    series.prepare()
    with ExitStack() as held:
        # Prefect's own concurrency limit would stay taken for minutes after a kill; this lock dies with its holder.
        try:
            held.enter_context(series.exclusive())
        except Busy:
            return _skipped(f"Another run is still writing to {series.root}.")
        _close_stale_runs(root)
        planned = plan(spec, whole(series))
        compute.with_options(retries=retries, retry_delay_seconds=retry_delay)(whole(planned), whole(chosen))
        publish(whole(series))
        limits = report(whole(planned), whole(series.before(planned.target)))
        if keep is not None:
            prune(whole(series), keep, whole(planned.target))
        check_limits(whole(planned), whole(limits))
    return Completed(message=f"Wrote {planned.target}")


def _skipped(reason: str) -> State:
    return Cancelled(name="Skipped", message=reason)


def _close_stale_runs(root: str) -> None:
    """With the root held, settle this deployment's other runs on it that are overdue or that only seem to be going."""
    if deployment.id is None:
        return
    stale = {
        "id": {"not_any_": [flow_run.id]},
        "deployment_id": {"any_": [deployment.id]},
        "state": {"type": {"any_": [StateType.SCHEDULED, StateType.RUNNING]}},
        "expected_start_time": {"before_": datetime.now(UTC)},
    }
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(stale)):
            if run.parameters.get("root", root) != root:
                continue
            # Firings missed during a long run or an outage would each sweep the inputs that this run is about to read.
            if run.auto_scheduled and not run.run_count:
                client.set_flow_run_state(run.id, _skipped(f"Run {flow_run.name} covers this one."), force=True)
            elif run.state and run.state.is_running() and datetime.now(UTC) - run.state.timestamp > _STARTING:
                client.set_flow_run_state(run.id, Crashed(message="Its process is gone. A retry resumes."), force=True)
