"""A fleet against a simulated queue and clock. test_slurm.py runs it against a real one."""

import itertools
from dataclasses import dataclass, field

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cocogrid.clusters.description import JobQueue
from cocogrid.clusters.fleet import Fleet
from cocogrid.clusters.queues import JobState, Phase
from cocogrid.core.errors import RunError


@dataclass
class Site:
    """Each job waits, runs for its walltime, and has workers from a little after its start."""

    wait: float = 5
    boot: float = 10
    walltime: float = 600
    tells_time: bool = True
    room: float = float("inf")  # jobs that one user may have
    now: float = 0
    submitted: dict = field(default_factory=dict)
    ended: dict = field(default_factory=dict)

    def age(self, job):
        return self.now - self.submitted[job] - self.wait

    def live(self):
        return [job for job in self.submitted if job not in self.ended and self.age(job) < self.walltime]

    def submit(self, name):
        if len(self.live()) >= self.room:
            raise RunError("too many jobs")
        self.submitted[name] = self.now
        return name

    def states(self, ids):
        def state(job):
            if job not in self.live():
                return JobState(Phase.ENDED)
            left = self.walltime - self.age(job) if self.tells_time else None
            return JobState(Phase.WAITING) if self.age(job) < 0 else JobState(Phase.RUNNING, "R", left)

        return {job: state(job) for job in ids}

    def connected(self):
        return [job for job in self.live() if self.age(job) >= self.boot]

    def dismiss(self, names, ids):
        self.ended |= {job: self.age(job) for job in ids}


def seconds_of(site, jobs, seconds, cores=3, units=None):
    """Tends a fleet once a second, and yields the number of jobs at work."""
    queue = JobQueue(kind="slurm", cores=cores, memory="1GB", jobs=jobs)
    fleet, left = Fleet(queue, site, site.walltime, lambda: site.now), itertools.count(10**9, -1)
    for site.now in range(seconds):
        fleet.tend(units or next(left))
        yield len(site.connected())


@given(st.integers(1, 4), st.booleans(), st.integers(0, 200), st.integers(1, 30), st.booleans())
def test_jobs_are_replaced_in_time_and_no_more_often_than_they_must_be(jobs, is_range, wait, boot, tells_time):
    site = Site(wait, boot, tells_time=tells_time)
    at_work = list(seconds_of(site, {"minimum": 0, "maximum": jobs} if is_range else jobs, 2000))
    assert set(at_work[2 * (wait + boot) + 2 :]) == {jobs}
    assert len(site.ended) >= 2 * jobs and min(site.ended.values()) > 0.85 * site.walltime


def test_a_waiting_job_keeps_its_place_however_long_it_waits():
    site = Site(wait=3000)
    list(seconds_of(site, {"minimum": 1, "maximum": 4}, 3250, units=7))
    assert len(site.submitted) == 3 and not site.ended  # seven units need three jobs of three cores


def test_a_job_that_dies_early_is_replaced():
    site = Site()
    for second, _ in enumerate(seconds_of(site, 2, 150)):
        if second == 100:
            site.ended["job0"] = 0
    assert len(site.connected()) == 2 and len(site.submitted) == 3


def test_a_cap_on_a_user_s_jobs_delays_successors_without_ending_the_run():
    site = Site(room=1)
    at_work = list(seconds_of(site, 1, 2000))
    assert sum(at_work) > 0.85 * len(at_work)


@pytest.mark.parametrize(
    ("site", "message"),
    [(Site(boot=700), "ended before any connected"), (Site(), "3 jobs in a row ended without finishing a unit")],
)
def test_jobs_that_achieve_nothing_are_not_submitted_for_ever(site, message):
    with pytest.raises(RunError, match=message):
        list(seconds_of(site, 1, 3000, units=5))
