import json
import shlex
from collections.abc import Callable
from contextlib import ExitStack
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from cocogrid.cli import options
from cocogrid.cli.console import say, show_line
from cocogrid.core.errors import InputError, RunError

if TYPE_CHECKING:
    from cocogrid.clusters.description import JobQueue
    from cocogrid.runs.plan import Plan

DEFAULT_DEPLOYMENT = "cocogrid-sweep/submitted"


class _Handover(NamedTuple):
    kind: str
    preview: str
    send: Callable[[], str]  # returns the id
    log: Callable[[str], str]  # from the id


def submit(
    spec: options.Spec,
    out: options.Out,
    cluster: options.Cluster = None,
    deployment: Annotated[
        str | None,
        typer.Option(
            metavar="FLOW/NAME",
            help=f"The Prefect deployment to run it; {DEFAULT_DEPLOYMENT} unless --cluster is a job queue.",
        ),
    ] = None,
    workers: options.Workers = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the job script; submit nothing.")] = False,
    reuse: options.Reuse = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Hand a sweep to a job queue or to Prefect. Prints its id, and returns at once."""
    from cocogrid.spec.document import read_spec

    checked = read_spec(spec)  # before the slow imports, so that a bad spec is refused at once

    from cocogrid.clusters.choice import choose_cluster
    from cocogrid.clusters.description import JobQueue, read_cluster
    from cocogrid.flows.configured import configured_api
    from cocogrid.flows.private import running_servers
    from cocogrid.runs.claim import choose_place
    from cocogrid.runs.plan import plan_sweep

    choose_cluster(workers, cluster)
    plan = plan_sweep(checked, out, reuse=reuse, overwrite=overwrite)
    choose_place(plan)
    request = options.Request.of(spec, out, workers, cluster, reuse, overwrite)
    described = read_cluster(cluster) if cluster else None
    if isinstance(described, JobQueue) and deployment is None:
        handover = _batch_job(described, request)
    elif dry_run or configured_api() or running_servers():
        handover = _flow_run(deployment or DEFAULT_DEPLOYMENT, request)
    else:
        raise InputError(
            "nothing here can take the sweep over; give --cluster a TOML file for a job queue, start "
            "`cocogrid schedule`, or set PREFECT_API_URL to a Prefect API that has the deployment "
            f"{deployment or DEFAULT_DEPLOYMENT}"
        )
    if dry_run:
        print(handover.preview.rstrip())
        return
    job = _hand_over(plan, handover)
    show_line(job)
    say(f"Submitted as {handover.kind} {job}. Log: {handover.log(job)}\nProgress: cocogrid info {shlex.quote(out)}")


def _hand_over(plan: "Plan", handover: _Handover) -> str:
    """The empty cube comes first: `info` can then show it, and a spec edited while the job waits is refused."""
    from cocogrid.cli.submitted import refuse_second_job
    from cocogrid.cube.location import Location
    from cocogrid.cube.lock import Busy, exclusive
    from cocogrid.cube.manifest import now
    from cocogrid.cube.submission import Submission, record_submission
    from cocogrid.runs.claim import claim

    with ExitStack() as held:
        # Not the cube's own lock, which the job may want at once.
        try:
            held.enter_context(exclusive(plan.target.companion("submitting")))
        except Busy:
            raise RunError(f"another command is submitting {plan.target}; `cocogrid info` will show its job") from None
        refuse_second_job(plan.target)
        with claim(plan) as run:
            is_new = run.manifest.cube_id == plan.manifest.cube_id
        try:
            job = handover.send()
        except Exception:
            if is_new:
                Location.of(str(run.location)).remove()
            raise
        submission = Submission(run.manifest.cube_id, f"{handover.kind} {job}", now(), handover.log(job))
        record_submission(plan.target, submission)
    return job


def _batch_job(queue: "JobQueue", request: options.Request) -> _Handover:
    from cocogrid.clusters.jobs import driver_script, prepare_to_submit
    from cocogrid.clusters.queues import submit_script

    log_name = f"driver-{datetime.now(UTC):%Y%m%dT%H%M%S.%f}.log"
    script = driver_script(queue, request.as_arguments(), log_name)
    log = str(queue.log_directory / log_name)

    def send() -> str:
        prepare_to_submit(queue)
        return submit_script(queue.kind, script)

    return _Handover(f"{queue.kind} job", script, send, lambda job: log)


def _flow_run(deployment: str, request: options.Request) -> _Handover:
    def send() -> str:
        from cocogrid.flows.deployments import start_run

        return start_run(deployment, request._asdict())

    preview = shlex.join(["prefect", "deployment", "run", deployment, "--params", json.dumps(request._asdict())])
    return _Handover("Prefect flow run", preview, send, lambda job: f"prefect flow-run logs {job}")
