"""How two cubes differ: in their inputs, and in each output on the coordinates that they share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cocogrid.core.sample import SAMPLE
from cocogrid.core.units import Unit, show, show_result
from cocogrid.cube.differences import input_differences
from cocogrid.cube.reading import Cube
from cocogrid.kernels.status import Status
from cocogrid.query.fields import Catalog, Field, Kind, within_noise
from cocogrid.query.selection import Picks
from cocogrid.query.stored import StoredCatalog
from cocogrid.query.streaming import Box, Place


@dataclass(frozen=True)
class CellChange:
    place: Place
    old: float
    new: float

    @property
    def change(self) -> float:
        return self.new - self.old


@dataclass(frozen=True)
class OutputChange:
    name: str
    unit: Unit
    compared: int  # shared cells that both cubes have computed
    changed: int  # those with an answer in both, but not the same one
    gained: int  # those with an answer only in the new cube
    lost: int  # or only in the old
    largest: tuple[CellChange, ...]  # by absolute change, the largest first

    @property
    def differs(self) -> bool:
        return bool(self.changed or self.gained or self.lost)


@dataclass(frozen=True)
class Comparison:
    inputs: list[str]  # one line per input that differs
    outputs: list[OutputChange]  # of the outputs that both cubes hold and that have shared cells
    unshared_axes: list[str]  # those on which the cubes have no coordinate in common
    tolerance: float = 0.0  # the relative change that storing at different precisions can explain, and is not counted

    def table(self) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
        """A header and rows for people, of the outputs that differ."""
        header = ("Output", "Cells", "Changed", "Gained", "Lost", "Largest change", "Old", "New", "At")
        rows: list[tuple[str, ...]] = []
        for output in self.outputs:
            counts = (output.changed, output.gained, output.lost)
            summary = (output.name, *(f"{count:,}" for count in (output.compared, *counts)))
            cells = [_show_change(cell, output.unit) for cell in output.largest] or [("-",) * 4]
            if output.differs:
                rows += [(*summary, *cells[0]), *((*[""] * len(summary), *cell) for cell in cells[1:])]
        return header, rows


def _show_change(cell: CellChange, unit: Unit) -> tuple[str, ...]:
    # Significant digits, so that a tiny change does not read as none.
    change = "flips" if unit is Unit.FLAG else ("+" if cell.change > 0 else "") + show(cell.change, unit, digits=5)
    return change, show_result(cell.old, unit), show_result(cell.new, unit), str(cell.place)


def compare(old: Cube, new: Cube, most: int = 1) -> Comparison:
    """Compare two cubes a box at a time, keeping the `most` largest changes of each output."""
    before, after = StoredCatalog(old), StoredCatalog(new)
    selections = _shared_points(before, after)
    precisions = {old.manifest.precision or 0.0, new.manifest.precision or 0.0}
    tolerance = sum(precisions) if len(precisions) > 1 else 0.0  # at one precision, equal values round alike
    outputs = []
    for name in (name for name in after.outputs if name in before.outputs):
        spanned = {*before[name].dims, *after[name].dims}
        dims = tuple(axis for axis in after.axes if axis in spanned and axis in before.axes)
        old_box, new_box = Box(before, selections[0], dims), Box(after, selections[1], dims)
        if all(selection[axis] for selection in selections for axis in spanned if axis in selection):
            outputs.append(_compare_output(name, old_box, new_box, most, tolerance))
    unshared = dict.fromkeys(axis for selection in selections for axis, picks in selection.items() if not picks)
    return Comparison(input_differences(old.manifest, new.manifest), outputs, list(unshared), tolerance)


def _shared_points(before: Catalog, after: Catalog) -> tuple[dict[str, Picks], dict[str, Picks]]:
    """For each cube, the points of its axes that the other has too."""
    pairs = {axis: _paired(before, after, axis) for axis in after.axes if axis in before.axes}

    def selection(side: int, catalog: Catalog, other: Catalog) -> dict[str, Picks]:
        fixed = other.fixed
        return {
            axis: Picks.stored(catalog.points(axis), pairs[axis][side] if axis in pairs else _at(catalog, axis, fixed))
            for axis in catalog.axes
        }

    return selection(0, before, after), selection(1, after, before)


def _paired(before: Catalog, after: Catalog, axis: str) -> tuple[np.ndarray, np.ndarray]:
    """Indices of the same coordinates in both cubes, in the new one's order."""
    old, new = before.points(axis), after.points(axis)
    if axis == SAMPLE and before.spec.get(SAMPLE) != after.spec.get(SAMPLE):
        partners = np.full(len(new), -1)  # rows of the same number are other points
    elif before[axis].kind is Kind.TEXT or after[axis].kind is Kind.TEXT:
        known = {before[axis].show(point): index for index, point in enumerate(old)}
        partners = np.array([known.get(after[axis].show(point), -1) for point in new])
    else:
        order = np.argsort(old)
        above = np.searchsorted(old[order], new)
        below, above = order[np.maximum(above - 1, 0)], order[np.minimum(above, len(old) - 1)]
        with np.errstate(invalid="ignore"):
            use_above = _same(after[axis], old[above], new) & ~(abs(old[below] - new) < abs(old[above] - new))
        partners = np.where(use_above, above, np.where(_same(after[axis], old[below], new), below, -1))
    return partners[partners >= 0], np.flatnonzero(partners >= 0)


