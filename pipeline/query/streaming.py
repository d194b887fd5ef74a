"""Read a selection of a cube a box at a time, touching only the chunks that it needs."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from cocogrid.kernels.status import ANSWERED, Status
from cocogrid.query.fields import Catalog, Kind
from cocogrid.query.selection import Picks, Selection
from cocogrid.query.threads import in_parallel

# 4 MB a variable. Larger boxes are no faster, and a box holds every variable that is asked for.
BOX_CELLS = 2**19

# Columns of equal length, by name.
Rows = dict[str, np.ndarray]
# A span along each of a box's dims.
Region = tuple[slice, ...]


@dataclass(frozen=True)
class Box:
    """The selected cells over `dims`. A variable may span further axes only if one point of each is picked."""

    catalog: Catalog
    selection: Selection
    dims: tuple[str, ...]
    known: dict[str, np.ndarray] = field(default_factory=dict, init=False)  # the fields read so far

    @staticmethod
    def spanning(catalog: Catalog, selection: Selection, names: Iterable[str]) -> "Box":
        """Over the axes that any of the named fields spans."""
        spanned = {axis for name in names for axis in catalog[name].dims}
        return Box(catalog, selection, tuple(axis for axis in catalog.axes if axis in spanned))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.selection[axis]) for axis in self.dims)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def interpolated_axes(self) -> list[str]:
        return [axis for axis, picks in self.selection.items() if picks.weight.any()]

    def narrowed(self, region: Sequence[slice | np.ndarray]) -> "Box":
        spans = zip(self.dims, region, self.shape, strict=True)
        cut = ((axis, span) for axis, span, size in spans if not (isinstance(span, slice) and span == slice(0, size)))
        parts = {axis: self.selection[axis][span] for axis, span in cut}
        return Box(self.catalog, {**self.selection, **parts}, self.dims)

    def thinned(self, most_cells: int) -> "Box":
        """With evenly spread points dropped from its longest axes."""
        lengths = dict(zip(self.dims, self.shape, strict=True))
        while math.prod(lengths.values()) > most_cells:
            longest = max(lengths, key=lengths.__getitem__)
            lengths[longest] -= max(lengths[longest] // 20, 1)
        kept = {axis: self.selection[axis].rising(self.catalog[axis]).thinned(n) for axis, n in lengths.items()}
        return replace(self, selection={**self.selection, **kept})

    def regions(self, most_cells: int | None = None, like: Iterable[str] = ()) -> Iterator[tuple[slice, ...]]:
        """Runs of cells in the grid's order, cut where the chunks of the fields in `like` end."""
        # Interpolating along an axis reads two stored points for each one asked for.
        room = max(min(most_cells or BOX_CELLS, BOX_CELLS >> len(self.interpolated_axes)), 1)
        chunks = max(
            (self.catalog.chunks(name) for name in like), key=lambda each: math.prod(each.values()), default={}
        )
        spans = []
        for axis in reversed(self.dims):
            picks = self.selection[axis]
            cuts = _cuts(picks.lower // chunks.get(axis, 1), room)
            spans.append(list(itertools.starmap(slice, itertools.pairwise(cuts))))
            room = room // len(picks) if len(cuts) == 2 else 1
        return itertools.product(*reversed(spans))

    def parts(self, most_cells: int | None = None, like: Iterable[str] = ()) -> Iterator["Box"]:
        return map(self.narrowed, self.regions(most_cells, like))

    def first_cell(self, region: Sequence[slice]) -> int:
        """The number, in the grid's order, at which a region starts."""
        return int(np.ravel_multi_index([span.start for span in region], self.shape)) if region else 0

    def __getitem__(self, name: str) -> np.ndarray:
        """A field's values, with length 1 along the dims that it does not span."""
        if name not in self.known:
            described = self.catalog[name]
            if formula := self.catalog.formulas.get(name):
                self.known[name] = formula(self)
            elif described.points is None:
                self.known[name] = self.arranged(self._interpolated(name), described.dims)
            else:
                picks = self.selection[described.dims[0]]
                values = picks.values if name == described.dims[0] else described.points[picks.lower]
                self.known[name] = self.arranged(values, described.dims)
        return self.known[name]

    def arranged(self, values: np.ndarray, dims: Sequence[str]) -> np.ndarray:
        """An array over `dims`, made to broadcast to this box."""
        order = [dims.index(axis) for axis in self.dims if axis in dims]
        order += [index for index in range(values.ndim) if index not in order]
        return values.transpose(order).reshape([len(self.selection[a]) if a in dims else 1 for a in self.dims])

    def bounds(self, name: str) -> tuple[float, float]:
        """Numbers between which a field's answers lie, found without reading it."""
        described = self.catalog[name]
        if described.is_coordinate:
            values = self[name].astype(float)
            return np.fmin.reduce(values, None, initial=np.inf), np.fmax.reduce(values, None, initial=-np.inf)
        picked = [self.selection[axis] for axis in described.dims]
        if name in self.catalog.formulas or any(picks.weight.any() for picks in picked):
            return -np.inf, np.inf
        return self.catalog.bounds(name, [picks.lower for picks in picked])

    def flat(self, values: np.ndarray) -> np.ndarray:
        """One entry per cell, in the grid's order."""
        return np.broadcast_to(values, self.shape).reshape(-1)

    def around(self, cells: np.ndarray) -> tuple["Box", tuple[np.ndarray, ...]]:
        """The smallest box around some cells, and where they lie in it."""
        positions = np.unravel_index(cells, self.shape) if self.dims else ()
        needed = [np.bincount(indices) > 0 for indices in positions]
        places = tuple((used.cumsum() - 1)[indices] for used, indices in zip(needed, positions, strict=True))
        return self.narrowed([np.flatnonzero(used) for used in needed]), places

    def rows(self, names: Sequence[str], cells: np.ndarray) -> Rows:
        """The fields at some cells. Those not read yet are read only around the cells."""
        if not self.dims or len(cells) == self.size:
            return {name: self.flat(self[name])[cells] for name in names}
        positions = np.unravel_index(cells, self.shape)
        found = {}
        for name in names:
            if name in self.known or self.catalog[name].is_coordinate:
                found[name] = np.broadcast_to(self[name], self.shape)[positions]
            elif (only := self._only_value(name)) is not None:
                found[name] = np.full(len(cells), only, np.uint8)
        if len(found) < len(names):
            box, places = self.around(cells)
            found |= {name: np.broadcast_to(box[name], box.shape)[places] for name in names if name not in found}
        return {name: found[name] for name in names}

    def holding(self, cells: np.ndarray, like: Iterable[str] = ()) -> Iterator[tuple["Box", np.ndarray]]:
        """Each part that holds some of these rising cells, with their numbers in it."""
        for region in self.regions(like=like):
            start = self.first_cell(region)
            first, last = np.searchsorted(cells, (start, start + math.prod(span.stop - span.start for span in region)))
            if last > first:
                yield self.narrowed(region), cells[first:last] - start

    def scattered_rows(self, names: Sequence[str], cells: np.ndarray) -> Rows:
        """The fields at cells that lie anywhere and come in any order, read one part at a time."""
        order = np.argsort(cells)
        found = list(in_parallel(lambda held: held[0].rows(names, held[1]), self.holding(cells[order], names)))
        places = np.argsort(order)
        return {name: np.concatenate([rows[name] for rows in found])[places] for name in names}

    def place_of(self, cell: int) -> "Place":
        one = self.narrowed([slice(index, index + 1) for index in np.unravel_index(cell, self.shape)])
        points = [(each, one[each.name].item()) for each in self.catalog.naming(self.dims)]
        return Place(
            {axis.name: axis.plain(point) for axis, point in points},
            ", ".join(f"{axis.name}={axis.show(point)}" for axis, point in points) or "the only cell",
        )

    def _only_value(self, name: str) -> float | None:
        """Of a status whose bounds leave no choice."""
        low, high = self.bounds(name) if self.catalog[name].kind is Kind.STATUS else (0, 1)
        return low if low == high else None

    def _interpolated(self, name: str) -> np.ndarray:
        described = self.catalog[name]
        picked = [self.selection[axis] for axis in described.dims]
        stored = [picks.lower if picks.is_as_stored else np.union1d(picks.lower, picks.upper) for picks in picked]
        values = self._stored(name, stored)
        for axis, (picks, indices) in enumerate(zip(picked, stored, strict=True)):
            if indices is not picks.lower:
                values = _blend(described.kind, values, axis, picks, indices)
        return values

    def _stored(self, name: str, indices: list[np.ndarray]) -> np.ndarray:
        catalog, described = self.catalog, self.catalog[name]
        if described.kind is not Kind.FLAG or catalog.complete or not described.statuses:
            return catalog.read(name, indices)
        # A flag that is not computed yet reads as false. A live run writes the status last, so it is read first.
        pending = catalog.read(described.statuses[0], indices) == Status.PENDING
        return np.where(pending, np.nan, catalog.read(name, indices))


class Listed:
    """Some cells of a box, read like a box of one dimension. What is `known` of them is not read again."""

    def __init__(self, box: Box, cells: np.ndarray, known: Rows) -> None:
        self._box, self._cells, self._known = box, cells, known
        self.catalog, self.shape, self.size = box.catalog, cells.shape, cells.size

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._known:
            read = self._box.rows if self.catalog[name].is_coordinate else self._box.scattered_rows
            self._known |= read([name], self._cells)
        return self._known[name]


@dataclass(frozen=True)
class Place:
    """Where a cell lies."""

    coordinates: dict[str, float | int | str | None]
    text: str

    def __str__(self) -> str:
        return self.text


def answered(status: np.ndarray) -> np.ndarray:
    return (status == ANSWERED[0].value) | (status == ANSWERED[1].value)


def causes_of_gaps(box: Box, status: str) -> Counter[str]:
    """How many of a box's cells lack an answer, by the cause that a status gives."""
    labels = box.catalog[status].labels

    def count(part: Box) -> Counter[str]:
        if part.bounds(status) == (Status.OK, Status.OK):
            return Counter()
        codes = part[status]
        counts = np.bincount(codes[~answered(codes)]) * (part.size // codes.size)
        return Counter({label: int(count) for label, count in zip(labels, counts, strict=False) if count})

    return sum(in_parallel(count, box.parts(like=[status])), Counter())


def _cuts(chunk_of: np.ndarray, room: int) -> list[int]:
    """Where to cut an axis into pieces of at most `room` points, given the chunk in which each point lies."""
    if room == 1:
        return list(range(len(chunk_of) + 1))
    ends = np.append(np.flatnonzero(np.diff(chunk_of)) + 1, len(chunk_of))
    cuts = [0]
    while cuts[-1] < len(chunk_of):
        whole = ends[max(int(np.searchsorted(ends, cuts[-1] + room, "right")) - 1, 0)]
        cuts.append(int(whole) if cuts[-1] < whole <= cuts[-1] + room else cuts[-1] + room)
    return cuts


def _blend(kind: Kind, values: np.ndarray, axis: int, picks: Picks, indices: np.ndarray) -> np.ndarray:
    """Values at the picked points of one axis, from those at its stored `indices`."""
    lower, upper = (values.take(np.searchsorted(indices, ends), axis) for ends in (picks.lower, picks.upper))
    if kind is Kind.STATUS:
        return np.where(answered(lower) & (upper != Status.OK), upper, lower)
    if kind is Kind.FLAG:
        return np.where(lower == upper, lower, np.nan)
    weight = picks.weight.reshape(-1, *[1] * (values.ndim - axis - 1))
    return np.where(weight == 0, lower, lower + weight * (upper - lower))
