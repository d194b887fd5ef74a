"""The batch job of `submit`: one small job that runs the sweep and starts the workers' jobs itself."""

import re
import shlex
import subprocess
from collections.abc import Sequence
from pathlib import Path

import dask

from cocogrid.clusters.description import JobQueue
from cocogrid.clusters.jobs import job_class, job_options, prepare_to_submit, python_of
from cocogrid.core.errors import RunError

_SUBMIT_SECONDS = 120


def driver_script(queue: JobQueue, arguments: Sequence[str], log_name: str) -> str:
    """A job script that runs `cocogrid ARGUMENTS`. The prologue is shell code by intent; all else is quoted."""
    needs = {"cores": 1, "processes": 1, "resource_spec": None} | queue.driver.model_dump(exclude_none=True)
    job = job_class(queue)(
        name="cocogrid", job_name="cocogrid", **job_options(queue.model_copy(update=needs), log_name)
    )
    prologue = queue.job_script_prologue or dask.config.get(f"jobqueue.{queue.kind}.job-script-prologue", None) or []
    command = shlex.join([python_of(queue), "-m", "cocogrid", *arguments])
    lines = [job.shebang, job.job_header, "", f"cd {shlex.quote(str(Path.cwd()))}", *prologue, f"exec {command}"]
    return "\n".join(lines) + "\n"


def submit_script(queue: JobQueue, script: str) -> str:
    """Hand the script to the queue, and return the job's id."""
    command = prepare_to_submit(queue)
    try:
        answer = subprocess.run([command], input=script, capture_output=True, text=True, timeout=_SUBMIT_SECONDS)
    except subprocess.TimeoutExpired:
        raise RunError(f"`{command}` gave no answer in {_SUBMIT_SECONDS} s; check that the queue is up") from None
    # Sites print notices first, so the id is on the last line that has a number.
    ids = re.findall(r"^\D*(\d+)", answer.stdout, re.MULTILINE)
    if answer.returncode or not ids:
        reason = " ".join((answer.stderr or answer.stdout).split())
        raise RunError(f"`{command}` refused the job ({reason}); --dry-run prints the script")
    return ids[-1]
