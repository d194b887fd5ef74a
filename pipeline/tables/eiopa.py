"""EIOPA's layout: a row of regions, labelled rows of fitting parameters, then a row for each maturity."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress

from cocogrid.core.errors import InputError
from cocogrid.tables import regions
from cocogrid.tables.headings import Column, plain_name
from cocogrid.tables.layout import MAX_TITLE_ROWS, split_footer
from cocogrid.tables.numbers import readings
from cocogrid.tables.series import Series
from cocogrid.tables.sheet import Row, Sheet
from cocogrid.tables.table import FileTable

SHEETS = {"no_va": "RFR_spot_no_VA", "with_va": "RFR_spot_with_VA"}

_FITTING = ("coupon_freq", "llp", "convergence", "ufr", "alpha", "cra", "va")
_IDENTIFIER = re.compile(r"[A-Z]+_(\d\d?)_(\d\d?)_(\d{4})_[A-Z]+_LLP_")


def find_region(sheet: Sheet, region: str, adjustment: str) -> Series | None:
    """The region's curve, if the sheet has this layout."""
    top = sheet.rows[:MAX_TITLE_ROWS]
    header = next((row for row in top if "euro" in map(str.lower, row.cells)), None)
    below = sheet.rows[top.index(header) + 1 :] if header else ()
    if not header or (labels := _label_position(below[:10], [cell.lower() for cell in header.cells])) is None:
        return None  # without fitting parameters it is some other table, of unknown compounding
    start = next((index for index, row in enumerate(below) if readings(row.cell(labels))), None)
    positions = {cell: position for position, cell in enumerate(header.cells) if cell and position > labels}
    if not start:
        return None
    _check_adjustment(sheet, adjustment, [row for row in below[:start] if plain_name(row.cell(labels)) == "va"])
    name = _match_region(sheet, region, list(positions))
    pairs = (Row(row.number, (row.cell(labels), row.cell(positions[name]))) for row in below[start:])
    rows, remarks = split_footer([row for row in pairs if any(row.cells)])
    columns = [Column("maturity", 0, known=True), Column(name, 1, name, known=True)]
    date = _date_of([row.cell(positions[name]) for row in below[:start]])
    return Series(FileTable(sheet, columns, rows), rows, columns[1:], columns[0], name, date, remarks=remarks)


def _label_position(rows: Sequence[Row], header: Sequence[str]) -> int | None:
    """The column of the fitting parameters' names and the maturities. Row numbers may come before it."""
    euro = header.index("euro")
    for row in rows:
        for position, cell in enumerate(row.cells[:euro]):
            if plain_name(cell) in _FITTING:
                return position
    return euro - 1 if euro and any(_IDENTIFIER.match(row.cell(euro)) for row in rows) else None


def _date_of(cells: Sequence[str]) -> datetime.date | None:
    for match in filter(None, map(_IDENTIFIER.match, cells)):
        with suppress(ValueError):
            return datetime.date(*map(int, reversed(match.groups())))
    return None


def _match_region(sheet: Sheet, region: str, names: Sequence[str]) -> str:
    exact = [name for name in names if plain_name(name) == plain_name(region)]
    if len(matches := exact or [name for name in names if regions.is_same(name, region)]) != 1:
        raise InputError(f"{sheet.source} has no curve_region {region!r}; choose from {'; '.join(names)}")
    return matches[0]


def _check_adjustment(sheet: Sheet, adjustment: str, adjustment_rows: Sequence[Row]) -> None:
    wanted, name = SHEETS[adjustment], plain_name(sheet.name)
    if name == plain_name(wanted):
        return
    if name.endswith(("no_va", "with_va", "shock_up", "shock_down")):
        raise InputError(f"{sheet.source} is not {wanted}, which curve_adjustment = {adjustment} needs; add that sheet")
    cells = (cell for row in adjustment_rows for cell in row.cells[[*map(plain_name, row.cells)].index("va") :])
    if adjustment == "with_va" and not any(readings(cell) and re.search("[1-9]", cell) for cell in cells):
        raise InputError(f"{sheet.source} has no volatility adjustment; give the workbook, or its sheet {wanted}")
