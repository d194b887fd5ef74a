"""Where a sweep runs, from `--workers` and `--cluster`."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import NamedTuple

from distributed import Client

from cocogrid.clusters.connection import Connection, Demand
from cocogrid.clusters.local import local_client, worker_count
from cocogrid.core.errors import InputError

WORKER_WAIT_SECONDS = 60.0
# Less work than this is done by threads before processes would have started.
_PROCESS_START_SECONDS = 2.0


class Cluster(NamedTuple):
    connect: Callable[[Demand], AbstractContextManager[Connection]]
    worker_wait: float  # seconds without a worker after which a run gives up
    cores: int | None  # at most; unknown for someone else's scheduler
    note: str | None = None  # what to tell a person who may have to wait


def local_cluster(workers: int | None, *, processes: bool = True) -> Cluster:
    count = worker_count(workers)

    @contextmanager
    def connect(demand: Demand) -> Iterator[Connection]:
        is_long = demand.core_seconds > _PROCESS_START_SECONDS
        with local_client(min(count, demand.units), processes=processes and is_long) as client:
            yield Connection(client)

    return Cluster(connect, WORKER_WAIT_SECONDS, count)


def borrowed_cluster(client: Client) -> Cluster:
    """The caller's own client, which stays open."""
    return Cluster(lambda demand: nullcontext(Connection(client)), WORKER_WAIT_SECONDS, None)


def choose_cluster(workers: int | None, cluster: str | None) -> Cluster:
    """Checks the choice, but starts and contacts nothing."""
    if cluster is None:
        return local_cluster(workers)
    if workers is not None:
        raise InputError("give either --workers or --cluster, not both; a cluster sets its own size")
    # Imported here, to keep a local run's start short.
    from cocogrid.clusters.description import Certificates, JobQueue, read_cluster
    from cocogrid.clusters.jobqueue import connect_to_queue
    from cocogrid.clusters.remote import connect_to_scheduler, security_from, way_in

    described = read_cluster(cluster)
    if isinstance(described, JobQueue):
        queue = described
        if isinstance(queue.tls, Certificates):
            security_from(queue.tls)
        note = f"Workers run as {queue.kind} jobs; their logs go to {queue.log_directory}."
        cores = queue.cores * queue.jobs.maximum
        return Cluster(lambda demand: connect_to_queue(queue, demand.units), queue.wait, cores, note)
    way_in(described)
    return Cluster(lambda demand: connect_to_scheduler(described), described.wait, None)
