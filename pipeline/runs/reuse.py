"""Copy cells from an older cube. A cell matches when every parameter that its stage reads has the very same value."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cocogrid.compute.grid import Block, stage_block
from cocogrid.core.declaration import Stage
from cocogrid.core.errors import InputError
from cocogrid.cube.layout import Layout
from cocogrid.cube.manifest import Manifest, strict
from cocogrid.cube.reading import Cube
from cocogrid.cube.stage_store import BrokenUnit, StageStore
from cocogrid.kernels.status import Status
from cocogrid.spec.resolve import Spec

_MOST_COMBINATIONS = 10**7


@dataclass(frozen=True)
class Donor:
    """An old cube's stage, and where in it each new cell lies."""

    store: StageStore
    # Per old axis the index along it, and per old fixed value zero; negative where the old cube lacks the value.
    places: Block

    def part(self, region: tuple[slice, ...]) -> "Donor":
        return replace(self, places=self.places.part(region))

    def has(self, cells: np.ndarray) -> np.ndarray:
        """Whether each of these new cells lies on the old cube's grid."""
        return _present(self.places.pick(cells))

    def copy_into(self, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        """Fill flat `columns` from the old cube's sound units, and return which cells were filled."""
        layout, shape = self.store.layout, self.places.shape
        cells = np.flatnonzero(_present(self.places))
        picked = self.places.pick(cells).fields
        indices = [np.broadcast_to(picked[axis], cells.shape) for axis in layout.dims]
        units = np.zeros(cells.shape, np.int64)
        for index, chunk, count in zip(indices, layout.chunks, layout.chunk_counts, strict=True):
            units = units * count + index // chunk

        copied = np.zeros(math.prod(shape), bool)
        reader = self.store.open()
        order = np.argsort(units, kind="stable")
        distinct, starts = np.unique(units[order], return_index=True)
        for unit, members in zip(distinct, np.split(order, starts[1:]), strict=False):
            try:
                stored = reader.read(int(unit), tuple(columns))
            except BrokenUnit:
                continue
            within = tuple(index[members] % chunk for index, chunk in zip(indices, layout.chunks, strict=True))
            for name, column in columns.items():
                column[cells[members]] = stored[name][within]
            copied[cells[members]] = True
        if len(columns) < len(layout.variables):
            # An output that is no longer asked for may be what the old cell lacked.
            copied &= columns[layout.status_name] == Status.OK
        return copied


def _present(places: Block) -> np.ndarray:
    present = np.ones(places.shape, bool)
    for place in places.fields.values():
        present &= place >= 0
    return present


def find_donors(old: Cube, spec: Spec, new: Manifest) -> dict[str, Donor]:
    """Per stage, the donor. An old cube that could serve no stage is refused, naming the difference."""
    donors, obstacles = {}, []
    for stage, layout in zip(spec.stages, new.layouts, strict=True):
        if obstacle := _obstacle(old.manifest, new, stage, layout):
            obstacles.append(obstacle)
            continue
        store = StageStore.of(old.location, old.manifest, old.manifest.layout_of(layout.status_name))
        donors[stage.name] = Donor(
            store, stage_block(spec, stage, _places(old.manifest, spec, stage, store.layout), {})
        )
    if not donors:
        raise InputError(f"cannot reuse {old.location}: {obstacles[0]}. Run without --reuse")
    return donors


def _obstacle(old: Manifest, new: Manifest, stage: Stage, layout: Layout) -> str | None:
    if old.model != new.model:
        return f"its model is {old.model}, not {new.model}"
    if old.kernel_hash != new.kernel_hash:
        return f"its kernel hash is {old.kernel_hash}, not {new.kernel_hash}"
    if old.solve != new.solve:
        return "its [solve] differs"
    if old.precision not in (None, new.precision):  # rounding twice would not give what rounding once does
        return f"its precision is {old.precision:g}, not {new.precision or 'full'}"
    if lacking := [name for name in layout.outputs if name not in old.spec["outputs"]]:
        return f"it lacks {', '.join(lacking)}"
    for name, value in new.spec["fixed"].items():
        if name not in stage.ignores and old.spec["fixed"].get(name, value) != value:
            return f"its {name} is {old.spec['fixed'][name]}, not {value}"
    for label, digest in new.table_hashes.items():
        if label.partition("=")[0] not in stage.ignores and old.table_hashes.get(label, digest) != digest:
            return f"the input file has changed ({label})"
    return None


def _places(old: Manifest, spec: Spec, stage: Stage, layout: Layout) -> dict[str, np.ndarray]:
    read = {name for name in spec.model.by_name if name not in stage.ignores}
    groups = {name: {name: [value]} for name, value in old.spec["fixed"].items() if name in read}
    for axis in layout.dims:
        groups[axis] = {name: values for name, values in old.columns_of(axis).items() if name in read}
    return {label: _look_up(spec, columns) for label, columns in groups.items()}


def _look_up(spec: Spec, old_columns: Mapping[str, list[Any]]) -> np.ndarray:
    """For each new cell, the row of `old_columns` with its values."""
    rows = {row: index for index, row in enumerate(zip(*old_columns.values(), strict=True))}
    columns = [spec.along_its_axis(name, np.array(strict(spec.values_of(name)), object)) for name in old_columns]
    shape = np.broadcast_shapes(*(column.shape for column in columns))
    if math.prod(shape) > _MOST_COMBINATIONS:
        raise InputError(f"cannot match the old cube's cases to so large a grid of {', '.join(old_columns)}")
    keys = zip(*(np.broadcast_to(column, shape).flat for column in columns), strict=True)
    return np.array([rows.get(key, -1) for key in keys], np.int64).reshape(shape)
