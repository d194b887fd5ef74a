"""One batch job of SLURM, PBS, LSF or SGE, as dask-jobqueue writes it."""

import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dask
from distributed import Security, Status

from cocogrid.clusters.description import JobQueue
from cocogrid.core.errors import RunError, import_extra


def job_class(queue: JobQueue) -> Any:
    """dask-jobqueue's job for this kind of queue, changed to quote the worker's arguments and to note a refusal."""
    module = import_extra(f"dask_jobqueue.{queue.kind}", "jobqueue", "a job queue")
    base: Any = getattr(module, f"{queue.kind.upper()}Job")

    class Job(base):
        refusal: str | None = None

        def __init__(
            self, *args: Any, security: Security | None = None, worker_extra_args: Sequence[str] = (), **options: Any
        ) -> None:
            files = security.get_tls_config_for_role("worker") if security else {}
            tls = [f"--tls-{name.replace('_', '-')}={files[name]}" for name in ("ca_file", "cert", "key") if files]
            quoted = [shlex.quote(argument) for argument in (*worker_extra_args, *tls)]
            super().__init__(*args, worker_extra_args=quoted, **options)

        async def start(self) -> None:
            # This runs in the background, where an error would go unheard.
            try:
                await super().start()
            except (RuntimeError, ValueError) as error:
                self.refusal = " ".join(str(error).rpartition("stderr:")[2].split()) or "no reason given"

        async def close(self) -> None:
            await super().close()
            self.status = Status.closed  # Dask insists on it when the cluster closes

    return Job


def job_options(queue: JobQueue, log_name: str) -> dict[str, Any]:
    """The options of one job; those left out come from Dask's own `jobqueue` configuration."""
    folder = str(queue.log_directory)
    log = f"{folder.replace('%', '%%') if queue.kind == 'slurm' else folder}/{log_name}"
    site_directives = dask.config.get(f"jobqueue.{queue.kind}.job-extra-directives", None) or []
    options = {
        "cores": queue.cores,
        "memory": queue.memory,
        "processes": queue.processes or queue.cores,
        "queue": queue.queue,
        "account" if queue.kind in ("slurm", "pbs") else "project": queue.account,
        "walltime": queue.walltime,
        "resource_spec": queue.resource_spec,
        "python": shlex.quote(python_of(queue)),
        "job_script_prologue": queue.job_script_prologue,
        "job_directives_skip": queue.job_directives_skip,
        "job_extra_directives": [
            f"-o {shlex.quote(log)}",
            *(["-j oe"] if queue.kind == "pbs" else []),
            *(queue.job_extra_directives or site_directives),
        ],
    }
    return {name: value for name, value in options.items() if value}


def python_of(queue: JobQueue) -> str:
    return str(Path(queue.python).expanduser()) if queue.python else sys.executable


def prepare_to_submit(queue: JobQueue) -> str:
    """Make the log folder, without which jobs die in silence, and return the command that submits a job."""
    command = job_class(queue).submit_command
    if shutil.which(command) is None:
        raise RunError(f"`{command}` is not on the PATH; run this on a machine that can submit {queue.kind} jobs")
    queue.log_directory.mkdir(parents=True, exist_ok=True)
    return command
