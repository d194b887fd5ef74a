"""Rows of cells as a file holds them, before any of them means anything."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from cocogrid.core.errors import InputError
from cocogrid.core.size_caps import MAX_TABLE_CELLS

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


class StoredNumber(str):
    """A workbook's number, spelt with a decimal point whatever the locale shows."""


class UnsavedFormula(str):
    """A workbook's formula whose result is not in the file."""


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: tuple[str, ...]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""


class Sheet(NamedTuple):
    source: str  # how messages name it
    rows: tuple[Row, ...]
    delimiter: str | None = None  # of a text
    name: str = ""  # in a workbook
    is_transposed: bool = False
    ends_mid_line: bool = False  # a text with no last line feed

    def place(self, row: Row, column: object = None) -> str:
        """A row or a cell, as the file's user would look for it."""
        along, across = ("column", "row") if self.is_transposed else ("row", "column")
        return f"{along} {row.number}" + ("" if column is None else f", {across} {column}")

    def transposed(self) -> "Sheet | None":
        """With its columns as rows; None if that would be too large to be a table."""
        width = max((len(row.cells) for row in self.rows), default=0)
        if not self.rows or width * len(self.rows) > MAX_TABLE_CELLS:
            return None
        columns = (Row(index + 1, tuple(row.cell(index) for row in self.rows)) for index in range(width))
        return self._replace(rows=tuple(each for each in columns if any(each.cells)), is_transposed=True)


def clean_text(cell: str) -> str:
    """A name or label, without the apostrophe that kept a spreadsheet from running it as a formula."""
    return re.sub("^'(?=[-=+@])", "", unicodedata.normalize("NFC", " ".join(cell.split())))


def check_cell_count(source: str, count: int) -> None:
    if count > MAX_TABLE_CELLS:
        raise InputError(f"{source} has more than {MAX_TABLE_CELLS:,} cells, the limit for a table")


def collect_rows(source: str, lines: Iterable[tuple[int, Iterable[str]]]) -> tuple[Row, ...]:
    """The numbered lines that hold anything, with their cells trimmed."""
    rows, count = [], 0
    for number, line in lines:
        cells = tuple(cell if type(cell) is not str else _INVISIBLE.sub("", cell).strip() for cell in line)
        count += len(cells) + 1
        check_cell_count(source, count)
        if any(cells):
            rows.append(Row(number, cells))
    return tuple(rows)
