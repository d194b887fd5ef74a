"""Open a stored cube."""

import os
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr
from zarr.abc.store import Store

from cocogrid.core.errors import DamagedCube, InputError
from cocogrid.core.units import show_count
from cocogrid.cube.guard import REPAIR, GuardedStore
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import ROOT_FILE, Manifest, read_manifest
from cocogrid.cube.stage_store import MARKERS, UNDECODABLE, StageStore
from cocogrid.kernels.status import Status

if TYPE_CHECKING:
    import xarray

# In a schedule's root, a text file with the name of the newest complete cube.
LATEST = "latest"


class UnfinishedCubeWarning(UserWarning):
    """The cube's run has not finished, so some of its cells are still `pending`."""


@dataclass(frozen=True)
class Cube:
    location: Location
    manifest: Manifest

    def store(self) -> Store:
        return GuardedStore(self.location, self.manifest.cube_id, self.manifest.complete)

    def array(self, name: str) -> zarr.Array:
        try:
            return zarr.open_array(self.store(), path=name, mode="r", zarr_format=3)
        except UNDECODABLE as error:
            raise DamagedCube(f"{self.location / name} is missing or unreadable; {REPAIR}") from error

    def dataset(self, **options: Any) -> "xarray.Dataset":
        """The cube as a lazy dataset; `chunks=None` keeps Dask out of it."""
        import xarray

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Object at .* is not recognized")  # a live run's temporary files
            dataset = xarray.open_zarr(self.store(), consolidated=self.manifest.complete, zarr_format=3, **options)
        return dataset[[name for layout in self.manifest.layouts for name in layout.variables if name in dataset]]

    def units_done(self) -> str:
        done, total = self.progress()
        return f"{done:,} of {show_count(total, 'unit')}"

    def progress(self) -> tuple[int, int]:
        """Units done, and units in all."""
        total = self.manifest.unit_count
        if self.manifest.complete:
            return total, total
        stages = (StageStore(self.location, self.manifest.cube_id, layout) for layout in self.manifest.layouts)
        return sum(len(stage.marked_units()) for stage in stages), total

    def unfinished_note(self) -> str | None:
        if self.manifest.complete:
            return None
        return (
            f"{self.location} is unfinished: {self.units_done()} done, and the other cells are pending. "
            "Unless its run is still going, run the same command again to resume"
        )

    def status_counts(self) -> dict[str, dict[str, int]]:
        """Per status variable, how many cells have each status that occurs."""
        counts = {}
        for layout in self.manifest.layouts:
            tally = np.zeros(256, np.int64)
            if self.manifest.complete:
                units = set(range(layout.unit_count))
            else:
                units = StageStore(self.location, self.manifest.cube_id, layout).marked_units()
            names = [status.name.lower() for status in Status]
            if units:
                array = self.array(layout.status_name)
                names = str(array.attrs["flag_meanings"]).split()
                for unit in units:
                    tally += np.bincount(np.ravel(array[layout.region(unit)]), minlength=256)
            tally[Status.PENDING] += layout.cell_count - tally.sum()
            counts[layout.status_name] = {name: int(count) for name, count in zip(names, tally, strict=False) if count}
        return counts


def find_cube(place: str | os.PathLike[str] | Location) -> Cube:
    """The cube at `place`, or the latest one if it is a schedule's root or that root's pointer."""
    location = Location.of(place)
    manifest = read_manifest(location)
    if manifest is None:
        root = location.parent if location.name == LATEST and location.read() else location
        if pointer := (root / LATEST).read():
            location = root / pointer.decode(errors="replace").strip().rpartition("/")[2]
            manifest = read_manifest(location)
    if manifest is None:
        raise _no_cube(location)
    return Cube(location, manifest)


def _no_cube(location: Location) -> Exception:
    entries = location.entries()
    if MARKERS in entries:
        return DamagedCube(f"{location} has lost its {ROOT_FILE}; restore it, or run the spec to a new cube")
    if not location.is_remote and location.path.is_file():
        found = "it is a file, and a cube is the folder that `cocogrid run` writes"
    elif entries:
        found = f"it has no cocogrid {ROOT_FILE}, nor the `{LATEST}` that a schedule writes after its first run"
    else:
        found = "nothing is there"
    return InputError(f"{location} is not a cocogrid cube: {found}")
