"""Start workers as batch jobs of SLURM, PBS, LSF or SGE."""

import math
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from distributed import Client, Security

from cocogrid.clusters.description import Certificates, JobQueue
from cocogrid.clusters.jobs import job_class, job_options, prepare_to_submit
from cocogrid.clusters.remote import quiet_dask, security_from
from cocogrid.core.errors import InputError, RunError, import_extra

_LOOPBACK = "127.0.0.1:0"
# PBS and SGE name the file themselves when given a folder.
_WORKER_LOGS = {"slurm": "worker-%j.log", "lsf": "worker-%J.log", "pbs": "", "sge": ""}
# Only a few units per worker are queued at a time, so Dask's default of 5 s would never see a reason to grow.
_ADAPT_TARGET = "100ms"
_ASK_SECONDS = 10.0


@contextmanager
def queue_client(queue: JobQueue, units: int) -> Iterator[Client]:
    """A scheduler in this process, with workers in batch jobs that are cancelled on leaving."""
    prepare_to_submit(queue)
    most = min(queue.jobs.maximum, math.ceil(units / (queue.processes or queue.cores)))
    least = min(max(queue.jobs.minimum, 1), most)  # a worker must be vetted before any work is queued
    with (
        quiet_dask(),
        _key_folder(queue) as keys,
        _start_cluster(queue, keys) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        cluster.scale(jobs=least)
        _await_first_worker(queue, cluster, client, least)
        if least < most:
            cluster.adapt(minimum_jobs=least, maximum_jobs=most, target_duration=_ADAPT_TARGET)
        yield client


def _await_first_worker(queue: JobQueue, cluster: Any, client: Client, job_count: int) -> None:
    """A queue may be slow, but a job that was refused or has died will never bring a worker."""
    began = asked = time.monotonic()
    while not client.nthreads():
        jobs, now = list(cluster.workers.values()), time.monotonic()
        ids = [job.job_id for job in jobs if job.job_id]
        refusals = [job.refusal for job in jobs if job.refusal]
        if len(refusals) == job_count:
            raise RunError(f"the queue refused the workers' jobs ({refusals[0]}); correct the cluster file")
        if now - began > queue.wait:
            raise RunError(
                f"no worker started in {queue.wait:g} s; see the logs in {queue.log_directory}, "
                "or raise `wait` in the cluster file if the queue is busy"
            )
        if queue.kind == "slurm" and len(ids) + len(refusals) == job_count and now - asked > _ASK_SECONDS:
            asked = now
            if _slurm_jobs_ended(ids):
                raise RunError(f"the workers' jobs ended before any connected; {queue.log_directory} has their logs")
        time.sleep(0.2)


def _slurm_jobs_ended(ids: Sequence[str]) -> bool:
    try:
        answer = subprocess.run(["squeue", "--noheader", f"--jobs={','.join(ids)}"], capture_output=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return False
    return answer.returncode == 0 and not answer.stdout.strip()


@contextmanager
def _key_folder(queue: JobQueue) -> Iterator[str | None]:
    """A private folder for this run's throwaway certificate, which workers read over the shared file system."""
    if queue.tls is not True:
        yield None
        return
    if not queue.shared_temp_directory.is_dir():
        raise InputError(f"shared_temp_directory: there is no folder {queue.shared_temp_directory}")
    with tempfile.TemporaryDirectory(prefix=".cocogrid-tls-", dir=queue.shared_temp_directory) as folder:
        yield folder


def _security(queue: JobQueue, keys: str | None) -> Security | None:
    if keys is None:
        return security_from(queue.tls) if isinstance(queue.tls, Certificates) else None
    import_extra("cryptography", "jobqueue", "TLS on a job queue")
    fresh, cert, key = Security.temporary(), Path(keys, "cert.pem"), Path(keys, "key.pem")
    cert.write_text(fresh.tls_client_cert)
    key.touch(mode=0o600)
    key.write_text(fresh.tls_client_key)
    return security_from(Certificates(ca_file=cert, cert=cert, key=key))


def _start_cluster(queue: JobQueue, keys: str | None) -> Any:
    from dask_jobqueue import JobQueueCluster

    scheduler = {"dashboard": False, "dashboard_address": _LOOPBACK} | ({"host": queue.host} if queue.host else {})
    try:
        return JobQueueCluster(
            job_cls=job_class(queue),
            job_name="cocogrid-worker",
            security=_security(queue, keys),
            interface=queue.interface,
            scheduler_options=scheduler,
            silence_logs=False,
            worker_extra_args=["--no-dashboard", f"--dashboard-address={_LOOPBACK}", *queue.worker_extra_args],
            **job_options(queue, _WORKER_LOGS[queue.kind]),
        )
    except RuntimeError as error:
        raise RunError(
            f"the scheduler cannot start ({error.__cause__ or error}); check `host` and `interface` in the cluster file"
        ) from None
