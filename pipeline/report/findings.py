"""What a committee should read first: cautions, limits, cells without an answer, and the inputs that matter most."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from cocogrid.core.errors import InputError
from cocogrid.core.units import show_result
from cocogrid.cube.kept_limits import kept_limits
from cocogrid.plots.plan import leading_output
from cocogrid.query.cautions import cube_cautions
from cocogrid.query.fields import printable
from cocogrid.query.limits import LimitResult, assess_limits
from cocogrid.query.sensitivity import PARAMETER, Sensitivity, analyse
from cocogrid.query.stored import StoredCatalog
from cocogrid.query.view import Scope

_MOST_INPUTS = 8
# The indices take a pass for each axis, and hardly change on a finer grid than this.
_MOST_CELLS_ANALYSED = 2**24


class Driver(NamedTuple):
    name: str
    share: float | None  # of the variance
    margin: float | None  # half its confidence interval
    low: str
    high: str


@dataclass(frozen=True)
class Findings:
    cautions: list[str]
    limits: list[LimitResult]
    output: str
    summary: str  # of what moves the output
    drivers: list[Driver]
    notes: list[str]  # on how they were ranked


def find(catalog: StoredCatalog, sel: list[str], variable: str | None) -> Findings:
    """Cautions and limits cover the whole cube, and the ranking covers the selection."""
    cube, output = catalog.cube, variable or leading_output(catalog)
    cautions, limits = cube_cautions(cube), assess_limits(cube, kept_limits(cube.location))
    try:
        result = analyse(catalog, Scope(sel=sel), output, _MOST_CELLS_ANALYSED)
    except InputError as error:
        if variable:
            raise
        return Findings(cautions, limits, output, f"The inputs are not ranked: {error}.", [], [])
    drivers = _drivers(result)
    return Findings(cautions, limits, output, _summary(result, drivers), drivers[:_MOST_INPUTS], result.notes)


def _drivers(result: Sensitivity) -> list[Driver]:
    def end(value: float, at: str) -> str:
        return printable(show_result(value, result.unit) + f" at {at}" * bool(at))

    drivers, columns = [], result.columns()
    for values in zip(*columns.values(), strict=True):
        row = dict(zip(columns, values, strict=True))
        share = next((float(row[name]) for name in ("total", "first_order") if not math.isnan(row[name])), None)
        margin = row["total_high"] - row["total"] if "total_high" in row else None
        ends = (end(row[name], row[f"{name}_at"]) for name in ("low", "high"))
        drivers.append(Driver(row[PARAMETER], share, margin, *ends))
    return drivers


def _summary(result: Sensitivity, drivers: list[Driver]) -> str:
    name, top = result.output.name, drivers[0]
    if top.share == 0:
        return f"No input moves {name}."
    share = "" if top.share is None else f", which has a part in {min(top.share, 1):.0%} of its variance"
    rest = f" The {_MOST_INPUTS} leading inputs of {len(drivers)} are shown." * (len(drivers) > _MOST_INPUTS)
    meaning = f" ({result.output.help})" * (result.output.help != name)
    return f"{name}{meaning} depends most on {top.name}{share}.{rest}"
