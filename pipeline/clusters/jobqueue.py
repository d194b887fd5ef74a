"""A scheduler in this process, with workers in batch jobs of SLURM, PBS, LSF or SGE."""

import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

import dask
from distributed import Client, Scheduler, Security, SpecCluster

from cocogrid.clusters.connection import Connection
from cocogrid.clusters.description import Certificates, JobQueue
from cocogrid.clusters.fleet import Fleet
from cocogrid.clusters.jobs import prepare_to_submit, site_setting, worker_script
from cocogrid.clusters.keys import KeyFolder, key_folder
from cocogrid.clusters.private import PrivateScheduler, private_scratch, throwaway_security
from cocogrid.clusters.queues import JobState, cancel_jobs, job_states, seconds_in, submit_script
from cocogrid.clusters.remote import quiet_dask, security_from
from cocogrid.core.errors import RunError


@contextmanager
def connect_to_queue(queue: JobQueue, units: int) -> Iterator[Connection]:
    """Yields once a worker has connected. The jobs are cancelled on leaving."""
    prepare_to_submit(queue)
    if isinstance(queue.tls, Certificates):
        security = security_from(queue.tls)
    else:
        security = throwaway_security() if queue.tls else Security(require_encryption=False)
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        cluster = stack.enter_context(_start_scheduler(queue, security, stack.enter_context(private_scratch())))
        client = stack.enter_context(Client(cluster, set_as_default=False))
        keys = None
        if queue.tls is True:
            keys = stack.enter_context(key_folder(queue.shared_temp_directory, cluster.scheduler_address, security))
        walltime = seconds_in(queue.kind, queue.walltime or site_setting(queue, "walltime"))
        fleet = Fleet(queue, _Site(queue, client, keys), walltime)
        stack.callback(fleet.disband)

        def tend(units_left: int) -> None:
            if keys:
                with suppress(OSError):
                    keys.ensure()
            fleet.tend(units_left)

        deadline = time.monotonic() + queue.wait
        while not fleet.has_connected:
            if time.monotonic() > deadline:
                raise RunError(
                    f"no worker started in {queue.wait:g} s; see the logs in {queue.log_directory}, "
                    "or raise `wait` in the cluster file if the queue is busy"
                )
            time.sleep(0.25)
            tend(units)
        yield Connection(client, tend)


def _start_scheduler(queue: JobQueue, security: Security, scratch: str) -> SpecCluster:
    options = {
        "host": queue.host,
        "interface": None if queue.host else queue.interface or site_setting(queue, "interface"),
        "port": 0,
        "protocol": "tls" if queue.tls else "tcp",
        "security": security,
        "dashboard": False,
        # When a job is killed, a task can move through each of its dying workers in turn.
        "allowed_failures": 3 * (queue.processes or queue.cores) + 3,
    }
    try:
        with dask.config.set({"temporary-directory": scratch}):
            return SpecCluster(scheduler={"cls": PrivateScheduler, "options": options}, security=security)
    except RuntimeError as error:
        raise RunError(
            f"the scheduler cannot start ({error.__cause__ or error}); check `host` and `interface` in the cluster file"
        ) from None


@dataclass
class _Site:
    queue: JobQueue
    client: Client
    keys: KeyFolder | None

    def submit(self, name: str) -> str:
        arguments = [self.client.scheduler.address, *(self.keys.worker_arguments() if self.keys else ())]
        if isinstance(tls := self.queue.tls, Certificates):
            arguments += [f"--tls-ca-file={tls.ca_file}", f"--tls-cert={tls.cert}", f"--tls-key={tls.key or tls.cert}"]
        return submit_script(self.queue.kind, worker_script(self.queue, name, arguments))

    def states(self, ids: Collection[str]) -> dict[str, JobState] | None:
        return job_states(self.queue.kind, ids)

    def connected(self) -> set[str]:
        return set(self.client.run_on_scheduler(_jobs_of_workers).values())

    def dismiss(self, names: Collection[str], ids: Collection[str]) -> None:
        """Workers are retired first, so that Dask does not hold their end against their tasks."""
        jobs = self.client.run_on_scheduler(_jobs_of_workers) if names else {}
        if workers := [address for address, name in jobs.items() if name in names]:
            self.client.retire_workers(workers)
        cancel_jobs(self.queue.kind, ids)


def _jobs_of_workers(dask_scheduler: Scheduler) -> dict[str, str]:
    return {address: str(worker.name).partition("-")[0] for address, worker in dask_scheduler.workers.items()}