def _same(field: Field, left: np.ndarray, right: np.ndarray | float) -> np.ndarray:
    return left == right if field.kind is Kind.WHOLE else within_noise(left, right)


def _at(catalog: Catalog, axis: str, fixed: Mapping[str, Any]) -> np.ndarray:
    """The point of an axis, if there is one, whose values the other cube holds fixed."""
    names = [axis] if axis in fixed else [name for name in catalog.columns_of(axis) if name != axis]
    alike = np.full(len(catalog.points(axis)), bool(names))
    for name in names:
        field, points = catalog[name], catalog.points(name)
        if name not in fixed:
            alike[:] = False
        elif field.kind is Kind.TEXT:
            alike &= np.array(field.labels)[points] == show(fixed[name])
        else:
            alike &= _same(field, points, np.nan if fixed[name] is None else float(fixed[name]))
    return np.flatnonzero(alike)[:1]


def _compare_output(name: str, before: Box, after: Box, most: int, tolerance: float) -> OutputChange:
    counts = np.zeros(4, np.int64)
    largest: list[CellChange] = []
    for region in after.regions(like=[name]):
        boxes = before.narrowed(region), after.narrowed(region)
        computed = _computed(boxes[0], name) & _computed(boxes[1], name)
        old, new = (box.flat(box[name]) for box in boxes)
        lacked, lacks = np.isnan(old), np.isnan(new)
        changed = computed & ~lacked & ~lacks & (old != new)
        if tolerance:
            changed &= ~np.isclose(old, new, rtol=tolerance, atol=0)
        tallied = (computed, changed, computed & lacked & ~lacks, computed & lacks & ~lacked)
        counts += [np.count_nonzero(cells) for cells in tallied]
        cells = np.flatnonzero(changed)
        sizes = np.abs(np.subtract(new[cells], old[cells], dtype=float))
        if len(cells) > most:
            contenders = sizes >= np.partition(sizes, -most)[-most]
            cells, sizes = cells[contenders], sizes[contenders]
        for cell in cells[np.argsort(-sizes, kind="stable")[:most]]:
            largest.append(CellChange(boxes[1].place_of(cell), float(old[cell]), float(new[cell])))
        largest = sorted(largest, key=lambda cell: -abs(cell.change))[:most]
    compared, changes, gained, lost = counts.tolist()
    return OutputChange(name, after.catalog[name].unit, compared, changes, gained, lost, tuple(largest))


def _computed(box: Box, name: str) -> np.ndarray:
    if box.catalog.complete:
        return np.ones(box.size, bool)
    return box.flat(box[box.catalog[name].statuses[0]] != Status.PENDING)
