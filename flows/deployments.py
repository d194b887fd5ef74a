"""Serve a schedule's deployment, and hand sweeps to deployments that others serve."""

import hashlib
import re
import signal
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast
from uuid import UUID

from prefect import get_client, serve
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound, PrefectHTTPStatusError
from prefect.schedules import Schedule
from prefect.types.entrypoint import EntrypointType

from cocogrid.core.errors import InputError, RunError
from cocogrid.flows.scheduled import scheduled_flow
from cocogrid.flows.server import require_answer
from cocogrid.flows.stale import skip_outdated_firings

_POLL_SECONDS = 3.0


def deployment_name(spec: str, root: str) -> str:
    """The same for the same spec and root, so that a restarted schedule takes up its own deployment."""
    stem = re.sub(r"[^\w.-]+", "-", Path(spec).stem)
    return f"{stem}-{hashlib.sha256(root.encode()).hexdigest()[:6]}"


def serve_schedule(name: str, schedule: Schedule, parameters: dict[str, Any]) -> None:
    """Run the schedule's flow, one run at a time, until interrupted; then pause the schedule."""
    deployment = RunnerDeployment.from_flow(
        scheduled_flow, name, schedule=schedule, parameters=parameters, entrypoint_type=EntrypointType.MODULE_PATH
    )
    skip_outdated_firings(cast(UUID, deployment.apply()), parameters)
    # On SIGTERM the runner records how a run in progress ended, which on Ctrl-C it does not.
    signal.signal(signal.SIGINT, lambda *_: signal.raise_signal(signal.SIGTERM))
    serve(deployment, limit=1, query_seconds=_POLL_SECONDS, print_starting_message=False)


def start_run(deployment: str, parameters: Mapping[str, Any]) -> str:
    """Queue a run of a deployment on the configured API, and return the run's id."""
    if deployment.count("/") != 1:
        raise InputError(f"a deployment is named FLOW/NAME, like cocogrid-sweep/submitted, not {deployment!r}")
    require_answer()
    with get_client(sync_client=True) as client:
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
