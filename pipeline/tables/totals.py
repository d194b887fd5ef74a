"""Rows that sum or average the others, and so are no case of their own."""

import math
import re
from collections.abc import Sequence
from typing import Literal

from cocogrid.core.notices import warn
from cocogrid.core.spellings import Quantity, read_number
from cocogrid.tables.headings import Column
from cocogrid.tables.layout import show_rows
from cocogrid.tables.numbers import readings
from cocogrid.tables.sheet import Row
from cocogrid.tables.table import FileTable

Totals = Literal["drop", "keep"]

_TOTAL = re.compile(r"\b(?:(?:sub-?)?tota(?:ls?|le|al|ux)|sum|summe|gesamt|insgesamt)\b", re.IGNORECASE)
_AVERAGE = re.compile(r"\b(?:average|avg|mean|median)\b", re.IGNORECASE)
_ONLY_AVERAGE = re.compile(rf"(?:(?:weighted|simple|peers?|group|sector|industry|sample) )*{_AVERAGE.pattern}", re.I)
_ROUNDING = 2e-3


def find_totals(table: FileTable, names: Column | None, choice: Totals | None, setting: str) -> list[Row]:
    """The rows to leave out. Unless the user has chosen, only those that are called a total and add up."""
    if choice == "keep":
        return []
    columns = [column for column in table.columns if column != names]

    def name(row: Row) -> str:
        return row.cell(names.position) if names else ""

    called = [row for row in table.rows if _TOTAL.search(name(row)) or _AVERAGE.search(name(row))]
    numbers = {row.number for row in called}
    parts = [row for row in table.rows if row.number not in numbers]
    certain, likely = [], []
    for row in called if parts and len(called) <= 100 else ():
        start = max((each.number for each in called if each.number < row.number), default=0)
        section = [each for each in parts if start < each.number < row.number]
        if _AVERAGE.search(name(row)):
            is_plain = choice or (len(parts) > 1 and _ONLY_AVERAGE.fullmatch(name(row)))
            likely += [row] if is_plain or _count_sums(row, parts, columns, len(parts)) else []
        elif _count_sums(row, parts, columns) or _count_sums(row, section, columns):
            certain.append(row)
        elif choice or _TOTAL.fullmatch(name(row)):
            likely.append(row)
    for row, others in ((parts[0], parts[1:]), (parts[-1], parts[:-1])) if names and len(parts) > 2 else ():
        if (sums := _count_sums(row, others, columns)) and not name(row):
            certain.append(row)
        elif sums > 2:
            likely.append(row)
    if choice:
        return certain + likely
    remedy = f'give {setting} as "drop" or "keep"'
    if certain:
        warn(f"{table.source}: {show_rows(table.sheet, certain)} sums other rows, and is left out; {remedy}")
    if likely:
        warn(f"{table.source}: {show_rows(table.sheet, likely)} looks like a summary, but is read as a case; {remedy}")
    return certain


def _count_sums(total: Row, parts: Sequence[Row], columns: Sequence[Column], divisor: int = 1) -> int:
    """In how many columns the row is the others' sum, under either decimal mark."""

    def number(row: Row, column: Column, mark: str) -> float:
        text = readings(row.cell(column.position)).get(mark, "0")
        try:
            return read_number(text, Quantity.AMOUNT)
        except ValueError:
            return 0.0

    def adds_up(column: Column, mark: str) -> bool:
        stated = number(total, column, mark) * divisor
        return bool(stated) and math.isclose(stated, sum(number(row, column, mark) for row in parts), rel_tol=_ROUNDING)

    return sum(adds_up(column, ".") or adds_up(column, ",") for column in columns)
