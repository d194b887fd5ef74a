"""A query: which rows of a cube are wanted, with which columns and in what order."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from cocogrid.core.errors import InputError
from cocogrid.cube.reading import Cube
from cocogrid.query.conditions import Condition, read_condition
from cocogrid.query.fields import Catalog, Field
from cocogrid.query.selection import select
from cocogrid.query.sorting import MOST_RANKED, SortKey, read_sort_key, sort_on_disk, top_cells
from cocogrid.query.streaming import Box, Rows

# Rows are handed on in batches this long, since as text they take ten times the memory.
BATCH_ROWS = 2**14


@dataclass(frozen=True)
class Query:
    box: Box
    columns: tuple[Field, ...]
    named: frozenset[str]  # the columns that were asked for by name
    condition: Condition | None
    order: tuple[SortKey, ...]
    limit: int | None

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def row_count(self) -> int | None:
        """None where only reading the cube can tell."""
        if self.condition:
            return None
        return self.box.size if self.limit is None else min(self.box.size, self.limit)

    def exceeds(self, most: int) -> bool:
        """Whether there are more than `most` rows."""
        if self.box.size <= most or (self.limit is not None and self.limit <= most):
            return False
        return any(count > most for count in accumulate(len(cells) for *_, cells in self._matches()))

    def batches(self) -> Iterator[Rows]:
        """The rows, in batches that are never empty."""
        left = self.box.size if self.limit is None else self.limit
        for rows in self._ordered() if left else ():
            count = min(len(rows[self.columns[0].name]), left)
            for start in range(0, count, BATCH_ROWS):
                yield {name: values[start : min(start + BATCH_ROWS, count)] for name, values in rows.items()}
            if not (left := left - count):
                return

    def _ordered(self) -> Iterator[Rows]:
        if not self.order:
            return (box.rows(self.names, cells[: self.limit]) for _, box, cells in self._matches())
        most = self.box.size if self.limit is None else min(self.limit, self.box.size)
        if most <= MOST_RANKED:
            return self._best(most)
        return sort_on_disk((box.rows(self.names, cells) for _, box, cells in self._matches()), self.order, BATCH_ROWS)

    def _best(self, most: int) -> Iterator[Rows]:
        """Rank on the sort keys alone, and read the other columns only where the winners lie."""
        keys = [key.field.name for key in self.order]
        ranked = ((start + cells, box.rows(keys, cells)) for start, box, cells in self._matches())
        winners = top_cells(ranked, self.order, most)
        if winners.size:
            yield self.box.scattered_rows(self.names, winners)

    def _matches(self) -> Iterator[tuple[int, Box, np.ndarray]]:
        """Each box that has matching cells: its first cell's number in the selection, itself, and those cells."""
        stops_early = not self.condition and not self.order
        start = 0
        for box in self.box.parts(self.limit if stops_early else None):
            cells = np.flatnonzero(box.flat(self.condition.judge(box).holds)) if self.condition else np.arange(box.size)
            if cells.size:
                yield start, box, cells
            start += box.size


def plan_query(
    cube: Cube,
    *,
    sel: Sequence[str] = (),
    var: Sequence[str] = (),
    where: Sequence[str] = (),
    sort: Sequence[str] = (),
    limit: int | None = None,
    interpolate: bool = False,
) -> Query:
    """Check a request, without reading any result."""
    if limit is not None and limit < 0:
        raise InputError(f"--limit {limit} is negative; give the most rows wanted")
    catalog = Catalog(cube)
    selection = select(catalog, sel, interpolate)
    condition = read_condition(where, catalog) if where else None
    order = tuple(read_sort_key(text, catalog) for text in sort)
    sorted_by = [key.field.name for key in order]
    wanted = [catalog[name].name for name in (*(var or catalog.outputs), *sorted_by)]
    # An axis held at one point costs no rows, and its column says which point that was.
    held = [axis for axis in catalog.axes if len(selection[axis]) == 1]
    box = Box.spanning(catalog, selection, (*wanted, *held, *(condition.fields if condition else ())))
    columns = tuple(catalog[name] for name in dict.fromkeys(_column_names(box, wanted)))
    return Query(box, columns, frozenset((*var, *sorted_by)), condition, order, limit)


def _column_names(box: Box, wanted: Sequence[str]) -> Iterable[str]:
    catalog = box.catalog
    variables = [name for name in wanted if name not in catalog.axis_of]
    yield from box.dims
    yield from (name for name, axis in catalog.axis_of.items() if axis in box.dims)
    for name in variables:
        yield from filter(None, (name, catalog.error_of(name)))
    yield from map(catalog.status_of, variables)
