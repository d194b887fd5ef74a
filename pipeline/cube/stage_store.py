"""Write and check one unit's chunks. A unit is done when its marker matches the checksums of its data."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import zarr

from cocogrid.cube.layout import Layout
from cocogrid.cube.location import Location

# A subgroup with one array per stage: a row of checksums per unit, each row its own chunk. xarray passes over it.
MARKERS = "_done"

# What zarr and its codecs raise on a chunk or on metadata that they cannot decode.
UNDECODABLE = (ValueError, RuntimeError, KeyError, TypeError, FileNotFoundError)


class BrokenUnit(Exception):
    """A unit whose stored data cannot be trusted. The message says what is wrong with it."""


@dataclass(frozen=True)
class StageStore:
    """One stage's arrays in one cube."""

    location: Location
    cube_id: str
    layout: Layout

    @property
    def _markers(self) -> str:
        return f"{MARKERS}/{self.layout.stage}"

    def _checksum(self, name: str, unit: int, values: np.ndarray) -> int:
        digest = hashlib.sha256(f"{self.cube_id} {name} {unit}".encode())
        digest.update(np.ascontiguousarray(values, values.dtype.newbyteorder("<")).data)
        return int.from_bytes(digest.digest()[:8], "little")

    def write(self, unit: int, values: Mapping[str, np.ndarray]) -> None:
        """Outputs, then the status, then the marker: each vouches only for what is stored already."""
        region = self.layout.region(unit)
        for name in self.layout.variables:
            _writable_array(self.location, self.cube_id, name)[region] = values[name]
        checksums = [self._checksum(name, unit, values[name]) for name in self.layout.variables]
        _writable_array(self.location, self.cube_id, self._markers)[unit] = np.array(checksums, np.uint64)

    def marked_units(self) -> set[int]:
        keys = (key.split("/") for key in (self.location / self._markers / "c").files())
        units = {int(key[0]) for key in keys if key[0].isdigit() and key[1:] == ["0"]}
        return {unit for unit in units if unit < self.layout.unit_count}

    def open(self) -> "StageReader":
        return StageReader(self)


class StageReader:
    """Reads whole units, and hands out only what matches its marker."""

    def __init__(self, stage: StageStore) -> None:
        self._stage = stage
        self._store = stage.location.store(read_only=True)
        self._arrays: dict[str, zarr.Array] = {}

    def read(self, unit: int, names: tuple[str, ...]) -> dict[str, np.ndarray]:
        stage, layout = self._stage, self._stage.layout
        marker = self._chunk(stage._markers, (unit, 0), (unit,))
        values = {}
        for name in names:
            values[name] = self._chunk(name, layout.chunk_position(unit), layout.region(unit))
            if stage._checksum(name, unit, values[name]) != marker[layout.variables.index(name)]:
                raise BrokenUnit(f"{_key(name, layout.chunk_position(unit))} is altered")
        return values

    def _chunk(self, name: str, position: tuple[int, ...], region: tuple[int | slice, ...]) -> np.ndarray:
        key = _key(name, position)
        # zarr reads a missing chunk as fill values, which an all-NaN chunk's checksum would not reveal.
        if not self._stage.location.filesystem.isfile(str(self._stage.location / key)):
            raise BrokenUnit(f"{key} is missing")
        try:
            if name not in self._arrays:
                self._arrays[name] = zarr.open_array(self._store, path=name, mode="r", zarr_format=3)
            return np.asarray(self._arrays[name][region])
        except UNDECODABLE as error:
            raise BrokenUnit(f"{key} is truncated or corrupt") from error


def _key(name: str, position: tuple[int, ...]) -> str:
    return "/".join((name, "c", *map(str, position)))


@lru_cache(maxsize=256)
def _writable_array(location: Location, cube_id: str, name: str) -> zarr.Array:
    """Kept per cube id, since another cube may later take the same place."""
    array = zarr.open_array(location.store(read_only=False), path=name, mode="r+", zarr_format=3)
    return array.with_config({"write_empty_chunks": True})
