"""Watch a run's workers: vet the first before any work, and give up when none can work for too long."""

import time
from collections.abc import Collection

from cocogrid.clusters.connection import Connection
from cocogrid.core.errors import RunError, first_few
from cocogrid.core.notices import WARNING, inform
from cocogrid.core.units import show_count
from cocogrid.core.versions import version_of
from cocogrid.runs.claim import Run
from cocogrid.runs.worker import UnfitWorker, check_fitness

RESUME = "Finished units are kept; run the same command again to resume"
POLL_SECONDS = 1.0
_ANSWER_SECONDS = 120.0  # a scheduler that is silent for so long has frozen
_PAUSED_SECONDS = 10.0  # a worker that is leaving, or short of memory for a moment, is not worth a word


class Watch:
    def __init__(self, run: Run, connection: Connection, wait: float) -> None:
        self._client, self._tend, self._wait = connection.client, connection.tend, wait
        self._threads, self._asked, self._seen = 0, 0.0, time.monotonic()
        self._paused_since: dict[str, float] = {}
        while not self.threads(run.work.units_left):
            time.sleep(0.1)
        self._vet(run)

    def threads(self, units_left: int) -> int:
        """How many can take a task."""
        now = time.monotonic()
        if self._threads and now - self._asked < POLL_SECONDS:
            return self._threads
        present, running = self._ask()
        self._tend(units_left)
        self._threads, self._asked = sum(running.values()), now
        self._paused_since = {name: self._paused_since.get(name, now) for name in present.keys() - running.keys()}
        if self._threads:
            self._seen = now
        elif now - self._seen > self._wait:
            cause = _paused(present) if present else "start some"
            raise RunError(f"the Dask cluster has had no workers for {self._wait:g} s; {cause}. {RESUME}")
        if paused := [name for name, since in self._paused_since.items() if now - since > _PAUSED_SECONDS]:
            inform(f"{WARNING}{_paused(paused)}")
        return self._threads

    def _ask(self) -> tuple[dict[str, int], dict[str, int]]:
        """The threads of each worker, and of each that is not paused."""
        client = self._client
        try:
            if client.status != "running":
                raise OSError(client.status)
            present = client.nthreads(callback_timeout=_ANSWER_SECONDS)
            return present, client.sync(client.scheduler.ncores_running, callback_timeout=_ANSWER_SECONDS)
        except (OSError, AttributeError):
            raise RunError(f"the connection to the Dask scheduler is lost. {RESUME}") from None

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


def _paused(workers: Collection[str]) -> str:
    return (
        f"Dask has paused {show_count(len(workers), 'worker')} for lack of memory ({first_few(sorted(workers))}); "
        "give each worker process 1 GB or more, with --memory-limit or the cluster file's `memory`"
    )
