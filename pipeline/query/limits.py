"""A spec's `limits`, such as "scr_internal < 6%": conditions that every cell of the cube must meet."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cocogrid.cube.reading import Cube
from cocogrid.query.boxes import Box, Place
from cocogrid.query.conditions import Condition, check_names, read_condition
from cocogrid.query.fields import Catalog
from cocogrid.query.selection import select


@dataclass(frozen=True)
class LimitResult:
    limit: str
    cells: int  # over the axes that the limit's names span
    breaching: int
    unanswered: int  # cells that lack an answer which the limit needs; they neither meet nor breach it
    worst: Place | None  # the breaching cell farthest past the limit
    worst_values: str  # its outputs, such as "scr_internal = 7.250%"
    doubts: tuple[str, ...]  # a bound that has lost its unit would never be breached

    def __str__(self) -> str:
        verdict = (
            f"is breached in {self.breaching:,}" if self.breaching else f"holds in {self.cells - self.unanswered:,}"
        )
        parts = [f"{self.limit} {verdict} of {self.cells:,} cells"]
        if self.worst:
            parts.append(f"the worst is {self.worst}" + (f", with {self.worst_values}" if self.worst_values else ""))
        if self.unanswered:
            parts.append(f"{self.unanswered:,} cells have no answer")
        return "; ".join([*parts, *self.doubts])


def check_limit_syntax(limits: Iterable[str], variable_names: Iterable[str]) -> None:
    """Raise InputError for a limit that cannot be parsed, or that names something else than `variable_names`."""
    names = list(variable_names)
    for limit in limits:
        check_names(limit, names)


def assess_limits(cube: Cube, limits: Iterable[str]) -> list[LimitResult]:
    """One result per limit, breached or not."""
    catalog = Catalog(cube)
    return [_assess(catalog, limit, read_condition([limit], catalog)) for limit in limits]


def _assess(catalog: Catalog, limit: str, condition: Condition) -> LimitResult:
    whole = Box.spanning(catalog, select(catalog), condition.fields)
    outputs = [field for field in condition.fields.values() if not field.is_coordinate]
    breaching = holding = 0
    worst, worst_values, worst_excess = None, "", -np.inf
    for box in whole.parts():
        holds, fails, excess = map(box.flat, condition.judge(box))
        holding += int(np.count_nonzero(holds))
        if (cells := np.flatnonzero(fails)).size:
            breaching += cells.size
            excesses = np.nan_to_num(excess[cells])
            if excesses.max() > worst_excess:
                cell = int(cells[excesses.argmax()])
                worst, worst_excess = box.place_of(cell), excesses.max()
                worst_values = ", ".join(
                    f"{each.name} = {each.show(box.flat(box[each.name])[cell])}" for each in outputs
                )
    unanswered = whole.size - breaching - holding
    return LimitResult(limit, whole.size, breaching, unanswered, worst, worst_values, tuple(condition.doubts()))
