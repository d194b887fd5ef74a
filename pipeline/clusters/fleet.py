"""Keep up a run's worker jobs: as many as its work needs, each replaced before its walltime ends.

Dask's own scaling counts workers and not jobs. It overlooks a dead job of several, and cancels waiting ones.
"""

import itertools
import math
import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Protocol

from cocogrid.clusters.description import JobQueue
from cocogrid.clusters.queues import JobState, Phase
from cocogrid.core.errors import RunError
from cocogrid.core.notices import WARNING, inform

# How often the queue is asked: while a job lacks workers, and otherwise.
_ASK_SECONDS, _SETTLED_ASK_SECONDS = 10.0, 60.0
_PAUSE_SECONDS = 60.0  # after a job is refused, or dies before it connects
_SILENT_SECONDS = 120.0  # a job whose workers have been gone for so long is given up
_LAST_SECONDS = 3.0  # of a job, in which its workers hand back their tasks
_SUBMISSIONS_AT_ONCE = 10  # the run feeds its workers in between
_BARREN_ROUNDS = 3


class Site(Protocol):
    """The queue and the scheduler, as far as a fleet deals with them."""

    def submit(self, name: str) -> str: ...
    def states(self, ids: Collection[str]) -> Mapping[str, JobState] | None: ...
    def connected(self) -> Collection[str]: ...
    def dismiss(self, names: Collection[str], ids: Collection[str]) -> None: ...


@dataclass
class _Job:
    name: str
    id: str
    submitted: float
    started: float | None = None
    deadline: float = math.inf
    joined: float | None = None  # when its first worker connected
    seen: float = 0.0  # when it last had one

    def note_start(self, now: float, walltime: float | None) -> None:
        if self.started is None:
            self.started, self.deadline = now, now + (walltime or math.inf)

    def is_expiring(self, now: float) -> bool:
        """Whether a successor, if it takes as long to arrive as this job did, should be in the queue by now."""
        if self.joined is None or self.started is None or self.deadline == math.inf:
            return False
        life = self.deadline - self.started
        return self.deadline - now < min(self.joined - self.submitted + min(life / 10, 60), life / 2)


class Fleet:
    def __init__(
        self, queue: JobQueue, site: Site, walltime: float | None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._queue, self._site, self._walltime, self._clock = queue, site, walltime, clock
        self._jobs: list[_Job] = []
        self._names = (f"job{number}" for number in itertools.count())
        self._asked = self._paused_until = clock()
        self._units = 0
        self._barren = 0  # jobs that have ended since a unit was last finished
        self.has_connected = False

    def tend(self, units: int) -> None:
        """Bring the jobs into line with the units that are left."""
        if units != self._units:
            self._units, self._barren = units, 0
        now, connected = self._clock(), self._site.connected()
        for job in self._jobs:
            if job.name in connected:
                job.note_start(now, self._walltime)
                job.joined, job.seen = now if job.joined is None else job.joined, now
                self.has_connected = True
        self._ask_queue(now, connected)
        wanted = self._wanted()
        self._retire(now, wanted, connected)
        self._refuse_to_go_round()
        lacking = wanted - sum(not job.is_expiring(now) for job in self._jobs)
        for _ in range(min(lacking, _SUBMISSIONS_AT_ONCE)):
            if now >= self._paused_until:
                self._submit()

    def disband(self) -> None:
        self._site.dismiss((), [job.id for job in self._jobs])

    def _wanted(self) -> int:
        """The fewest allowed until one has shown that the jobs work. A surplus is left to expire."""
        limits = self._queue.jobs
        most = limits.maximum if self.has_connected else max(limits.minimum, 1)
        return min(most, math.ceil(self._units / self._queue.cores))

    def _submit(self) -> None:
        name = next(self._names)
        try:
            self._jobs.append(_Job(name, self._site.submit(name), self._clock()))
        except RunError as refusal:
            if not self._jobs and not self.has_connected:
                raise RunError(f"{refusal}; correct the cluster file") from None
            self._pause(str(refusal))

    def _pause(self, reason: str) -> None:
        self._paused_until = self._clock() + _PAUSE_SECONDS
        inform(f"{WARNING}{reason}; the next job is submitted in a minute")

    def _ask_queue(self, now: float, connected: Collection[str]) -> None:
        is_settled = all(job.name in connected and job.joined and job.joined <= self._asked for job in self._jobs)
        if not self._jobs or now - self._asked < (_SETTLED_ASK_SECONDS if is_settled else _ASK_SECONDS):
            return
        self._asked = now
        states = self._site.states([job.id for job in self._jobs]) or {}
        ended = []
        for job in self._jobs:
            state = states.get(job.id, JobState(Phase.WAITING))
            if state.phase is Phase.RUNNING:
                job.note_start(now, self._walltime)
                job.deadline = job.deadline if state.seconds_left is None else now + state.seconds_left
            # Some queues take a moment to list a new job.
            elif state.phase is Phase.ENDED and job.name not in connected and now - job.submitted > _ASK_SECONDS / 2:
                ended.append(job)
        self._drop(ended)
        if stillborn := [job.id for job in ended if job.joined is None]:
            logs = f"{self._queue.log_directory} has their logs"
            if not self._jobs and not self.has_connected:
                raise RunError(f"the workers' jobs ended before any connected; {logs}")
            self._pause(f"jobs ended before they connected ({', '.join(stillborn)}), and {logs}")

    def _retire(self, now: float, wanted: int, connected: Collection[str]) -> None:
        """Let go of expiring jobs whose successors have arrived, and of those that are about to be killed or silent."""
        working = [job for job in self._jobs if job.name in connected]
        expiring = sorted((job for job in working if job.is_expiring(now)), key=lambda job: job.deadline)
        relieved = expiring[: max(len(working) - wanted, 0)]
        self._drop(
            [
                job
                for job in self._jobs
                if job.joined is not None
                and (job in relieved or job.deadline - now < _LAST_SECONDS or now - job.seen > _SILENT_SECONDS)
            ]
        )

    def _drop(self, jobs: list[_Job]) -> None:
        if jobs:
            self._site.dismiss([job.name for job in jobs], [job.id for job in jobs])
            self._jobs = [job for job in self._jobs if job not in jobs]
            self._barren += len(jobs)

    def _refuse_to_go_round(self) -> None:
        if self._barren >= _BARREN_ROUNDS * self._queue.jobs.maximum:
            raise RunError(
                f"{self._barren} jobs in a row ended without finishing a unit; see their logs in "
                f"{self._queue.log_directory}, and raise `walltime` or `memory`, or lower the spec's chunk_cells"
            )
