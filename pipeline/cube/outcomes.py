"""Notes in a schedule's root of how its runs went, and what its readers are told of them."""

import json
import os
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from cocogrid.core.errors import InputError
from cocogrid.core.notices import inform, warn
from cocogrid.core.units import show_seconds
from cocogrid.cube.location import Location
from cocogrid.cube.lock import is_held
from cocogrid.cube.reading import LATEST, Cube, find_cube

# What a run locks in the root.
RUN_LOCK = "schedule"
_NEWEST = ".newest-run"


@dataclass(frozen=True)
class Outcome:
    began: str
    ended: bool = False
    failure: str | None = None


def record_outcome(root: Location, outcome: Outcome) -> None:
    (root / _NEWEST).write(json.dumps(asdict(outcome)).encode())


def newest_outcome(root: Location) -> Outcome | None:
    try:
        return Outcome(**json.loads((root / _NEWEST).read() or b""))
    except (ValueError, TypeError):
        return None


def verdict_place(cube: Location) -> Location:
    """Lists the limits that a dated cube failed, one to a line. Limits are no part of the cube itself."""
    return cube.companion("verdict")


def failed_limits(cube: Location) -> list[str]:
    return (verdict_place(cube).read() or b"").decode(errors="replace").splitlines()


class Fact(NamedTuple):
    label: str
    text: str
    is_alarming: bool = False


def find_with_facts(place: str | os.PathLike[str]) -> tuple[Cube, list[Fact]]:
    """The cube at `place` and, if that is a schedule's root, how far it can be taken for today's answer."""
    location = Location.of(place)
    root = location.parent if location.name == LATEST else location
    try:
        cube = find_cube(location)
    except InputError as error:
        if trouble := _trouble(root):
            raise InputError(f"{root} has no complete cube: {trouble}") from error
        raise
    if cube.location == location:
        return cube, []
    finished = cube.manifest.finished or cube.manifest.created
    age = max((datetime.now(UTC) - datetime.fromisoformat(finished)).total_seconds(), 0)
    facts = [Fact("Age", f"{cube.location.name} is {show_seconds(age)} old")]
    if trouble := _trouble(root):
        facts.append(Fact("Newest run", trouble, is_alarming=True))
    failed = failed_limits(cube.location)
    return cube, facts + [Fact("Limit", f"the cube fails a limit: {line}", is_alarming=True) for line in failed]


def find_and_tell(place: str | os.PathLike[str]) -> Cube:
    cube, facts = find_with_facts(place)
    for fact in facts:
        (warn if fact.is_alarming else inform)(fact.text)
    return cube


def _trouble(root: Location) -> str | None:
    if (outcome := newest_outcome(root)) is None:
        return None
    failure = outcome.failure
    # Read again, since the run may have ended in between.
    if not outcome.ended and is_held(root / RUN_LOCK) is False and newest_outcome(root) == outcome:
        failure = "its process is gone"
    return failure and f"the newest run, of {outcome.began}, failed: {failure}"
