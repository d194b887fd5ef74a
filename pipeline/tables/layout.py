"""Where on a sheet a table lies: its header below any titles, a row of units, and the remarks at its foot."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from cocogrid.core.errors import first_few
from cocogrid.tables.headings import Column, read_heading, read_unit
from cocogrid.tables.numbers import readings
from cocogrid.tables.sheet import Row, Sheet
from cocogrid.tables.table import FileTable

MAX_TITLE_ROWS = 100

_UNIT_ROW = ("unit", "units", "unit:", "units:")
_REMARK = re.compile(r"(?:data )?(?:sources?|notes?|nb|quellen?|disclaimer)\b[^:]{0,20}:|[*†‡©]|\(\w\) |\d\) ", re.I)


class Header(NamedTuple):
    sheet: Sheet
    depth: int  # how many rows lie above it
    columns: tuple[Column, ...]

    @property
    def titles(self) -> Sequence[Row]:
        return self.sheet.rows[: self.depth]

    @property
    def below(self) -> Sequence[Row]:
        return self.sheet.rows[self.depth + 1 :]

    def table(self) -> tuple[FileTable, Sequence[Row]]:
        """The table under this header, and the remarks that were left out of it."""
        header, columns = self.sheet.rows[self.depth], list(self.columns)
        rows = [row for row in self.below if row.cells != header.cells and not _is_comment(row)]
        if rows and (units := _units_in(rows[0], columns)):
            columns = [
                each._replace(unit=each.unit or unit, currency=each.currency or currency)
                for each, (unit, currency) in zip(columns, units, strict=True)
            ]
            del rows[0]
        rows, remarks = split_footer(rows)
        return FileTable(self.sheet, columns, rows), remarks


def headers(sheet: Sheet, spellings: Mapping[str, str]) -> Iterator[Header]:
    """The rows near the top, each read as if it were the header."""
    for index, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        if len(row.cells) > 1:
            columns = (read_heading(position, cell, spellings) for position, cell in enumerate(row.cells) if cell)
            if headed := tuple(column for column in columns if column.heading):
                yield Header(sheet, index, headed)


def split_footer(rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    """The rows of data, and the remarks after them. A name alone, as a file cut short may end, is no remark."""
    end = len(rows)
    for index in range(len(rows) - 1, 0, -1):
        first, *others = filter(None, rows[index].cells)
        is_apart = rows[index].number > rows[index - 1].number + 1
        if _REMARK.match(first) and (":" in first or not any(map(readings, others))):
            end = index
        elif any(map(readings, (first, *others))) or len(others) + 1 >= sum(map(bool, rows[0].cells)):
            break
        elif is_apart or (end == index + 1 and not others and first.count(" ") >= 3):
            end = index
    return list(rows[:end]), list(rows[end:])


def show_rows(sheet: Sheet, rows: Sequence[Row]) -> str:
    """Rows by their numbers and first words."""
    return first_few([f"{sheet.place(row)} ({next(filter(None, row.cells))[:30]})" for row in rows], 3)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(row.cells[1:])


def _units_in(row: Row, columns: Sequence[Column]) -> list[tuple[str, str]] | None:
    cells = [row.cell(column.position) for column in columns]
    units = [read_unit("" if cell.lower() in (*_UNIT_ROW, "-") else cell) for cell in cells]
    found = [unit for unit in units if unit]
    says_any = any(map(any, found)) or "-" in cells
    return found if len(found) == len(units) and says_any and not any(map(readings, cells)) else None
