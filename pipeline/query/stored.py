"""A stored cube as a catalog."""

from collections.abc import Mapping, Sequence

import numpy as np

from cocogrid.cube.reading import Cube
from cocogrid.query.fields import Catalog, Field, Kind, compact_key, unit_and_help


class StoredCatalog(Catalog):
    def __init__(self, cube: Cube) -> None:
        manifest = cube.manifest
        self.cube, self.cubes, self.spec, self.complete = cube, (cube,), manifest.spec, manifest.complete
        self.axes = tuple(manifest.spec["grid"])
        self.axis_of = {name: axis for axis in self.axes for name in manifest.columns_of(axis)}
        self.outputs = tuple(name for layout in manifest.layouts for name in layout.outputs)
        self.statuses = tuple(layout.status_name for layout in manifest.layouts)
        self._bounds: dict[str, tuple[np.ndarray, np.ndarray] | None] = {}

    @property
    def provenance(self) -> dict[str, str]:
        attributes = self.cube.manifest.attributes()
        return {key: str(attributes[key]) for key in ("model", "cube_id", "kernel_hash", "spec", "created", "finished")}

    def describe(self, name: str) -> Field:
        metadata = self.cube.metadata(name)
        attributes, dtype = metadata["attributes"], metadata["data_type"]
        unit, help = unit_and_help(attributes)
        if axis := self.axis_of.get(name):
            # From the manifest, which holds the same values as the array and is read already.
            return Field.coordinate(name, axis, self.cube.manifest.columns_of(axis)[name], unit, help, dtype)
        layout = self.cube.manifest.layout_of(name)
        labels = tuple(attributes.get("flag_meanings", "").split())
        kind = Kind.STATUS if name in self.statuses else Kind.FLAG if dtype == "bool" else Kind.NUMBER
        return Field(name, kind, unit, help, layout.dims, labels, statuses=(layout.status_name,))

    def read(self, name: str, indices: Sequence[np.ndarray]) -> np.ndarray:
        layout, key = self.cube.manifest.layout_of(name), compact_key(indices)
        if self[name].kind is not Kind.NUMBER and (span := self.bounds(name, indices))[0] == span[1]:
            return np.full([len(each) for each in indices], span[0], self.cube.metadata(name)["data_type"])
        unit = layout.unit_at([int(each[0]) // length for each, length in zip(indices, layout.chunks, strict=True)])
        is_chunk = all(isinstance(part, slice) for part in key) and key == layout.region(unit)
        return self.cube.chunk(name, unit) if is_chunk else self.cube.read(name, key)

    def bounds(self, name: str, indices: Sequence[np.ndarray]) -> tuple[float, float]:
        layout = self.cube.manifest.layout_of(name)
        if name not in self._bounds:
            found = self.cube.bounds(name)
            self._bounds[name] = found and (
                found.low.reshape(layout.chunk_counts),
                found.high.reshape(layout.chunk_counts),
            )
        if not (bounds := self._bounds[name]):
            return -np.inf, np.inf
        # From the first chunk touched to the last: any between only widen the bounds.
        pairs = zip(indices, layout.chunks, layout.shape, strict=True)
        key = tuple(
            slice(None) if length == size else slice(each.min() // length, each.max() // length + 1)
            for each, length, size in pairs
        )
        return np.fmin.reduce(bounds[0][key], None, initial=np.inf), np.fmax.reduce(
            bounds[1][key], None, initial=-np.inf
        )

    def chunks(self, name: str) -> Mapping[str, int]:
        if name in self.axis_of:
            return {}
        layout = self.cube.manifest.layout_of(name)
        return dict(zip(layout.dims, layout.chunks, strict=True))
