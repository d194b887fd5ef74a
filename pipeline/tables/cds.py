"""A CDS curve from a table of tenor and spread."""

import re
from pathlib import Path

import numpy as np

from cocogrid.core.errors import InputError
from cocogrid.core.notices import warn
from cocogrid.core.parameters import Number
from cocogrid.core.units import Unit
from cocogrid.tables.account import record
from cocogrid.tables.choosing import choices, describe, named, nothing_found, on_date, only_one, prefer
from cocogrid.tables.headings import Column, read_heading, words_of
from cocogrid.tables.numbers import readings
from cocogrid.tables.reader import read_sheets
from cocogrid.tables.series import RECOVERY, Series, Terms, find_series
from cocogrid.tables.sheet import Row
from cocogrid.tables.table import is_blank

MAX_TENORS = 200

_TERMS = Terms(
    Number("tenor", 1, "Years of protection", unit=Unit.YEARS, low=1e-3, high=100),
    # Stopping short of 100% keeps a column of bare percentages or basis points from being read as fractions.
    Number("spread", 0.01, "Par spread", unit=Unit.BASIS_POINTS, low=1e-6, high=1, below_high=True, usual=(1e-4, 0.1)),
    ("spread", "spreads", "cds", "cds spread", "par spread", "mid", "quote"),
)
_SPREAD_WORDS = {"spread", "spreads", "cds", "premium", "quote", "mid", "bid", "ask", "offer"}
_NO_SPREADS = {"change", "chg", "upfront", "hazard", "probability", "survival", "coupon", "discount", "risk"}
_STATED_RECOVERY = re.compile(r"\brecovery[a-z ]{0,20}[:=]? ?(\d+(?:[.,]\d+)? ?%|0[.,]\d+)", re.IGNORECASE)
_RECOVERY_WORDS = {"recovery", "lgd", "loss"}


def read_cds(path: Path, cds_name: str | None = None, curve_date: str | None = None) -> np.ndarray:
    """Rows of (tenor, spread), by rising tenor."""
    series = _choose(path, cds_name, curve_date)
    if len(series.rows) * len(series.columns) > MAX_TENORS:
        raise InputError(f"{series.table.source}: a CDS curve can have {MAX_TENORS} tenors; remove some")
    quotes = series.quotes(_TERMS)
    tenors = [quote[0] for quote in quotes]
    if not all(map(_TERMS.tenor.admits, tenors)):
        raise InputError(f"{series.table.source}: a tenor is out of range ({_TERMS.tenor.allowed()} years)")
    spreads = series.table.values(_TERMS.value, [quote[1:] for quote in quotes])
    recovery = [f"recovery {row.cell(column.position)}{column.unit}" for row, column in _recovery_cells(series)[:1]]
    for column in series.table.columns if not recovery else ():
        if column.words & _RECOVERY_WORDS and any(map(readings, series.table.cells(column))):
            warn(f"{series.table.source}: the column {column.heading!r} is not read; give a column headed recovery")
    record(path, "; ".join((describe(series, tenors, "CDS spread"), *recovery)))
    return np.array([tenors, spreads], np.float64).T


def read_recovery(
    path: Path, recovery: Number, cds_name: str | None = None, curve_date: str | None = None
) -> float | None:
    """The recovery that the spreads were quoted with, if a column, a title or a remark gives it."""
    series = _choose(path, cds_name, curve_date)
    places = _recovery_cells(series)
    values = series.table.values(recovery, places)
    for (row, column), value in zip(places, values, strict=True):
        if value != values[0]:
            raise series.table.error(row, column, "a curve has one recovery; make them the same, or remove the column")
    return float(str(values[0])) if values else None


def _recovery_cells(series: Series) -> list[tuple[Row, Column]]:
    places = [(row, column) for row in series.rows if (column := series.table.column(RECOVERY))]
    for row in (*series.titles, *series.remarks):
        if stated := _STATED_RECOVERY.search(" ".join(row.cells)):
            places.append((Row(row.number, (stated[1],)), Column(RECOVERY, 0, known=True)))
            continue
        labels = (read_heading(position + 1, cell, _TERMS.spellings) for position, cell in enumerate(row.cells))
        places += [(row, label) for label in labels if label.name == RECOVERY]
    return [(row, column) for row, column in places if not is_blank(row.cell(column.position))]


def _choose(path: Path, name: str | None, date: str | None) -> Series:
    sheets, found = list(read_sheets(path)), list[Series]()
    for sheet in sheets:
        if not any(each.table.source == sheet.source for each in found):
            found += find_series(sheet, _TERMS)
    if found and name and not (chosen := named(found, name, path)):
        raise InputError(f"{path} has no cds_name {name!r}; choose from {choices(found)}")
    found = chosen if found and name else found
    spreads = prefer(
        [each for each in found if not words_of(each.name) & (_NO_SPREADS | _RECOVERY_WORDS)],
        lambda each: each.columns[0].known,
        lambda each: "mid" in words_of(each.name),
        lambda each: words_of(each.name) & _SPREAD_WORDS or _is_in_basis_points(each),
        lambda each: name or each.columns[0].name == "rate",
    )
    if not spreads:
        raise InputError(f"{nothing_found(path, sheets, _TERMS)}. Give CDS spreads under the headings tenor and spread")
    if not name and spreads[0].columns[0].name == "rate" and len({each.name for each in found}) > 1:
        warn(f"{path} holds {choices(found)}; {spreads[0].name!r} is read as the spread. Choose one with cds_name")
    return on_date(only_one(spreads, path, "cds_name"), date, None)


def _is_in_basis_points(series: Series) -> bool:
    column = series.columns[0]
    return column.unit == "bp" or any("bp" in row.cell(column.position).lower() for row in series.rows)
