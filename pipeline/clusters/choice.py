"""Where a sweep runs, from `--workers` and `--cluster`."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from distributed import Client

from cocogrid.clusters.description import Certificates, JobQueue, read_cluster
from cocogrid.clusters.jobqueue import queue_client
from cocogrid.clusters.local import local_client, worker_count
from cocogrid.clusters.remote import scheduler_client, security_from, way_in
from cocogrid.core.errors import InputError

WORKER_WAIT_SECONDS = 60.0


class Cluster(NamedTuple):
    connect: Callable[[int], AbstractContextManager[Client]]  # called with the number of units, if there are any
    worker_wait: float  # seconds without a worker after which a run gives up
    cores: int | None  # at most; unknown for someone else's scheduler
    note: str | None = None  # what to tell a person who may have to wait


def local_cluster(workers: int | None, *, processes: bool = True) -> Cluster:
    count = worker_count(workers)
    return Cluster(lambda units: local_client(min(count, units), processes=processes), WORKER_WAIT_SECONDS, count)


def borrowed_cluster(client: Client) -> Cluster:
    """The caller's own client, which stays open."""
    return Cluster(lambda units: nullcontext(client), WORKER_WAIT_SECONDS, None)


def choose_cluster(workers: int | None, cluster: str | None) -> Cluster:
    """Checks the choice, but starts and contacts nothing."""
    if cluster is None:
        return local_cluster(workers)
    if workers is not None:
        raise InputError("give either --workers or --cluster, not both; a cluster sets its own size")
    described = read_cluster(cluster)
    if isinstance(described, JobQueue):
        queue = described
        if isinstance(queue.tls, Certificates):
            security_from(queue.tls)
        note = f"Workers run as {queue.kind} jobs; their logs go to {queue.log_directory}."
        return Cluster(lambda units: queue_client(queue, units), queue.wait, queue.cores * queue.jobs.maximum, note)
    way_in(described)
    return Cluster(lambda units: scheduler_client(described), described.wait, None)
