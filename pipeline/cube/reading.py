"""Open a stored cube. Whatever is read through it has been checked against the done markers."""

import itertools
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cocogrid.core.errors import DamagedCube, InputError, RunError
from cocogrid.core.units import show_count
from cocogrid.cube import chunks
from cocogrid.cube.location import Location, is_draft
from cocogrid.cube.manifest import MARKERS, ROOT_FILE, Manifest, holds_cube, read_manifest, root_remedy
from cocogrid.cube.markers import Bounds
from cocogrid.cube.metadata import BrokenMetadata, consolidated_metadata, read_coordinate, read_metadata
from cocogrid.cube.replacing import retired_place
from cocogrid.cube.stage_store import BrokenUnit, StageReader, StageStore, Unmarked
from cocogrid.kernels.status import Status

if TYPE_CHECKING:
    import xarray
    import zarr

# In a schedule's root, a text file with the name of the newest complete cube.
LATEST = "latest"
REPAIR = "`cocogrid verify` lists the damage, and the `cocogrid run` that made the cube repairs it"


class UnfinishedCubeWarning(UserWarning):
    """The cube's run has not finished, so some of its cells are still `pending`."""


@dataclass(frozen=True)
class Cube:
    """Threads may share one."""

    location: Location
    manifest: Manifest
    _metadata: dict[str, dict[str, Any]] = field(default_factory=dict, init=False, compare=False, repr=False)

    def metadata(self, name: str) -> dict[str, Any]:
        """An array's zarr.json."""
        if name not in self._metadata:
            with self._explaining():
                metadata = read_metadata(self.location, self.manifest, name, self._consolidated)
                if self.manifest.axis_of(name):
                    read_coordinate(self.location, self.manifest, name, metadata["data_type"])
            self._metadata[name] = metadata
        return self._metadata[name]

    def chunk(self, name: str, unit: int) -> np.ndarray:
        """A variable's values over a unit's region; fill values where the unit is pending."""
        with self._explaining():
            return self._readers[name].read(unit, (name,))[name]
        kind = np.dtype(self.metadata(name)["data_type"])
        return np.full(self.manifest.layout_of(name).shape_of(unit), chunks.fill_value(kind), kind)

    def read(self, name: str, key: Sequence[slice | np.ndarray]) -> np.ndarray:
        """A variable at every combination of the rising indices given for each of its axes."""
        layout = self.manifest.layout_of(name)
        picked = [np.arange(size)[part] for size, part in zip(layout.shape, key, strict=True)]
        values = np.empty(tuple(map(len, picked)), self.metadata(name)["data_type"])

        def copy(pieces: tuple[tuple[int, slice, np.ndarray], ...]) -> None:
            chunk = self.chunk(name, layout.unit_at([piece[0] for piece in pieces]))
            for axis, (_, _, within) in enumerate(pieces):
                is_run = within[-1] - within[0] == len(within) - 1
                chunk = chunk[(*[slice(None)] * axis, slice(within[0], within[-1] + 1) if is_run else within)]
            values[tuple(piece[1] for piece in pieces)] = chunk

        self.location.each(copy, itertools.product(*map(_by_chunk, picked, layout.chunks)))
        return values

    def bounds(self, name: str) -> Bounds | None:
        """None unless the cube is finished, and of a format that has them."""
        with self._explaining():
            return self._readers[name].bounds(name)
        return None

    def array(self, name: str) -> "zarr.Array":
        import zarr

        return zarr.open_array(self._store(), path=name, mode="r", zarr_format=3)

    def dataset(self, **options: Any) -> "xarray.Dataset":
        """The cube as a lazy dataset; `chunks=None` keeps Dask out of it."""
        import xarray

        self.location.each(self.metadata, self.manifest.array_names)
        dataset = xarray.open_zarr(self._store(), consolidated=False, zarr_format=3, **options)
        # For xarray's writers: NetCDF has no boolean attribute, and no other format has this one's codecs or strings.
        dataset = dataset[list(self._readers)].drop_encoding().assign_attrs(complete=int(self.manifest.complete))
        for axis in self.manifest.spec["grid"]:
            for name, labels in self.manifest.columns_of(axis).items():
                if name in dataset.coords and dataset[name].dtype.kind == "T":
                    texts = np.array(["none" if label is None else label for label in labels], object)
                    dataset.coords[name] = (axis, texts, dataset[name].attrs)
        # Dask renames an array whenever it changes, so these names tell which variables are still the stored ones.
        arrays = {name: each.data.name for name, each in dataset.data_vars.items() if each.chunks}
        dataset.encoding |= {"source": str(self.location), "cube_id": self.manifest.cube_id, "arrays": arrays}
        return dataset

    def units_done(self) -> str:
        done, total = self.progress()
        return f"{done:,} of {show_count(total, 'unit')}"

    def progress(self) -> tuple[int, int]:
        """Units done, and units in all."""
        total = self.manifest.unit_count
        if self.manifest.complete:
            return total, total
        stages = (StageStore.of(self.location, self.manifest, layout) for layout in self.manifest.layouts)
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
            stage = StageStore.of(self.location, self.manifest, layout)
            units = range(layout.unit_count) if self.manifest.complete else stage.marked_units()
            names = [status.name.lower() for status in Status]
            if units:
                names = self.metadata(layout.status_name)["attributes"]["flag_meanings"].split()
                tally += sum(self.location.each(partial(self._tally, layout.status_name), units))
            tally[Status.PENDING] += layout.cell_count - tally.sum()
            counts[layout.status_name] = {name: int(count) for name, count in zip(names, tally, strict=False) if count}
        return counts

    def _tally(self, status: str, unit: int) -> np.ndarray:
        return np.bincount(self.chunk(status, unit).ravel(), minlength=256)

    @cached_property
    def _readers(self) -> dict[str, StageReader]:
        manifest = self.manifest
        readers: dict[str, StageReader] = {}
        for layout in manifest.layouts:
            reader = StageStore.of(self.location, manifest, layout).open(indexed=manifest.complete)
            readers |= dict.fromkeys(layout.variables, reader)
        return readers

    @cached_property
    def _consolidated(self) -> dict[str, Any]:
        return consolidated_metadata(self.location) if self.manifest.complete else {}

    def _store(self) -> Any:
        from cocogrid.cube.guard import GuardedStore

        return GuardedStore(self._file, self.manifest.array_names)

    def _file(self, key: str) -> bytes | None:
        """One of the cube's files by its Zarr key, checked."""
        name, _, rest = key.partition("/")
        if key == ROOT_FILE:
            root = (self.location / key).read()
            self._require_same_cube()
            return root
        if name not in self.manifest.array_names:
            return None
        if rest == ROOT_FILE:
            return json.dumps(self.metadata(name)).encode()
        folder, *position = rest.split("/")
        if folder != "c":
            return None
        with self._explaining():
            if name not in self._readers:
                return read_coordinate(self.location, self.manifest, name, self.metadata(name)["data_type"])
            unit = self.manifest.layout_of(name).unit_at(list(map(int, position)))
            return self._readers[name].stored(unit, (name,))[name]
        return None

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """Says why a check failed. For a unit that is merely pending, the block just ends."""
        try:
            yield
        except (BrokenUnit, BrokenMetadata) as error:
            self._require_same_cube()
            if self.manifest.complete and (self.location / MARKERS / ROOT_FILE).read(1) is None:
                raise DamagedCube(
                    f"{self.location} cannot be checked, as it has no {MARKERS}/{ROOT_FILE}. If xarray saved it, open "
                    f"it with xarray.open_zarr, whose result has `.cocogrid.query` too. Otherwise {REPAIR}"
                ) from None
            if self.manifest.complete or type(error) is BrokenUnit:
                raise DamagedCube(f"{self.location} is damaged: {error}; {REPAIR}") from None
            if not isinstance(error, Unmarked):
                raise RunError(self.unfinished_note()) from None

    def _require_same_cube(self) -> None:
        """A lazy dataset outlives an overwrite."""
        if not holds_cube(self.location, self.manifest.cube_id):
            raise RunError(f"{self.location} was replaced or removed after it was opened; open it again") from None


