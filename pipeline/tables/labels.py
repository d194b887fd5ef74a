"""Columns that are no parameter: kept as labels, unless they look like a parameter gone astray."""

import difflib
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from cocogrid.core.dates import Date
from cocogrid.core.errors import InputError
from cocogrid.core.notices import warn
from cocogrid.core.parameters import MAX_TEXT_LENGTH, Choice, Number, Parameter, Value
from cocogrid.core.spellings import Quantity
from cocogrid.core.units import Unit
from cocogrid.tables.headings import Column
from cocogrid.tables.numbers import readings
from cocogrid.tables.sheet import Row, UnsavedFormula, clean_text
from cocogrid.tables.table import FileTable, is_blank

_LONGEST_NAME = 60
_LIKENESS = 0.8
_NUMBER = Number("label", 0, "", low=-1e300, high=1e300, quantity=Quantity.AMOUNT)
_DATE = Date("label", None, "", tenors=False)
_IDENTIFIERS = {"id", "code", "cusip", "sedol", "wkn", "lei", "ticker", "cik"}
_CODE = re.compile(r"0\d+|\d{16,}")
_OWN_SCALE = re.compile(r"\d ?[kmbt](?!p)", re.IGNORECASE)
# Too common as labels to suggest the parameter that they are part of.
_EVERYDAY = {"date", "year", "years", "name", "region", "type", "rating", "ratio"}
_QUERY_WORDS = ("and", "or", "not", "in", "true", "false", "none", "inf", "case", "sample", "run", "row")


class Label(NamedTuple):
    heading: str
    unit: Unit
    values: tuple[Value, ...]  # all floats or all text, with None for an empty cell


def read_labels(table: FileTable, columns: Sequence[Column], reserved: Collection[str]) -> dict[str, Label]:
    """By names that a query can use and that nothing else in a cube has."""
    labels: dict[str, Label] = {}
    for column in columns:
        name = "_".join(re.findall(r"[^\W_]+", column.name))[:_LONGEST_NAME] or "label"
        name = name if name.isidentifier() else "label_" + re.sub("[^a-z0-9_]", "", name)
        name = f"{name}_label" if name in reserved or name in _QUERY_WORDS else name
        spare = (f"{name}_{count}" for count in range(2, len(columns) + 2))
        labels[next(each for each in (name, *spare) if each not in labels)] = _read_label(table, column)
    return labels


def _read_label(table: FileTable, column: Column) -> Label:
    cells = table.cells(column)
    filled = [row for row, cell in zip(table.rows, cells, strict=True) if not is_blank(cell) and cell != "none"]
    if filled and (values := _numbers_or_dates(table, filled, column)):
        by_row = dict(zip((row.number for row in filled), values, strict=True))
        marks = f"{column.unit} {filled[0].cell(column.position)}".lower() if isinstance(values[0], float) else ""
        unit = Unit.PERCENT if "%" in marks else Unit.BASIS_POINTS if "bp" in marks else Unit.PLAIN
        return Label(column.heading, unit, tuple(by_row.get(row.number) for row in table.rows))
    if unsaved := [row for row in filled if isinstance(row.cell(column.position), UnsavedFormula)]:
        warn(str(table.error(unsaved[0], column, "a formula has no saved result, so its column is kept as text")))
    return Label(column.heading, Unit.PLAIN, tuple(clean_text(cell)[:MAX_TEXT_LENGTH] or None for cell in cells))


def _numbers_or_dates(table: FileTable, rows: Sequence[Row], column: Column) -> tuple[Value, ...]:
    """Nothing, unless all of these cells are numbers or all are dates."""
    cells = [row.cell(column.position) for row in rows]
    is_numeric = any(map(readings, cells))
    if is_numeric and (column.words & _IDENTIFIERS or any(map(_CODE.fullmatch, cells))):
        return ()
    # A label's number stays as its heading counts it, unless cells have scales of their own.
    if column.unit not in ("%", "bp") and not any(map(_OWN_SCALE.search, cells)):
        column = column._replace(unit="")
    try:
        values = table.values(_NUMBER if is_numeric else _DATE, [(row, column) for row in rows], quietly=True)
    except InputError as error:
        if "is ambiguous" in str(error):
            warn(f"{error}; the column is kept as text")
        return ()
    if len({getattr(value, "in_millions", False) for value in values if value}) > 1:
        return ()
    return tuple(float(value) if isinstance(value, float) else value for value in values)


def check_label(
    table: FileTable, column: Column, absent: Iterable[Parameter], remedy: Callable[[str, str], str]
) -> None:
    """Refuse a likely misspelling of a parameter that the table lacks, and warn of what may be another name for one."""
    by_name = {parameter.name: parameter for parameter in absent}
    within = [name for name in by_name if set(name.split("_")) < column.words]
    anagrams = [name for name in by_name if sorted(name) == sorted(column.name)]
    for name in () if within else (*anagrams, *difflib.get_close_matches(column.name, by_name, cutoff=_LIKENESS)):
        is_numeric = any(map(readings, table.cells(column)))
        if is_numeric or not isinstance(by_name[name], Number) or takes_any(table, column, by_name[name]):
            raise InputError(
                f"{table.source}: unknown column {column.heading!r}; did you mean {name!r}? "
                f"Correct it, or to keep it as a label, {remedy(column.heading, column.name)}"
            )
    around = [name for name in by_name if column.words < set(name.split("_")) or name.startswith(column.name)]
    for name in (*within, *(around if len(column.name) > 2 and column.name not in _EVERYDAY else ())):
        # Whatever its numbers, since the rest of the heading may be a unit that would bring them into range.
        is_lead = column.name.startswith(f"{name}_") and isinstance(by_name[name], Number)
        if (is_lead and any(map(readings, table.cells(column)))) or takes_any(table, column, by_name[name]):
            warn(
                f"{table.source}: the column {column.heading!r} is only a label; if it holds {name}, "
                f"{remedy(column.heading, name)}, and if not, rename it to itself"
            )
            return


def takes_any(table: FileTable, column: Column, parameter: Parameter) -> bool:
    """Whether one of the column's first cells is a value of the parameter. Free text tells nothing, so never is."""
    for row in table.rows[:20] if isinstance(parameter, Number | Choice | Date) else ():
        with suppress(InputError):
            if table.values(parameter, [(row, column)], quietly=True) != (None,):
                return True
    return False
