"""A spec's `limits`, such as "scr_internal < 6%": conditions that every cell of the cube must meet."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cocogrid.core.errors import unknown_name
from cocogrid.core.parameters import Number
from cocogrid.core.units import Unit, show, show_count
from cocogrid.cube.reading import Cube
from cocogrid.kernels.status import Status
from cocogrid.query.conditions import Condition, read_condition
from cocogrid.query.fields import Catalog, Field, Kind
from cocogrid.query.selection import select
from cocogrid.query.streaming import Box, Place
from cocogrid.spec.resolve import Spec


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
        parts = [f"{self.limit} {verdict} of {show_count(self.cells, 'cell')}"]
        if self.worst:
            parts.append(f"the worst is {self.worst}" + (f", with {self.worst_values}" if self.worst_values else ""))
        if self.unanswered:
            parts.append(f"{self.unanswered:,} {'cell has' if self.unanswered == 1 else 'cells have'} no answer")
        return "; ".join([*parts, *self.doubts])


class _PlannedFields(dict[str, Field]):
    """The fields that a spec's cube will have, as far as a condition needs to know them."""

    def __init__(self, spec: Spec) -> None:
        for axis in spec.axes:
            for name, values in {axis.name: axis.labels, **axis.columns}.items():
                is_number = isinstance(spec.model.by_name.get(name), Number)
                self[name] = (
                    Field(name, Kind.NUMBER) if is_number else Field(name, Kind.TEXT, labels=(*map(show, values),))
                )
        for name in spec.outputs:
            self[name] = Field(name, Kind.FLAG if spec.model.variables[name].unit is Unit.FLAG else Kind.NUMBER)
        for name in (stage.status_name for stage in spec.stages):
            self[name] = Field(name, Kind.STATUS, labels=tuple(status.name.lower() for status in Status))

    def __missing__(self, name: str) -> Field:
        raise unknown_name("axis or output", name, self)


def refuse_bad_limits(spec: Spec) -> None:
    """Raise InputError, before any work, for a limit that could not be put to the spec's cube."""
    if spec.limits:
        read_condition(spec.limits, _PlannedFields(spec))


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
