"""Settle the flow runs that a long run, an outage or a killed runner leaves behind."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.sorting import FlowRunSort
from prefect.runtime import deployment, flow_run
from prefect.states import Cancelled, Crashed

# A younger run may be alive, and about to find the root held.
_STARTING = timedelta(seconds=5)


def skipped(reason: str) -> State:
    return Cancelled(name="Skipped", message=reason)


def settle_other_runs(root: str) -> None:
    """Call from a run that holds `root`, which proves that no other run on it is at work."""
    now = datetime.now(UTC)

    def verdict(run: FlowRun) -> State | None:
        if str(run.id) == flow_run.id or run.parameters.get("root", root) != root:
            return None
        # Missed firings would each sweep the inputs that this run is about to read.
        if _is_firing(run) and run.expected_start_time and run.expected_start_time < now:
            return skipped(f"Run {flow_run.name} covers this one.")
        if run.state and run.state.is_running() and now - run.state.timestamp > _STARTING:
            return Crashed(message="Its process is gone. A retry resumes its cube.")
        return None

    if deployment.id:
        _settle(deployment.id, verdict)


def skip_outdated_firings(deployment_id: UUID, parameters: Mapping[str, Any]) -> None:
    """Firings keep the options that they were queued with, and an old `keep` would delete cubes unasked."""
    reason = "The schedule was restarted with other options."
    _settle(deployment_id, lambda run: skipped(reason) if _is_firing(run) and run.parameters != parameters else None)


def _is_firing(run: FlowRun) -> bool:
    """Whether the schedule queued it and it has yet to start; a person's run or retry is left alone."""
    return run.auto_scheduled and not run.run_count


def _settle(deployment_id: UUID | str, verdict: Callable[[FlowRun], State | None]) -> None:
    unfinished = FlowRunFilter.model_validate(
        {
            "deployment_id": {"any_": [deployment_id]},
            "state": {"type": {"any_": [StateType.SCHEDULED, StateType.RUNNING]}},
        }
    )
    with get_client(sync_client=True) as client:
        for run in client.read_flow_runs(flow_run_filter=unfinished, sort=FlowRunSort.EXPECTED_START_TIME_ASC):
            if state := verdict(run):
                client.set_flow_run_state(run.id, state, force=True)
