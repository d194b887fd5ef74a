"""Feed a run's units to a Dask cluster, a bounded number of tasks at a time."""

import errno
import itertools
import pickle
import queue
import uuid
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from types import NoneType

import dask
from distributed import Future, KilledWorker

from cocogrid.clusters.choice import Cluster
from cocogrid.clusters.connection import Demand
from cocogrid.core.errors import RunError
from cocogrid.core.units import show_count
from cocogrid.cube.audit import describe_unit
from cocogrid.cube.fence import LostClaim
from cocogrid.cube.s3 import Unreachable
from cocogrid.runs.batches import Batches
from cocogrid.runs.claim import Run
from cocogrid.runs.several import compute_units
from cocogrid.runs.watch import POLL_SECONDS, RESUME, Watch
from cocogrid.runs.worker import Task, UnfitWorker

RETRIES = 2
IN_FLIGHT_PER_THREAD = 4
# A sample's unit carries every cell's inputs, and Dask's advice on large tasks is none that a user could follow.
_SETTINGS = {"distributed.admin.large-graph-warning-threshold": "1GB"}
# Taken for the size of someone else's cluster, so that there is enough queued work to make an adaptive one grow.
_UNKNOWN_CORES = 32
_FETCH_SECONDS = 30.0
_KILLED = "each worker that tried it died, most likely at its memory limit"


@dataclass
class Progress:
    """Counts over the units that this run had to do."""

    units: int
    units_done: int = 0
    cells_reused: dict[str, int] = field(default_factory=dict)  # by stage
    failures: list[str] = field(default_factory=list)

    @property
    def units_left(self) -> int:
        return self.units - self.units_done - len(self.failures)


def execute(run: Run, cluster: Cluster, on_progress: Callable[[Progress], None]) -> Progress:
    """Compute all that the run lacks. Raises RunError if any unit still fails after its retries."""
    progress, batches = Progress(run.work.units_left), Batches(run)
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    in_flight: dict[Future, list[Task]] = {}
    again: deque[list[Task]] = deque()
    tag, numbers = uuid.uuid4().hex[:8], itertools.count()
    with cluster.connect(Demand(progress.units, batches.seconds_left)) as connection, dask.config.set(_SETTINGS):
        watch = Watch(run, connection, cluster.worker_wait)
        on_progress(progress)
        try:
            while progress.units_left:
                most = IN_FLIGHT_PER_THREAD * max(watch.threads(progress.units_left), cluster.cores or _UNKNOWN_CORES)
                while len(in_flight) < most and (batch := again.popleft() if again else batches.take(most)):
                    key = (f"cocogrid_{batch[0].store.layout.stage}-{tag}", next(numbers))
                    # One opaque string. Dask would otherwise frame and inspect each of the many small arrays.
                    future = connection.client.submit(
                        compute_units, pickle.dumps(batch), key=key, retries=0 if batch[1:] else RETRIES
                    )
                    in_flight[future] = batch
                    future.add_done_callback(finished.put)
                try:
                    future = finished.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    continue
                again.extend(_record(run, progress, future, in_flight.pop(future)))
                future.release()
                on_progress(progress)
        finally:
            for future in in_flight:
                future.release()
    if progress.failures:
        shown = "".join(f"\n  {failure}" for failure in progress.failures[:20])
        raise RunError(f"{len(progress.failures):,} of {show_count(progress.units, 'unit')} failed. {RESUME}.{shown}")
    return progress


def _record(run: Run, progress: Progress, future: Future, batch: list[Task]) -> list[list[Task]]:
    """Count a batch's units as done or failed, and return the others in smaller batches."""
    if future.cancelled():
        raise RunError(f"the cluster dropped the work, or its scheduler is gone. {RESUME}")
    layout = batch[0].store.layout
    try:
        # Fetching a result is a round trip, but its type comes with the news that it is there.
        reused = (None if future.type is NoneType else future.result(_FETCH_SECONDS)) or [0] * len(batch)
    except LostClaim:
        raise
    except Unreachable as error:
        raise RunError(f"{error}. {RESUME}") from None
    except UnfitWorker as error:
        raise RunError(f"a worker cannot take part: {error}. {RESUME}") from None
    except Exception as error:
        if isinstance(error, TimeoutError) and future.status != "error":
            return [batch]  # its worker has left with the result, and waiting on would keep a successor from starting
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise RunError(f"the disk of {run.location} is full. Free some space. {RESUME}") from None
        if batch[1:]:
            return [[task] for task in batch]
        cause = _KILLED if isinstance(error, KilledWorker) else repr(error)
        progress.failures.append(f"{describe_unit(run.manifest, layout, batch[0].unit)}: {cause}")
        return []
    done = len(reused)
    progress.units_done += done
    if layout.stage in run.plan.donors:
        progress.cells_reused[layout.stage] = progress.cells_reused.get(layout.stage, 0) + sum(reused)
    return [batch[start : start + done] for start in range(done, len(batch), done)]