def _by_chunk(indices: np.ndarray, length: int) -> list[tuple[int, slice, np.ndarray]]:
    """For each chunk that rising `indices` touch along an axis: its position, which of them, and where in it."""
    positions, starts, counts = np.unique(indices // length, return_index=True, return_counts=True)
    spans = map(slice, starts, starts + counts)
    return [(int(position), span, indices[span] % length) for position, span in zip(positions, spans, strict=True)]


def find_cube(place: str | os.PathLike[str] | Location) -> Cube:
    """The cube at `place`, or the latest one if it is a schedule's root or that root's pointer."""
    location = Location.of(place)
    manifest = read_manifest(location)
    if manifest is None and not location.is_remote:
        if manifest := read_manifest(retired_place(location)):
            location = retired_place(location)  # a run is halfway through its swap, or was stopped there
        else:
            manifest = read_manifest(location)  # or the swap has just ended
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
        return DamagedCube(f"{location} has lost its {ROOT_FILE}; {root_remedy(location)}")
    if entries and all(map(is_draft, entries)):
        return RunError(f"{location} is unfinished, with no unit done. Unless its run is still going, run it again")
    if not location.is_remote and location.path.is_file():
        found = "it is a file, and a cube is the folder that `cocogrid run` writes"
    elif entries:
        found = f"it has no cocogrid {ROOT_FILE}, nor the `{LATEST}` that a schedule writes after its first run"
    else:
        found = "nothing is there"
    return InputError(f"{location} is not a cocogrid cube: {found}")
