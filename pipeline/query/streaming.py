"""Read a selection of a cube a box at a time, touching only the chunks that it needs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cocogrid.cube.layout import Layout, contiguous_chunks
from cocogrid.kernels.status import ANSWERED, Status
from cocogrid.query.fields import Catalog, Kind
from cocogrid.query.selection import Picks, Selection

# 2 MB a variable. Larger boxes are no faster, and a box holds every variable that is asked for.
BOX_CELLS = 2**19

# Columns of equal length, by name.
Rows = dict[str, np.ndarray]


@dataclass(frozen=True)
class Box:
    """The selected cells over `dims`. A variable may span further axes only if one point of each is picked."""

    catalog: Catalog
    selection: Selection
    dims: tuple[str, ...]
    _read: dict[str, np.ndarray] = field(default_factory=dict, init=False)

    @staticmethod
    def spanning(catalog: Catalog, selection: Selection, names: Iterable[str]) -> "Box":
        """Over the axes that any of the named fields spans."""
        spanned = {axis for name in names for axis in catalog[name].dims}
        return Box(catalog, selection, tuple(axis for axis in catalog.axes if axis in spanned))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.selection[axis]) for axis in self.dims)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def interpolated_axes(self) -> list[str]:
        return [axis for axis, picks in self.selection.items() if picks.weight.any()]

    def narrowed(self, region: Sequence[slice | np.ndarray]) -> "Box":
        parts = {axis: self.selection[axis][span] for axis, span in zip(self.dims, region, strict=True)}
        return replace(self, selection={**self.selection, **parts})

    def regions(self, most_cells: int | None = None) -> Iterable[tuple[slice, ...]]:
        """Runs of cells, in the grid's order."""
        # Interpolating along an axis reads two stored points for each one asked for.
        most_cells = min(most_cells or BOX_CELLS, BOX_CELLS >> len(self.interpolated_axes))
        layout = Layout("", (), self.dims, self.shape, contiguous_chunks(self.shape, most_cells))
        return map(layout.region, range(layout.unit_count))

    def parts(self, most_cells: int | None = None) -> Iterable["Box"]:
        return map(self.narrowed, self.regions(most_cells))

    def __getitem__(self, name: str) -> np.ndarray:
        """A field's values, with length 1 along the dims that it does not span."""
        if name not in self._read:
            described = self.catalog[name]
            if described.points is None:
                values = self._interpolated(name)
            else:
                picks = self.selection[described.dims[0]]
                values = picks.values if name in self.selection else described.points[picks.lower]
            order = [described.dims.index(axis) for axis in self.dims if axis in described.dims]
            order += [index for index in range(values.ndim) if index not in order]
            shape = [len(self.selection[axis]) if axis in described.dims else 1 for axis in self.dims]
            self._read[name] = values.transpose(order).reshape(shape)
        return self._read[name]

    def flat(self, values: np.ndarray) -> np.ndarray:
        """One entry per cell, in the grid's order."""
        return np.broadcast_to(values, self.shape).reshape(-1)

    def rows(self, names: Sequence[str], cells: np.ndarray) -> Rows:
        """The fields at some cells, given in rising order and read from the smallest box around them."""
        if not self.dims or len(cells) == self.size or all(name in self._read for name in names):
            return {name: self.flat(self[name])[cells] for name in names}
        positions = np.unravel_index(cells, self.shape)
        needed = [np.bincount(indices) > 0 for indices in positions]
        box = self.narrowed([np.flatnonzero(used) for used in needed])
        places = tuple((used.cumsum() - 1)[indices] for used, indices in zip(needed, positions, strict=True))
        return {name: np.broadcast_to(box[name], box.shape)[places] for name in names}

    def scattered_rows(self, names: Sequence[str], cells: np.ndarray) -> Rows:
        """The fields at cells that lie anywhere and come in any order, read one part at a time."""
        order = np.argsort(cells)
        rising, start, found = cells[order], 0, []
        for part in self.parts():
            first, last = np.searchsorted(rising, (start, start + part.size))
            if last > first:
                found.append(part.rows(names, rising[first:last] - start))
            start += part.size
        places = np.argsort(order)
        return {name: np.concatenate([rows[name] for rows in found])[places] for name in names}

    def place_of(self, cell: int) -> "Place":
        indices = np.unravel_index(cell, self.shape)
        points = [
            (self.catalog[axis], self.selection[axis].values[i]) for axis, i in zip(self.dims, indices, strict=True)
        ]
        return Place(
            {axis.name: axis.plain(point) for axis, point in points},
            ", ".join(f"{axis.name}={axis.show(point)}" for axis, point in points) or "the only cell",
        )

    def _interpolated(self, name: str) -> np.ndarray:
        described = self.catalog[name]
        picked = [self.selection[axis] for axis in described.dims]
        stored = [np.union1d(picks.lower, picks.upper) for picks in picked]
        values = self._stored(name, stored)
        for axis, (picks, indices) in enumerate(zip(picked, stored, strict=True)):
            if picks.weight.any() or not np.array_equal(picks.lower, indices):
                values = _blend(described.kind, values, axis, picks, indices)
        return values

    def _stored(self, name: str, indices: list[np.ndarray]) -> np.ndarray:
        # zarr copies slices far faster than lists of indices.
        key = tuple(slice(i[0], i[-1] + 1) if i[-1] - i[0] == len(i) - 1 else i for i in indices)
        catalog = self.catalog
        if catalog[name].kind is not Kind.FLAG:
            return np.asarray(catalog.array(name).oindex[key])
        # A flag that is not computed yet reads as false. A live run writes the status last, so it is read first.
        pending = (
            not catalog.cube.manifest.complete and self._stored(catalog.status_of(name), indices) == Status.PENDING
        )
        return np.where(pending, np.nan, catalog.array(name).oindex[key])


@dataclass(frozen=True)
class Place:
    """Where a cell lies."""

    coordinates: dict[str, float | int | str | None]
    text: str

    def __str__(self) -> str:
        return self.text


def answered(status: np.ndarray) -> np.ndarray:
    return np.isin(status, ANSWERED)


def _blend(kind: Kind, values: np.ndarray, axis: int, picks: Picks, indices: np.ndarray) -> np.ndarray:
    """Values at the picked points of one axis, from those at its stored `indices`."""
    lower, upper = (values.take(np.searchsorted(indices, ends), axis) for ends in (picks.lower, picks.upper))
    if kind is Kind.STATUS:
        return np.where(answered(lower) & (upper != Status.OK), upper, lower)
    if kind is Kind.FLAG:
        return np.where(lower == upper, lower, np.nan)
    weight = picks.weight.reshape(-1, *[1] * (values.ndim - axis - 1))
    return np.where(weight == 0, lower, lower + weight * (upper - lower))
