"""Feed a run's units to a Dask cluster, a bounded number at a time."""

import errno
import queue
import time
import uuid
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from distributed import Client, Future, KilledWorker

from cocogrid.core.errors import RunError
from cocogrid.core.units import show_count
from cocogrid.core.versions import version_of
from cocogrid.cube.audit import describe_unit
from cocogrid.cube.layout import Layout
from cocogrid.cube.stage_store import StageStore
from cocogrid.runs.claim import Run
from cocogrid.runs.worker import Task, UnfitWorker, check_fitness, compute_unit

RETRIES = 2
# Enough queued work to keep workers busy and to make an adaptive cluster grow.
LEAST_IN_FLIGHT, IN_FLIGHT_PER_THREAD = 128, 4
RESUME = "Finished units are kept; run the same command again to resume"
_POLL_SECONDS = 1.0
_ANSWER_SECONDS = 120.0  # a scheduler that is silent for so long has frozen


@dataclass
class Progress:
    """Counts over the units that this run had to do."""

    units: int
    units_done: int = 0
    cells_reused: dict[str, int] = field(default_factory=dict)  # by stage
    failures: list[str] = field(default_factory=list)


def execute(run: Run, client: Client, on_progress: Callable[[Progress], None], worker_wait: float) -> Progress:
    """Compute all that the run lacks. Raises RunError if any unit still fails after its retries."""
    progress = Progress(run.work.units_left)
    workers = _Workers(run, client, worker_wait)
    tasks, batch = _tasks(run), uuid.uuid4().hex[:8]
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    in_flight: dict[Future, tuple[Layout, int]] = {}
    on_progress(progress)
    try:
        while progress.units_done + len(progress.failures) < progress.units:
            room = max(LEAST_IN_FLIGHT, IN_FLIGHT_PER_THREAD * workers.threads()) - len(in_flight)
            for task in islice(tasks, max(room, 0)):
                key = (f"cocogrid_{task.store.layout.stage}-{batch}", task.unit)
                future = client.submit(compute_unit, task.packed(), key=key, retries=RETRIES)
                in_flight[future] = task.store.layout, task.unit
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            _record(run, progress, future, *in_flight.pop(future))
            future.release()
            on_progress(progress)
    finally:
        for future in in_flight:
            future.release()
    if progress.failures:
        shown = "".join(f"\n  {failure}" for failure in progress.failures[:20])
        raise RunError(f"{len(progress.failures):,} of {show_count(progress.units, 'unit')} failed. {RESUME}.{shown}")
    return progress


def _tasks(run: Run) -> Iterator[Task]:
    spec, manifest = run.plan.spec, run.manifest
    for layout in manifest.layouts:
        block = run.plan.grid.block(spec.model.stage_of(layout.status_name))
        store, donor = StageStore(run.location, manifest.cube_id, layout), run.plan.donors.get(layout.stage)
        for unit in run.work.to_compute[layout.stage]:
            region = layout.region(unit)
            part = donor.part(region) if donor else None
            yield Task(manifest.model, spec.solve, manifest.kernel_hash, store, unit, block.part(region), part)


def _record(run: Run, progress: Progress, future: Future, layout: Layout, unit: int) -> None:
    if future.cancelled():
        raise RunError(f"the cluster dropped the work, or its scheduler is gone. {RESUME}")
    try:
        # Fetching a result is a round trip, and only a count of reused cells is worth one.
        reused = future.result() if layout.stage in run.plan.donors or future.status == "error" else 0
    except UnfitWorker as error:
        raise RunError(f"a worker cannot take part: {error}. {RESUME}") from None
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise RunError(f"the disk of {run.location} is full. Free some space. {RESUME}") from None
        cause = "it killed each worker that tried it" if isinstance(error, KilledWorker) else repr(error)
        progress.failures.append(f"{describe_unit(run.manifest, layout, unit)}: {cause}")
        return
    progress.units_done += 1
    if layout.stage in run.plan.donors:
        progress.cells_reused[layout.stage] = progress.cells_reused.get(layout.stage, 0) + reused


class _Workers:
    """Watches the cluster: vets the first workers before any work, and gives up when there are none for too long."""

    def __init__(self, run: Run, client: Client, wait: float) -> None:
        self._client, self._wait = client, wait
        self._threads, self._asked, self._seen = 0, 0.0, time.monotonic()
        while not self.threads():
            time.sleep(0.1)
        self._vet(run)

    def threads(self) -> int:
        now = time.monotonic()
        if self._threads and now - self._asked < _POLL_SECONDS:
            return self._threads
        try:
            if self._client.status != "running":
                raise OSError(self._client.status)
            self._threads = sum(self._client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
            self._asked = now
        except (OSError, AttributeError):
            raise RunError(f"the connection to the Dask scheduler is lost. {RESUME}") from None
        if self._threads:
            self._seen = now
        elif now - self._seen > self._wait:
            raise RunError(f"the Dask cluster has had no workers for {self._wait:g} s; start some. {RESUME}")
        return self._threads

    def _vet(self, run: Run) -> None:
        try:
            self._client.run_on_scheduler(version_of, "cocogrid")
        except ImportError as error:  # it unpickles each task
            raise RunError(f"the scheduler cannot run cocogrid ({error}); install the client's version on it") from None
        manifest = run.manifest
        arguments = (manifest.model, manifest.solve, manifest.kernel_hash, run.location, manifest.cube_id)
        try:
            outcomes = self._client.run(check_fitness, *arguments, on_error="return")
        except ImportError as error:
            outcomes = {"(any)": error}
        for address, outcome in outcomes.items():
            if isinstance(outcome, UnfitWorker):
                raise RunError(f"the worker {address} cannot take part: {outcome}")
            # A worker that has just left answers with a connection error, which is no reason to stop.
            if isinstance(outcome, Exception) and not isinstance(outcome, OSError):
                raise RunError(
                    f"the worker {address} cannot run cocogrid ({outcome}); install the client's version on it"
                )
