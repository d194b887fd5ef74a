"""A spec's `limits`, such as "scr_internal < 6%": conditions that every cell, or every reduced one, must meet."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from cocogrid.core.errors import InputError
from cocogrid.core.units import show_count
from cocogrid.cube.reading import Cube
from cocogrid.query.expressions import Expression
from cocogrid.query.fields import Catalog, Field
from cocogrid.query.planned import PlannedCatalog
from cocogrid.query.stored import StoredCatalog
from cocogrid.query.streaming import Box, Place
from cocogrid.query.syntax import split_list
from cocogrid.query.view import Scope, View
from cocogrid.spec.resolve import Spec


@dataclass(frozen=True)
class LimitResult:
    limit: str
    cells: int  # over the axes that the limit's names span and that it does not reduce
    breaching: int
    unanswered: int  # cells that lack an answer which the limit needs; they neither meet nor breach it
    worst: Place | None  # the breaching cell farthest past the limit
    worst_values: str  # its outputs, such as "scr_internal = 7.250%"
    remarks: tuple[str, ...]  # such as on a bound that has lost its unit, and would never be breached
    is_summary: bool = False  # it reduces every axis, and `worst_values` are its figures whether or not it holds

    @property
    def failed(self) -> bool:
        return self.breaching > 0 or self.unanswered == self.cells

    def __str__(self) -> str:
        if self.is_summary and not self.unanswered:
            verdict = f"{self.limit} {'is breached' if self.breaching else 'holds'}, with {self.worst_values}"
            return "; ".join([verdict, *self.remarks])
        if self.unanswered == self.cells:
            nothing = f"{self.limit} tested nothing: none of {show_count(self.cells, 'cell')} has an answer"
            return "; ".join([nothing, *self.remarks])
        verdict = (
            f"is breached in {self.breaching:,}" if self.breaching else f"holds in {self.cells - self.unanswered:,}"
        )
        parts = [f"{self.limit} {verdict} of {show_count(self.cells, 'cell')}"]
        if self.worst:
            parts.append(f"the worst is {self.worst}" + (f", with {self.worst_values}" if self.worst_values else ""))
        if self.unanswered:
            parts.append(f"{self.unanswered:,} {'cell has' if self.unanswered == 1 else 'cells have'} no answer")
        return "; ".join([*parts, *self.remarks])


def refuse_bad_limits(spec: Spec) -> None:
    """Raise InputError, before any work, for a limit that could not be put to the spec's cube."""
    for limit in spec.limits:
        _pose(PlannedCatalog(spec), limit)


def assess_limits(cube: Cube, limits: Iterable[str]) -> list[LimitResult]:
    """One result per limit, breached or not."""
    catalog = StoredCatalog(cube)
    precision = cube.manifest.precision
    remarks = [f"judged on values stored to within a relative {precision:g}"] if precision else []
    return [_assess(catalog, limit, remarks) for limit in limits]


def _pose(catalog: Catalog, limit: str, skip_missing: bool = False) -> tuple[View, Expression]:
    """A limit may end in `over AXIS, ...`. Otherwise its reductions cover every axis."""
    parts = re.fullmatch(r"(.*\S)\s+over\s+([\w\s,]+)", limit, re.IGNORECASE | re.DOTALL)
    text, over = (parts[1], split_list(parts[2])) if parts else (limit, [])
    try:
        view = View(catalog, Scope(over=over, skip_missing=skip_missing), [text], quotes=False)
        return view, Expression.of(view.expression_of(text).tree, view, is_test=True)
    except InputError as error:
        raise InputError(f"in the condition {limit[:200]!r}: {error}") from None


def _assess(catalog: Catalog, limit: str, remarks: Sequence[str]) -> LimitResult:
    view, condition = _pose(catalog, limit)
    # One cell without an answer must not excuse the others, so a reduction is also judged on those that have one.
    lenient = _pose(catalog, limit, skip_missing=True)[0] if view.reductions else view
    whole = Box.spanning(view, view.selection, condition.fields)
    outputs = [field for field in condition.fields.values() if not field.is_coordinate]
    breaching = holding = 0
    worst, worst_values, worst_excess = None, "", -np.inf
    for box in whole.parts(like=view.reads(list(condition.fields))):
        holds, fails = map(box.flat, condition.judge(box))
        holding += int(np.count_nonzero(holds))
        if view.reducer.met_gaps:
            box = Box(lenient, box.selection, box.dims)
            fails = box.flat(condition.judge(box).fails) & ~holds
        if (cells := np.flatnonzero(fails)).size:
            breaching += cells.size
            excesses = np.nan_to_num(box.flat(condition.excess(box))[cells])
            if excesses.max() > worst_excess:
                cell = int(cells[excesses.argmax()])
                worst, worst_excess = box.place_of(cell), excesses.max()
                worst_values = _values_at(box, cell, outputs)
    if is_summary := bool(view.reductions) and not whole.dims:
        worst_values = _values_at(box, 0, outputs)
    remarks = [*view.doubts(), *remarks]
    if view.reducer.met_gaps:
        remarks.append(f"{view.gaps()}, and a reduction over them can only be breached, by the others")
    unanswered = whole.size - breaching - holding
    return LimitResult(limit, whole.size, breaching, unanswered, worst, worst_values, (*remarks,), is_summary)


def _values_at(box: Box, cell: int, fields: Sequence[Field]) -> str:
    return ", ".join(f"{each.name} = {each.show(box.flat(box[each.name])[cell])}" for each in fields)
