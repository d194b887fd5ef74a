"""A schedule's root: one dated cube per run, and a pointer to the newest complete one."""

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime

from cocogrid.core.errors import DamagedCube, InputError
from cocogrid.cube.differences import input_differences
from cocogrid.cube.location import Location, draft_name
from cocogrid.cube.lock import Busy, exclusive
from cocogrid.cube.manifest import ROOT_FILE, Manifest, read_manifest
from cocogrid.cube.outcomes import RUN_LOCK, failed_limits, verdict_place
from cocogrid.cube.reading import LATEST, Cube
from cocogrid.cube.replacing import discard, refuse_foreign_files
from cocogrid.kernels.status import ANSWERED

# The time is UTC, so that names sort by age whatever the clocks do. Then comes the end of the run's id: its start is a
# timestamp, which runs that were scheduled together share.
_NAME = re.compile(r"\d{4}-\d\d-\d\dT\d{6}Z-[0-9a-f]{8}\.zarr")


@dataclass(frozen=True)
class Series:
    root: Location

    def prepare(self) -> None:
        """Make the root, unless the pointer could not be kept there without harm."""
        root, pointer = self.root, self.root / LATEST
        if root.read() is not None or (root / ROOT_FILE).read() is not None:
            raise InputError(f"{root} is a file or a cube; --root takes a folder in which to keep dated cubes")
        if LATEST in root.entries() and not _NAME.fullmatch(self._latest_name()):
            raise InputError(f"{pointer} is not a schedule's pointer, so it is left alone; choose another --root")
        try:
            (probe := root / draft_name()).write(b"")
            probe.remove()
        except OSError as error:
            raise InputError(
                f"cannot create cubes in {root} ({error.strerror or error}); choose another --root"
            ) from None

    def exclusive(self) -> AbstractContextManager[object]:
        """Hold the root against other runs, or raise Busy."""
        return exclusive(self.root / RUN_LOCK)

    def cubes(self) -> list[Cube]:
        """Oldest first. Whatever else is in the root, or cannot be read, is passed over."""
        found = []
        for name in filter(_NAME.fullmatch, self.root.entries()):
            with suppress(DamagedCube, InputError):
                if manifest := read_manifest(self.root / name):
                    found.append(Cube(self.root / name, manifest))
        return found

    def place_for(self, run_id: str, manifest: Manifest, now: datetime) -> Location:
        """The cube that this run began earlier, unless its inputs have changed since; otherwise a new one."""
        ending = f"-{run_id[-8:]}.zarr"
        for cube in reversed(self.cubes()):
            if cube.location.name.endswith(ending) and not input_differences(cube.manifest, manifest):
                return cube.location
        return self.root / f"{now.astimezone(UTC):%Y-%m-%dT%H%M%SZ}{ending}"

    def before(self, place: Location) -> Cube | None:
        """The newest complete cube that is older than the one at `place`."""
        older = [cube for cube in self.cubes() if cube.manifest.complete and cube.location.name < place.name]
        return older[-1] if older else None

    def publish(self, own: Location, failed: Sequence[str]) -> None:
        """Record which limits a run's cube failed, and point `latest` at the newest complete cube."""
        verdict_place(own).write("".join(" ".join(line.split()) + "\n" for line in failed).encode())
        if complete := [cube for cube in self.cubes() if cube.manifest.complete]:
            (self.root / LATEST).write(f"{complete[-1].location.name}\n".encode())

    def prune(self, keep: int, spare: Location) -> list[Location]:
        """Delete the cubes, finished or not, that are older than the newest `keep` complete ones; return them."""
        cubes = self.cubes()
        complete = [cube for cube in cubes if cube.manifest.complete]
        kept, spared = complete[-keep:], {spare, *_last_good(complete)}
        removed = []
        for cube in cubes:
            if kept and cube.location.name < kept[0].location.name and cube.location not in spared:
                # A cube that is being repaired, or that holds someone's files, stays.
                with suppress(Busy, InputError):
                    refuse_foreign_files(cube.location, cube.manifest)
                    with exclusive(cube.location):
                        discard(cube.location, cube.manifest)
                    verdict_place(cube.location).remove()
                    removed.append(cube.location)
        return removed

    def _latest_name(self) -> str:
        return ((self.root / LATEST).read() or b"").decode(errors="replace").strip()


def has_answers(cube: Cube) -> bool:
    """Whether any cell of its first stage has one. The later stages may rightly have none."""
    counts = cube.status_counts()[cube.manifest.layouts[0].status_name]
    return any(status.name.lower() in counts for status in ANSWERED)


def _last_good(cubes: Sequence[Cube]) -> Iterator[Location]:
    """The newest cube with answers, and the newest of those that also met its limits."""
    is_first = True
    for cube in reversed(cubes):
        has_passed = not failed_limits(cube.location)
        with suppress(DamagedCube):
            if (is_first or has_passed) and has_answers(cube):
                yield cube.location
                if has_passed:
                    return
                is_first = False
