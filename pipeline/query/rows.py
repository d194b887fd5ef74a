"""A query: which rows of a cube are wanted, with which columns and in what order."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain, islice, takewhile
from typing import TypeVar

import numpy as np

from cocogrid.core.errors import InputError
from cocogrid.core.units import show_count
from cocogrid.query.fields import ABSENT, Catalog, Field, Kind
from cocogrid.query.pareto import frontier_cells, unbeaten
from cocogrid.query.pruning import Promised, may_hold, search, span_of
from cocogrid.query.sorting import MOST_RANKED, Leaders, SortKey, first_rows, sort_on_disk
from cocogrid.query.streaming import Box, Region, Rows
from cocogrid.query.syntax import Texts, split_list
from cocogrid.query.threads import THREADS, in_parallel
from cocogrid.query.view import Scope, View

# Rows are handed on in batches this long, since as text they take ten times the memory.
BATCH_ROWS = 2**14
# A column that nobody can name, for a row's number in the selection.
_CELL = "#cell"

Result = TypeVar("Result")
Test = Callable[[Box], np.ndarray]


@dataclass
class Query:
    view: View
    box: Box
    columns: tuple[Field, ...]
    named: frozenset[str]  # the columns that were asked for by name
    order: tuple[SortKey, ...]
    pareto: tuple[SortKey, ...]
    limit: int | None
    found: np.ndarray | None = None  # the rows' cells, once all have been read and if they are not too many
    found_rows: Rows = field(default_factory=dict)  # their columns, if they are few
    unranked: int = 0  # the rows that the frontier left out for lack of an answer

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def is_grid(self) -> bool:
        return not (self.view.condition or self.order or self.pareto) and self.limit is None

    @property
    def row_count(self) -> int | None:
        """None where only reading the cube can tell."""
        if self.view.condition and not self.pareto:
            return None
        count = len(self.frontier) if self.pareto else self.box.size
        return count if self.limit is None else min(count, self.limit)

    def is_always_known(self, flag: Field) -> bool:
        view = self.view
        may_be_absent = any(ABSENT in view[status].labels for status in flag.statuses)
        return view.complete and not (self.box.interpolated_axes or flag.name in view.formulas or may_be_absent)

    def exceeds(self, most: int) -> bool:
        """Whether there are more than `most` rows."""
        if self.row_count is not None:
            return self.row_count > most
        if self.box.size <= most or (self.limit is not None and self.limit <= most):
            return False
        return any(count > most for count in accumulate(self.scan(lambda start, part, cells: len(cells))))

    def notes(self) -> Iterator[str]:
        """What the reader of its rows should know."""
        return chain(self.view.notes(), self._unranked())

    def omissions(self) -> list[str]:
        """Those notes that tell of cells without an answer which the rows do not show."""
        return [*self.view.omissions(), *self._unranked()]

    def _unranked(self) -> Iterator[str]:
        if self.unranked:
            yield f"The frontier leaves out {show_count(self.unranked, 'row')} in which a key has no answer."

    def batches(self, names: Sequence[str] | None = None, most: int | None = None) -> Iterator[Rows]:
        """The rows, or the first `most`, in batches that are never empty."""
        limit = self.box.size if self.limit is None else min(self.limit, self.box.size)
        wanted = limit if most is None else min(most, limit)
        left, cells, few = wanted, [np.empty(0, int)], []
        for rows in self._ordered(self.names if names is None else names, wanted) if wanted else ():
            numbers = rows.pop(_CELL)[:left]
            for start in range(0, len(numbers), BATCH_ROWS):
                yield {name: values[start : min(start + BATCH_ROWS, left)] for name, values in rows.items()}
            left -= len(numbers)
            if wanted - left <= BATCH_ROWS:
                few.append({name: values[: len(numbers)] for name, values in rows.items()})
            if wanted - left <= MOST_RANKED:
                cells.append(numbers)
            if not left:
                break
        if (left or wanted == limit) and wanted - left <= MOST_RANKED:
            self.found = np.concatenate(cells)
            if few and wanted - left <= BATCH_ROWS:
                self.found_rows = {name: np.concatenate([rows[name] for rows in few]) for name in few[0]}

    def scan(self, use: Callable[[int, Box, np.ndarray], Result], most_cells: int | None = None) -> Iterator[Result]:
        """For each part with matching cells, `use` of its first cell's number, itself, and those cells."""

        def visit(region: Region) -> list[Result]:
            part = self.box.narrowed(region)
            cells = self._matches(part)
            return [use(self.box.first_cell(region), part, cells)] if cells.size else []

        regions = (region for *_, region in self._search(lambda part: 0.0, most_cells))
        return (result for results in self._map(visit, regions) for result in results)

    @cached_property
    def frontier(self) -> np.ndarray:
        """The numbers of the cells on it, from the best on the first key to the worst."""

        def candidates(start: int, part: Box, cells: np.ndarray) -> tuple[int, np.ndarray, np.ndarray]:
            ranks = np.array(_ranks(self.pareto, part, cells), float)
            known = np.flatnonzero(~np.isnan(ranks).any(0))
            kept = known[unbeaten(ranks[:, known])]
            return len(cells) - len(known), start + cells[kept], ranks[:, kept]

        def tallied() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            for unranked, cells, ranks in self.scan(candidates):
                self.unranked += unranked
                yield cells, ranks

        return frontier_cells(tallied())

    def _ordered(self, names: Sequence[str], most: int) -> Iterator[Rows]:
        if self.pareto or (self.order and most <= MOST_RANKED):
            # Ranked on the keys alone. The other columns are read only where the winners lie.
            cells = self._sorted_frontier(most) if self.pareto else self._best(most)
            return iter([self.box.scattered_rows(names, cells) | {_CELL: cells}] if cells.size else [])

        def read(start: int, part: Box, cells: np.ndarray) -> Rows:
            cells = cells if self.order else cells[:most]
            return part.rows(names, cells) | {_CELL: start + cells}

        if self.order:
            return sort_on_disk(self.scan(read), self.order, BATCH_ROWS)
        return self.scan(read, None if self.view.condition else most)

    def _sorted_frontier(self, most: int) -> np.ndarray:
        cells = self.frontier
        if not self.order or not cells.size:
            return cells[:most]
        rows = self.box.scattered_rows([key.field.name for key in self.order], cells)
        return first_rows([*(key.ranks(rows[key.field.name]) for key in self.order), cells], most)[-1]

    def _best(self, most: int) -> np.ndarray:
        """Visits the most promising parts first, and stops when the bounds of the rest shut them out."""
        leaders, key = Leaders(most), self.order[0]
        expression = self.view.expression_of(key.field.name)

        def promise(part: Box) -> float:
            low, high = (-math.inf, math.inf) if key.field.is_labelled else span_of(expression, part)
            return -high if key.descending else low

        def visit(promised: Promised) -> list[np.ndarray]:
            best_rank, start, region = promised
            part, bar = self.box.narrowed(region), leaders.bar
            if best_rank > bar:
                return []
            cells = self._matches(part, None if math.isnan(bar) else lambda box: key.ranks(box[key.field.name]) <= bar)
            return first_rows([*_ranks(self.order, part, cells), start + cells], most) if cells.size else []

        promising = takewhile(lambda each: not leaders.shuts_out(*each[:2]), self._search(promise))
        # The first goes alone, since it often shuts out all the others.
        for columns in filter(None, chain(map(visit, islice(promising, 1)), self._map(visit, promising))):
            leaders.offer(columns)
        return leaders.cells

    def _search(self, promise: Callable[[Box], float], most_cells: int | None = None) -> Iterator[Promised]:
        """The regions in which the condition may hold, the lowest promise first."""
        condition = self.view.condition
        deciding = [*(key.field.name for key in (*self.order, *self.pareto)), *(condition.fields if condition else ())]
        regions = self.box.regions(most_cells, like=self.view.reads(deciding) or self.names)
        if not (condition or self.order):
            return ((0.0, 0, region) for region in regions)
        return search(
            self.box, regions, lambda part: None if condition and not may_hold(condition, part) else promise(part)
        )

    def _map(self, work: Callable[..., Result], items: Iterable[object]) -> Iterator[Result]:
        # A few parts that each reduce many cells share the threads better one after another.
        return in_parallel(work, items, least=8 * THREADS if self.view.over else 2)

    def _matches(self, part: Box, also: Test | None = None) -> np.ndarray:
        """The part's cells that meet the condition. Each term is read only if the ones before leave some cell."""
        holds = None
        for term in (*self._terms, *([also] if also else ())):
            holds = term(part) if holds is None else holds & term(part)
            if not holds.any():
                return np.empty(0, int)
        return np.arange(part.size) if holds is None else np.flatnonzero(part.flat(holds))

    @cached_property
    def _terms(self) -> list[Test]:
        condition = self.view.condition
        return [condition.within(term).holds for term in condition.tree.conjuncts()] if condition else []


