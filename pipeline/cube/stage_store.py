"""Write and read one stage's chunks. A unit is done when its marker matches what is stored."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cocogrid.cube import chunks, markers
from cocogrid.cube.layout import Layout
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import FORMAT_VERSION, MARKERS, Manifest

# A finished cube repeats its markers in an index, this many to a chunk.
INDEX_ROWS = 4096


class BrokenUnit(Exception):
    """A unit whose stored data cannot be trusted. The message says what is wrong with it."""


class Unmarked(BrokenUnit):
    """A unit without a marker of its own, which in an unfinished cube is simply not done."""


def chunk_key(name: str, position: tuple[int, ...]) -> str:
    return "/".join((name, "c", *map(str, position)))


@dataclass(frozen=True)
class StageStore:
    """One stage's arrays in one cube."""

    location: Location
    cube_id: str
    layout: Layout
    format: int = FORMAT_VERSION

    @staticmethod
    def of(location: Location, manifest: Manifest, layout: Layout) -> "StageStore":
        return StageStore(location, manifest.cube_id, layout, manifest.format)

    @property
    def markers(self) -> str:
        return f"{MARKERS}/{self.layout.stage}"

    @property
    def index(self) -> str:
        return f"{MARKERS}/{self.layout.stage}.index"

    @property
    def index_chunks(self) -> tuple[int, int]:
        return min(self.layout.unit_count, INDEX_ROWS), markers.width(len(self.layout.variables))

    def identity(self, unit: int) -> str:
        return f"{self.cube_id} {self.layout.stage} {unit}"

    def write(self, unit: int, values: Mapping[str, np.ndarray]) -> None:
        """Outputs, then the status, then the marker: each vouches only for what is stored already."""
        layout, position = self.layout, self.layout.chunk_position(unit)
        shape = layout.shape_of(unit)
        kept = [chunks.rounded(np.broadcast_to(values[name], shape), layout.precision) for name in layout.variables]
        stored = [chunks.encode(variable, layout.chunks, layout.precision) for variable in kept]
        files = {chunk_key(name, position): chunk for name, chunk in zip(layout.variables, stored, strict=True)}
        marker = markers.marker_for(self.identity(unit), kept, stored)
        self.location.write_all(files | {chunk_key(self.markers, (unit, 0)): chunks.encode(marker, marker.shape)})

    def write_index(self) -> None:
        """Raises BrokenUnit unless every unit is marked."""
        reader, units = self.open(), range(self.layout.unit_count)
        for page, start in enumerate(units[::INDEX_ROWS]):
            rows = np.stack(self.location.each(reader.marker, units[start : start + INDEX_ROWS]))
            (self.location / chunk_key(self.index, (page, 0))).write(chunks.encode(rows, self.index_chunks))

    def marked_units(self) -> set[int]:
        keys = (key.split("/") for key in (self.location / self.markers / "c").files())
        units = {int(key[0]) for key in keys if key[0].isdigit() and key[1:] == ["0"]}
        return {unit for unit in units if unit < self.layout.unit_count}

    def open(self, *, indexed: bool = False) -> "StageReader":
        """Only a finished cube's index may be used."""
        return StageReader(self, indexed and self.format > 1)


class StageReader:
    """Hands out only what matches its marker, and otherwise raises BrokenUnit. Threads may share one."""

    def __init__(self, stage: StageStore, indexed: bool) -> None:
        self._stage, self._layout, self._indexed = stage, stage.layout, indexed
        self._pages: dict[int, np.ndarray | None] = {}

    def read(self, unit: int, names: tuple[str, ...]) -> dict[str, np.ndarray]:
        marker = self.marker(unit)
        return {name: self._values(name, unit, self._stored(name, unit, marker)) for name in names}

    def stored(self, unit: int, names: tuple[str, ...]) -> dict[str, bytes]:
        """The chunks as they are stored."""
        marker = self.marker(unit)
        return {name: self._stored(name, unit, marker) for name in names}

    def bounds(self, name: str) -> markers.Bounds | None:
        if not self._indexed:
            return None
        rows = np.stack([self.marker(unit) for unit in range(self._layout.unit_count)])
        return markers.bounds_in(rows, self._layout.variables.index(name))

    def marker(self, unit: int) -> np.ndarray:
        stage = self._stage
        if self._indexed and (row := self.indexed_marker(unit)) is not None:
            return row
        key = chunk_key(stage.markers, (unit, 0))
        row = chunks.decode(self._sound_chunk(key, Unmarked))
        words = len(self._layout.variables) if stage.format == 1 else stage.index_chunks[1]
        if row.size == words * markers.WORD.itemsize:
            row = row.view(markers.WORD)
            if stage.format == 1 or markers.is_genuine(stage.identity(unit), row):
                return row
        raise Unmarked(f"{key} is altered")

    def indexed_marker(self, unit: int) -> np.ndarray | None:
        """None where the index is damaged; the unit's own marker then serves."""
        stage, (page, row) = self._stage, divmod(unit, INDEX_ROWS)
        if page not in self._pages:
            rows = None
            with suppress(BrokenUnit, ValueError):
                stored = self._sound_chunk(chunk_key(stage.index, (page, 0)), BrokenUnit)
                rows = chunks.decode(stored).view(markers.WORD).reshape(stage.index_chunks)
            self._pages[page] = rows
        rows = self._pages[page]
        return rows[row] if rows is not None and markers.is_genuine(stage.identity(unit), rows[row]) else None

    def _sound_chunk(self, key: str, error: type[BrokenUnit]) -> bytes:
        chunk = (self._stage.location / key).read()
        if chunk is None:
            raise error(f"{key} is missing")
        if not chunks.is_sound(chunk):
            raise error(f"{key} is truncated or corrupt")
        return chunk

    def _stored(self, name: str, unit: int, marker: np.ndarray) -> bytes:
        key, column = chunk_key(name, self._layout.chunk_position(unit)), self._layout.variables.index(name)
        chunk = self._sound_chunk(key, BrokenUnit)
        if self._stage.format > 1:
            if chunks.stamp(chunk) == markers.stamp_in(marker, column):
                return chunk
        else:  # a marker of format 1 holds just a checksum of each variable's values
            with suppress(ValueError):
                identity = f"{self._stage.cube_id} {name} {unit}"
                if markers.checksum(identity, self._values(name, unit, chunk)) == int(marker[column]):
                    return chunk
        raise BrokenUnit(f"{key} is altered")

    def _values(self, name: str, unit: int, chunk: bytes) -> np.ndarray:
        layout, values = self._layout, chunks.decode(chunk)
        if name != layout.status_name:
            values = values.view(np.bool_ if values.size == math.prod(layout.chunks) else "<f8")
        return np.asarray(values.reshape(layout.chunks)[tuple(map(slice, layout.shape_of(unit)))])
