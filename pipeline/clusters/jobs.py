"""The scripts of batch jobs. dask-jobqueue writes their headers, and supplies the site's defaults."""

import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import dask

from cocogrid.clusters.description import JobQueue
from cocogrid.clusters.queues import DIALECTS
from cocogrid.core.errors import RunError, import_extra

# PBS and SGE name the file themselves when given a folder.
_WORKER_LOGS = {"slurm": "worker-%j.log", "lsf": "worker-%J.log", "pbs": "", "sge": ""}


def driver_script(queue: JobQueue, arguments: Sequence[str], log_name: str) -> str:
    """The job of `submit`, which runs `cocogrid ARGUMENTS`."""
    needs = {"cores": 1, "processes": 1, "resource_spec": None} | queue.driver.model_dump(exclude_none=True)
    job = _job(queue.model_copy(update=needs), "cocogrid", log_name)
    return _script(queue, job, shlex.join(["-m", "cocogrid", *arguments]))


def worker_script(queue: JobQueue, name: str, arguments: Sequence[str]) -> str:
    """A job whose workers are called `name`, or `name-0` and so on."""
    job = _job(queue, "cocogrid-worker", _WORKER_LOGS[queue.kind])
    options = {
        "name": name,
        "nworkers": job.worker_processes,
        "nthreads": job.worker_process_threads,
        "memory-limit": job.worker_process_memory,
        "interface": queue.interface,
    }
    ours = ["-m", "cocogrid.clusters.job_worker", *arguments]
    ours += [f"--{option}={value}" for option, value in options.items() if value]
    # The site's settings are shell code, as in dask-jobqueue: a scratch folder is often `$TMPDIR`. The last one wins.
    settings = ("death-timeout", "local-directory", *([] if queue.interface else ["interface"]))
    site = [f"--{key} {value}" for key in settings if (value := site_setting(queue, key))]
    site += map(str, site_setting(queue, "worker-extra-args") or [])
    return _script(queue, job, " ".join([shlex.join(ours), *site, shlex.join(queue.worker_extra_args)]))


def site_setting(queue: JobQueue, key: str) -> Any:
    """From Dask's own `jobqueue` configuration."""
    import_extra("dask_jobqueue", "jobqueue", "a job queue")  # which loads its defaults
    return dask.config.get(f"jobqueue.{queue.kind}.{key}", None)


def prepare_to_submit(queue: JobQueue) -> None:
    """Check for the queue's command, and make the log folder, without which jobs die in silence."""
    if shutil.which(command := DIALECTS[queue.kind].submit) is None:
        raise RunError(f"`{command}` is not on the PATH; run this on a machine that can submit {queue.kind} jobs")
    queue.log_directory.mkdir(parents=True, exist_ok=True)


def _script(queue: JobQueue, job: Any, python_arguments: str) -> str:
    """The prologue is shell code by intent."""
    prologue = queue.job_script_prologue or site_setting(queue, "job-script-prologue") or []
    python = str(Path(queue.python).expanduser()) if queue.python else sys.executable
    lines = [job.shebang, job.job_header, "", f"cd {shlex.quote(str(Path.cwd()))}", *filter(None, prologue)]
    # Python would otherwise import from the current folder first, and others may be able to write there.
    lines += ["export PYTHONSAFEPATH=1", f"exec {shlex.quote(python)} {python_arguments}".rstrip()]
    return "\n".join(lines) + "\n"


def _job(queue: JobQueue, job_name: str, log_name: str) -> Any:
    module = import_extra(f"dask_jobqueue.{queue.kind}", "jobqueue", "a job queue")
    folder = str(queue.log_directory)
    log = f"{folder.replace('%', '%%') if queue.kind == 'slurm' else folder}/{log_name}"
    options = {
        "cores": queue.cores,
        "memory": queue.memory,
        "processes": queue.processes or queue.cores,
        "queue": queue.queue,
        "account" if queue.kind in ("slurm", "pbs") else "project": queue.account,
        "walltime": queue.walltime,
        "resource_spec": queue.resource_spec,
        "job_directives_skip": queue.job_directives_skip,
        "job_extra_directives": [
            f"-o {shlex.quote(log)}",
            *(["-j oe"] if queue.kind == "pbs" else []),
            *(queue.job_extra_directives or site_setting(queue, "job-extra-directives") or []),
        ],
    }
    given = {name: value for name, value in options.items() if value}
    return getattr(module, f"{queue.kind.upper()}Job")(name=job_name, job_name=job_name, **given)