def _ranks(keys: Sequence[SortKey], part: Box, cells: np.ndarray) -> list[np.ndarray]:
    if len(cells) > part.size // 16:
        return [key.ranks(part.flat(part[key.field.name])[cells]) for key in keys]
    rows = part.rows(list(dict.fromkeys(key.field.name for key in keys)), cells)
    return [key.ranks(rows[key.field.name]) for key in keys]


def plan_query(
    catalog: Catalog,
    scope: Scope,
    *,
    var: Texts = (),
    sort: Texts = (),
    pareto: Texts = (),
    limit: int | None = None,
    lists_outputs: bool = True,
) -> Query:
    """Check a request, without reading any result. With no `var`, the columns are all outputs if `lists_outputs`."""
    var, sort, pareto = map(split_list, (var, sort, pareto))
    if limit is not None and limit < 0:
        raise InputError(f"--limit {limit} is negative; give the most rows wanted")
    keys = [
        (text.lower() if text.lower() in catalog else text, falls)
        for text, falls in map(SortKey.split, (*sort, *pareto))
    ]
    named = [*var, *(text for text, _ in keys)]
    view = View(catalog, scope, named)
    order = tuple(SortKey(view[text], falls) for text, falls in keys)
    if labelled := [key.field.name for key in order[len(sort) :] if key.field.is_labelled and not key.field.is_timed]:
        raise InputError(f"--pareto needs numbers, and {labelled[0]} is text")
    if len(pareto) == 1:
        raise InputError(f"--pareto needs two keys or more; for one, pass --sort {pareto[0]} --limit 1")
    condition = [*view.condition.fields] if view.condition else []
    if view.reductions:
        wanted = named if var else [*named, *(name for name in condition if view[name].help)]
    else:
        wanted = named if var or not lists_outputs else [*catalog.outputs, *named]
    # An axis held at one point costs no rows, and its column says which point that was.
    held = [axis for axis in view.axes if len(view.selection[axis]) == 1]
    box = Box.spanning(view, view.selection, (*wanted, *held, *condition))
    columns = tuple(view[name] for name in dict.fromkeys(_column_names(box, wanted)))
    return Query(view, box, columns, frozenset(named), order[: len(sort)], order[len(sort) :], limit)


def _column_names(box: Box, wanted: Sequence[str]) -> Iterable[str]:
    catalog = box.catalog
    variables = [name for name in wanted if name not in catalog.axis_of]
    yield from box.dims
    yield from (name for name, axis in catalog.axis_of.items() if axis in box.dims)
    for name in variables:
        yield from filter(None, (name, catalog.error_of(name)))
    for name in variables:
        yield from () if catalog[name].kind is Kind.STATUS else catalog[name].statuses
