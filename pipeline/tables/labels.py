"""Columns that are no parameter: kept as labels, unless they look like a parameter gone astray."""

import difflib
import re
from collections.abc import Collection, Iterable, Sequence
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
from cocogrid.tables.sheet import UnsavedFormula, clean_text
from cocogrid.tables.table import FileTable, is_blank

_LONGEST_NAME = 60
_LIKENESS = 0.8
_NUMBER = Number("label", 0, "", low=-1e300, high=1e300, quantity=Quantity.AMOUNT)
_DATE = Date("label", None, "", tenors=False)
_IDENTIFIERS = {"id", "code", "cusip", "sedol", "wkn", "lei", "ticker", "cik"}
_CODE = re.compile(r"0\d+|\d{16,}")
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
    texts = [row.cell(column.position) for row in filled]
    # A label's number stays as its heading counts it, unless cells have scales of their own.
    own_scale = any(re.search(r"\d ?[kmbt](?!p)", text, re.IGNORECASE) for text in texts)
    counted = column if own_scale or column.unit in ("%", "bp") else column._replace(unit="")
    is_numeric = all(map(readings, texts)) and not (column.words & _IDENTIFIERS or any(map(_CODE.fullmatch, texts)))
    if texts and (is_numeric or not any(map(readings, texts))):
        try:
            values = table.values(_NUMBER if is_numeric else _DATE, [(row, counted) for row in filled], quietly=True)
        except InputError as error:
            if is_numeric and "ambiguous" in str(error):
                warn(f"{error}; the column is kept as text")
        else:
            if len({getattr(value, "in_millions", False) for value in values if value}) < 2:
                by_row = {
                    row.number: float(each) if is_numeric else each for row, each in zip(filled, values, strict=True)
                }  # type: ignore[arg-type]
                marks = " ".join((column.unit, texts[0])).lower() if is_numeric else ""
                unit = Unit.PERCENT if "%" in marks else Unit.BASIS_POINTS if "bp" in marks else Unit.PLAIN
                return Label(column.heading, unit, tuple(by_row.get(row.number) for row in table.rows))
    for row, cell in zip(table.rows, cells, strict=True):
        if isinstance(cell, UnsavedFormula):
            warn(str(table.error(row, column, "a formula has no saved result, so its column is kept as text")))
            break
    return Label(column.heading, Unit.PLAIN, tuple(clean_text(cell)[:MAX_TEXT_LENGTH] or None for cell in cells))


def check_label(table: FileTable, column: Column, absent: Iterable[Parameter]) -> None:
    """Refuse a likely misspelling of a parameter that the table lacks, and warn of what may be another name for one."""
    by_name = {parameter.name: parameter for parameter in absent}
    anagrams = [name for name in by_name if sorted(name) == sorted(column.name)]
    remedy = 'under [cases] write rename = {{ "{0}" = "{1}" }}'.format
    for name in (*anagrams, *difflib.get_close_matches(column.name, by_name, cutoff=_LIKENESS)):
        if (
            not isinstance(by_name[name], Number)
            or any(map(readings, table.cells(column)))
            or takes_any(table, column, by_name[name])
        ):
            raise InputError(
                f"{table.source}: unknown column {column.heading!r}; did you mean {name!r}? "
                f"Correct it, or to keep it as a label, {remedy(column.heading, column.name)}"
            )
    for name, parameter in by_name.items() if column.name not in _EVERYDAY else ():
        words = set(name.split("_"))
        is_akin = (
            words <= column.words or column.words <= words or (len(column.name) > 2 and name.startswith(column.name))
        )
        if is_akin and takes_any(table, column, parameter):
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
