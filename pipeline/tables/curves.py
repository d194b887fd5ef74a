"""Zero curves from EIOPA's workbook, from one of its sheets, or from a table of maturity and rate."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cocogrid.errors import InputError
from cocogrid.parameters import Number
from cocogrid.tables.numbers import readings
from cocogrid.tables.reader import MAX_TITLE_ROWS, find_table, plain_name, read_sheets
from cocogrid.tables.sheet import Row, Sheet
from cocogrid.tables.table import Column, FileTable
from cocogrid.units import Unit, parse_number

_MATURITY = Number("maturity", 1, "Years to payment", unit=Unit.YEARS, low=0, high=1000)
_RATE = Number("rate", 0, "Zero rate", unit=Unit.PERCENT, low=-0.1, high=1, below_high=True)
_ALIASES = {
    **dict.fromkeys(("maturities", "term", "tenor", "year", "years"), "maturity"),
    **dict.fromkeys(("rates", "zero", "zero_rate", "spot", "spot_rate", "interest_rate", "yield"), "rate"),
}
_EIOPA_SHEETS = {"no_va": "RFR_spot_no_VA", "with_va": "RFR_spot_with_VA"}


def read_curve(
    path: Path, curve_region: str = "Euro", curve_adjustment: str = "no_va", curve_compounding: str = "annual"
) -> np.ndarray:
    """Rows of (maturity, rate, 1 if annually compounded), by rising maturity."""
    for sheet in read_sheets(path, preferred=_EIOPA_SHEETS[curve_adjustment]):
        if table := _find_eiopa_table(sheet, curve_region, curve_adjustment):
            return _read_rates(table, annual=True)
        if table := find_table(sheet, ("maturity", "rate"), aliases=_ALIASES) or _find_bare_table(sheet):
            return _read_rates(table, annual=curve_compounding == "annual")
    raise InputError(
        f"{path} holds no curve; give EIOPA's workbook of term structures, one of its sheets as CSV, "
        "or a table with the columns maturity and rate"
    )


def _read_rates(table: FileTable, *, annual: bool) -> np.ndarray:
    maturity_column, rate_column = ("maturity", "rate") if "rate" in table.columns else list(table.columns)[:2]
    maturities, rates = table.distinct_values(_MATURITY, maturity_column), table.values(_RATE, rate_column)
    return np.array(sorted(zip(maturities, rates, [annual] * len(rates), strict=True)), np.float64)


def _find_bare_table(sheet: Sheet) -> FileTable | None:
    """Two columns of numbers with no header."""
    filled = [position for row in sheet.rows[:1] for position, cell in enumerate(row.cells) if cell]
    if len(filled) != 2 or not all(readings(sheet.rows[0].cells[position]) for position in filled):
        return None
    return FileTable(sheet, [Column("maturity", filled[0]), Column("rate", filled[1])], sheet.rows)


def _find_eiopa_table(sheet: Sheet, region: str, adjustment: str) -> FileTable | None:
    """EIOPA's layout: a row of regions, rows of labelled fitting parameters, then a row for each maturity."""
    top = sheet.rows[:MAX_TITLE_ROWS]
    header = next((row for row in top if "euro" in map(plain_name, row.cells)), None)
    if header is None:
        return None
    labels = list(map(plain_name, header.cells)).index("euro") - 1
    below = sheet.rows[sheet.rows.index(header) + 1 :]
    start = next((index for index, row in enumerate(below) if labels >= 0 and readings(row.cell(labels))), None)
    if start is None:
        return None
    regions = {cell: position for position, cell in enumerate(header.cells) if cell and position > labels}
    name = _match_region(sheet, region, list(regions))
    if adjustment == "with_va":
        _require_adjustment(sheet, below[:start], labels)
    columns = [Column("maturity", labels), Column(name, regions[name])]
    rows = [Row(row.number, (row.cell(labels), row.cell(regions[name]))) for row in below[start:]]
    return FileTable(sheet, [column._replace(position=index) for index, column in enumerate(columns)], rows)


def _match_region(sheet: Sheet, region: str, regions: Sequence[str]) -> str:
    for name in regions:
        if plain_name(name) == plain_name(region):
            return name
    raise InputError(f"{sheet.source} has no curve_region {region!r}; choose from {'; '.join(regions)}")


def _require_adjustment(sheet: Sheet, fitting_rows: Sequence[Row], labels: int) -> None:
    cells = [cell for row in fitting_rows if plain_name(row.cell(labels)) == "va" for cell in row.cells]
    if not any(parse_number(number) for cell in cells for number in readings(cell).values()):
        raise InputError(f"{sheet.source} has no volatility adjustment; give the workbook or its sheet with one")
