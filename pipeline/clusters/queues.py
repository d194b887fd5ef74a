"""Talk to SLURM, PBS, LSF or SGE: submit a script, ask after jobs, cancel them."""

import os
import re
import subprocess
from collections.abc import Collection, Sequence
from contextlib import suppress
from enum import Enum
from typing import NamedTuple

from cocogrid.core.errors import RunError

_ANSWER_SECONDS = 120


class Phase(Enum):
    WAITING = "waiting"
    RUNNING = "running"
    ENDED = "ended"


class JobState(NamedTuple):
    phase: Phase
    word: str = ""  # the queue's own, such as TIMEOUT; none once it has forgotten the job
    seconds_left: float | None = None


class Dialect(NamedTuple):
    submit: str
    cancel: str
    announcement: str  # finds the id in what `submit` prints
    ask: tuple[str, ...]  # takes ids at {commas} or {each}
    listing: str  # a line of its answer
    forgotten: str  # its complaint about a job that has long ended
    running: str
    ended: str


DIALECTS = {
    "slurm": Dialect(
        "sbatch",
        "scancel",
        r"Submitted batch job (\d+)",
        ("squeue", "--noheader", "--states=all", "--format=%i %T %L", "--jobs={commas}"),
        r"(?P<id>\d+) (?P<word>\w+) (?P<left>\S+)",
        "Invalid job id",
        "RUNNING",
        "BOOT_FAIL CANCELLED COMPLETED COMPLETING DEADLINE FAILED NODE_FAIL OUT_OF_MEMORY PREEMPTED TIMEOUT",
    ),
    "pbs": Dialect(
        "qsub",
        "qdel",
        r"^(\d+)\.[a-zA-Z][\w.-]*$",
        ("qstat", "{each}"),
        r"(?P<id>\d+)\S* .* (?P<word>[A-Z]) +\S+",
        "Unknown Job Id|Job has finished",
        "R",
        "C E F X",
    ),
    "lsf": Dialect(
        "bsub",
        "bkill",
        r"Job <(\d+)> is submitted",
        ("bjobs", "-noheader", "-o", "jobid stat", "{each}"),
        r"(?P<id>\d+) +(?P<word>\w+)",
        "is not found",
        "RUN",
        "DONE EXIT ZOMBI",
    ),
    "sge": Dialect(
        "qsub",
        "qdel",
        r"Your job (\d+)",
        ("qstat", "-u", "*"),
        r"(?P<id>\d+) +\S+ +\S+ +\S+ +(?P<word>\w+) .*",
        "(?!)",
        "r t Rr Rt",
        "dr dt Eqw",
    ),
}


def submit_script(kind: str, script: str) -> str:
    """Hand the script to the queue, and return the job's id."""
    dialect = DIALECTS[kind]
    try:
        answer = _call([dialect.submit], script)
    except subprocess.TimeoutExpired:
        raise RunError(
            f"`{dialect.submit}` gave no answer in {_ANSWER_SECONDS} s; check that the queue is up"
        ) from None
    # Sites print notices with numbers of their own, and some make the command print the id alone.
    patterns = dialect.announcement, r"^(\d+)(?:;\S+)?$"
    ids = next(filter(None, (re.findall(pattern, answer.stdout, re.MULTILINE) for pattern in patterns)), None)
    if answer.returncode or not ids:
        reason = " ".join((answer.stderr or answer.stdout).split()) or "no reason given"
        raise RunError(f"`{dialect.submit}` {'refused the job' if answer.returncode else 'named no job'} ({reason})")
    return ids[-1]


def job_states(kind: str, ids: Collection[str]) -> dict[str, JobState] | None:
    """The state of each job; None if the queue cannot be asked from here, or does not answer."""
    dialect = DIALECTS[kind]
    command = [
        word for part in dialect.ask for word in (ids if part == "{each}" else [part.format(commas=",".join(ids))])
    ]
    try:
        answer = _call(command)
    except (OSError, subprocess.TimeoutExpired):
        return None
    if answer.returncode and not re.search(dialect.forgotten, answer.stderr + answer.stdout):
        return None
    states = dict.fromkeys(ids, JobState(Phase.ENDED))
    for line in answer.stdout.splitlines():
        if (found := re.fullmatch(dialect.listing, line.strip())) and found["id"] in states:
            word = found["word"]
            if word in dialect.running.split():
                states[found["id"]] = JobState(Phase.RUNNING, word, seconds_in(kind, found.groupdict().get("left")))
            else:
                states[found["id"]] = JobState(Phase.ENDED if word in dialect.ended.split() else Phase.WAITING, word)
    return states


def cancel_jobs(kind: str, ids: Collection[str]) -> None:
    """A job that this misses ends by itself, once it finds no scheduler."""
    with suppress(OSError, subprocess.TimeoutExpired):
        if ids:
            _call([DIALECTS[kind].cancel, *ids])


def seconds_in(kind: str, walltime: object) -> float | None:
    """A length of time as this queue writes it; None if it is unlimited or not understood."""
    if not (found := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", str(walltime))):
        return None
    parts = [int(part) for part in found[2].split(":")]
    if found[1] or len(parts) == 3:
        scales: Sequence[int] = (3600, 60, 1)
    elif len(parts) == 2:
        scales = (3600, 60) if kind == "lsf" else (60, 1)
    else:
        scales = (60,) if kind in ("slurm", "lsf") else (1,)
    return 86_400 * int(found[1] or 0) + sum(part * scale for part, scale in zip(parts, scales, strict=False))


def _call(command: Sequence[str], script: str = "") -> subprocess.CompletedProcess[str]:
    # The flows set this variable for their own processes, and it would break a site's Python scripts.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONSAFEPATH"}
    return subprocess.run(
        command,
        input=script,
        env=environment,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=_ANSWER_SECONDS,
    )
