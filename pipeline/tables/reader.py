"""The one reader of users' tables, be they CSV, TSV or xlsx.

table = read_table(path, required=("maturity", "spread"), aliases={"tenor": "maturity"})
spreads = table.values(Number("spread", 0, "Par spread", unit=Unit.BASIS_POINTS, low=0, high=1))
raise table.error(table.rows[2], "spread", "is below the one before")
"""

import re
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from cocogrid.core.errors import InputError
from cocogrid.core.size_caps import MAX_TABLE_BYTES
from cocogrid.tables.delimited import split_text
from cocogrid.tables.sheet import Row, Sheet
from cocogrid.tables.table import Column, FileTable
from cocogrid.tables.text import decode, read_bytes

MAX_TITLE_ROWS = 100

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_UNIT_IN_HEADING = re.compile(r"(.+?)(?:_in)?_(%|percent|pct|bps?|years|yrs)")
_UNITS = {"%": "%", "percent": "%", "pct": "%", "bp": "bp", "bps": "bp"}


def read_table(
    path: Path, required: Collection[str], optional: Collection[str] = (), aliases: Mapping[str, str] | None = None
) -> FileTable:
    """The table under the header that names the `required` columns. `aliases` maps other headings to these names."""
    for sheet in read_sheets(path):
        if table := find_table(sheet, required, optional, aliases):
            return table
    raise InputError(f"{path} needs a header row of two or more columns, among them {' and '.join(required)}")


def read_sheets(path: Path, preferred: str | None = None) -> Iterator[Sheet]:
    """Where a table may be: the `preferred` sheet, or else every sheet, or each way to split a text."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{path} is an xls workbook or has a password; save it as xlsx without one, or as CSV")
    if data.startswith(_ZIP):
        from cocogrid.tables.workbook import read_sheet, sheet_names

        names = sheet_names(data, str(path))
        chosen = [name for name in names if preferred and plain_name(name) == plain_name(preferred)]
        return (read_sheet(data, str(path), name) for name in chosen or names)
    if not (text := decode(data, path)).strip():
        raise InputError(f"{path} is empty")
    return split_text(text, str(path))


def plain_name(heading: str) -> str:
    """`Senior Debt`, `senior-debt` and `SENIOR_DEBT:` are all senior_debt."""
    return "_".join(re.findall(r"[^\W_]+|%", heading.casefold()))


def find_table(
    sheet: Sheet, required: Collection[str], optional: Collection[str] = (), aliases: Mapping[str, str] | None = None
) -> FileTable | None:
    """The sheet's table, if it has one. Of the rows that could be its header, that with most known names is."""
    known = {name: name for name in (*required, *optional)} | dict(aliases or {})
    spellings = {heading.replace("_", ""): name for heading, name in known.items()}
    best, best_count = None, 0
    for position, row in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        columns = [_read_heading(index, cell, spellings) for index, cell in enumerate(row.cells) if cell]
        names = {column.name for column in columns}
        if len(columns) > 1 and names >= set(required) and (count := len(names & known.keys())) > best_count:
            best, best_count = (position, columns), count
    if best is None:
        return None
    position, columns = best
    header = sheet.rows[position]
    rows = tuple(row for row in sheet.rows[position + 1 :] if row.cells != header.cells and not _is_comment(row))
    return FileTable(sheet, columns, rows)


def _read_heading(index: int, heading: str, spellings: Mapping[str, str]) -> Column:
    name, unit = plain_name(heading), ""
    if name.replace("_", "") not in spellings and (match := _UNIT_IN_HEADING.fullmatch(name)):
        name, unit = match[1], _UNITS.get(match[2], "")
    return Column(spellings.get(name.replace("_", ""), name or heading), index, unit)


def _is_comment(row: Row) -> bool:
    return row.cells[0].startswith("#") and not any(row.cells[1:])
