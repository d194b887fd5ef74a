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

    @property
    def provenance(self) -> dict[str, str]:
        attributes = self.cube.manifest.attributes()
        return {key: str(attributes[key]) for key in ("model", "cube_id", "kernel_hash", "spec", "created", "finished")}

    def describe(self, name: str) -> Field:
        array = self.cube.array(name)
        unit, help = unit_and_help(array.attrs)
        if axis := self.axis_of.get(name):
            # From the manifest, which holds the same values as the array and is read already.
            return Field.coordinate(name, axis, self.cube.manifest.columns_of(axis)[name], unit, help, array.dtype.name)
        layout = self.cube.manifest.layout_of(name)
        labels = tuple(str(array.attrs.get("flag_meanings", "")).split())
        kind = Kind.STATUS if name in self.statuses else Kind.FLAG if array.dtype.kind == "b" else Kind.NUMBER
        return Field(name, kind, unit, help, layout.dims, labels, statuses=(layout.status_name,))

    def read(self, name: str, indices: Sequence[np.ndarray]) -> np.ndarray:
        return np.asarray(self.cube.array(name).oindex[compact_key(indices)])

    def chunks(self, name: str) -> Mapping[str, int]:
        if name in self.axis_of:
            return {}
        layout = self.cube.manifest.layout_of(name)
        return dict(zip(layout.dims, layout.chunks, strict=True))
