"""Serve a schedule's deployment, and hand sweeps to deployments that others serve."""

import asyncio
import hashlib
import os
import re
import signal
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, cast
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.objects import State
from prefect.exceptions import ObjectNotFound, PrefectHTTPStatusError, TerminationSignal
from prefect.runner import Runner
from prefect.schedules import Schedule
from prefect.types.entrypoint import EntrypointType

from cocogrid.clusters.queues import JobState, Phase
from cocogrid.core.errors import InputError, RunError
from cocogrid.flows.configured import configured_api
from cocogrid.flows.scheduled import scheduled_flow
from cocogrid.flows.server import environment, require_answer, running_api
from cocogrid.flows.stale import skip_outdated_firings
from cocogrid.flows.sweep import sweep_flow
from cocogrid.flows.tethered import OWN_SERVER

_SUBMITTED = "submitted"  # the deployment that `submit` goes to by default
_POLL_SECONDS = 3.0


def deployment_name(spec: str, root: str) -> str:
    """The same for the same spec and root, so that a restarted schedule takes up its own deployment."""
    stem = re.sub(r"[^\w.-]+", "-", Path(spec).stem)
    return f"{stem}-{hashlib.sha256(root.encode()).hexdigest()[:6]}"


def serve_schedule(name: str, schedule: Schedule, parameters: dict[str, Any]) -> None:
    """Run the schedule's flow, one run at a time, until interrupted; then pause the schedule."""
    # The runs' processes would first import from the current folder. So would flows that are loaded by their names.
    with tempfile.TemporaryDirectory(prefix="cocogrid-") as scratch, environment({"PYTHONSAFEPATH": "1"}):
        runner, by_module = _runner_in(scratch), EntrypointType.MODULE_PATH
        deployment = runner.add_flow(
            scheduled_flow, name, schedule=schedule, parameters=parameters, entrypoint_type=by_module
        )
        skip_outdated_firings(cast(UUID, deployment), parameters)
        if OWN_SERVER in os.environ and not _has_work_pool(f"{sweep_flow.name}/{_SUBMITTED}"):
            runner.add_flow(sweep_flow, _SUBMITTED, entrypoint_type=by_module)
        # On SIGTERM the runner records how a run in progress ended, which on Ctrl-C it does not.
        signal.signal(signal.SIGINT, lambda *_: signal.raise_signal(signal.SIGTERM))
        with suppress(KeyboardInterrupt, TerminationSignal):
            asyncio.run(runner.start())


def _runner_in(scratch: str) -> Runner:
    """A runner's folder would be /tmp/runner_storage, which belongs to the machine's first user of Prefect."""
    usual, tempfile.tempdir = tempfile.tempdir, scratch
    try:
        return Runner(limit=1, query_seconds=_POLL_SECONDS, pause_on_shutdown=True)
    finally:
        tempfile.tempdir = usual


def _has_work_pool(deployment: str) -> bool:
    with suppress(ObjectNotFound), get_client(sync_client=True) as client:
        return client.read_deployment_by_name(deployment).work_pool_name is not None
    return False


def run_state(run: str) -> JobState | None:
    """None if there is no API to ask."""
    with running_api(), suppress(RunError, ObjectNotFound, httpx.HTTPError):
        if configured_api():
            require_answer()
            with get_client(sync_client=True) as client:
                state = cast(State, client.read_flow_run(UUID(run)).state)
            # A run that has lost its process stays Cancelling for ever.
            has_ended = state.is_final() or state.is_cancelling()
            phase = Phase.ENDED if has_ended else Phase.RUNNING if state.is_running() else Phase.WAITING
            return JobState(phase, state.name or "")
    return None


def start_run(deployment: str, parameters: Mapping[str, Any]) -> str:
    """Queue a run of a deployment on the configured API, and return the run's id."""
    if deployment.count("/") != 1:
        raise InputError(f"a deployment is named FLOW/NAME, like cocogrid-sweep/submitted, not {deployment!r}")
    with running_api(), get_client(sync_client=True) as client:
        require_answer()
        try:
            found = client.read_deployment_by_name(deployment)
            if "out" not in (found.parameter_openapi_schema or {}).get("properties", {}):
                raise InputError(f"{deployment} is not a deployment of the flow cocogrid-sweep")
            return str(client.create_flow_run_from_deployment(found.id, parameters=dict(parameters)).id)
        except ObjectNotFound:
            raise InputError(
                f"the Prefect API has no deployment {deployment!r}; `prefect deployment ls` lists those that it has, "
                "and `prefect deploy --all` creates those of cocogrid's deploy/prefect.yaml"
            ) from None
        except PrefectHTTPStatusError as error:
            raise RunError(f"the Prefect API refused the run: {error.response.text}") from None
