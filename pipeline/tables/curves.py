"""Zero curves from EIOPA's workbook, from one of its sheets, or from a table of maturity and rate."""

from pathlib import Path

import numpy as np

from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Number
from cocogrid.core.units import Unit, show
from cocogrid.tables import eiopa
from cocogrid.tables.numbers import readings
from cocogrid.tables.reader import find_table, read_sheets
from cocogrid.tables.sheet import Sheet
from cocogrid.tables.table import Column, FileTable

_MATURITY = Number("maturity", 1, "Years to payment", unit=Unit.YEARS, low=0, high=1000)
_RATE = Number("rate", 0, "Zero rate", unit=Unit.PERCENT, low=-0.1, high=1, below_high=True)
_ALIASES = {
    **dict.fromkeys(("maturities", "term", "tenor", "year", "years"), "maturity"),
    **dict.fromkeys(("rates", "zero", "zero_rate", "spot", "spot_rate", "interest_rate", "yield"), "rate"),
}
# A bare rate above this is far more likely a percentage that lacks its sign.
_HIGHEST_BARE_RATE = 0.25


def read_curve(
    path: Path, curve_region: str = "Euro", curve_adjustment: str = "no_va", curve_compounding: str = "annual"
) -> np.ndarray:
    """Rows of (maturity, rate, 1 if annually compounded), by rising maturity."""
    for sheet in read_sheets(path, preferred=eiopa.SHEETS[curve_adjustment]):
        if table := find_table(sheet, ("maturity", "rate"), aliases=_ALIASES) or _find_bare_table(sheet):
            rates = _read_rates(table, "rate", annual=curve_compounding == "annual")
            _refuse_bare_percentages(table)
            return rates
        if table := eiopa.find_region(sheet, curve_region, curve_adjustment):
            return _read_rates(table, list(table.columns)[1], annual=True)
    raise InputError(
        f"{path} holds no curve; give EIOPA's workbook of term structures, one of its sheets as CSV, "
        "or a table with the columns maturity and rate"
    )


def _read_rates(table: FileTable, column: str, *, annual: bool) -> np.ndarray:
    points = sorted(zip(table.distinct_values(_MATURITY), table.values(_RATE, column), strict=True))
    return np.array([(maturity, rate, annual) for maturity, rate in points], np.float64)


def _refuse_bare_percentages(table: FileTable) -> None:
    for row, cell, rate in zip(table.rows, table.texts("rate"), np.array(table.values(_RATE)), strict=True):
        if rate > _HIGHEST_BARE_RATE and not (table.columns["rate"].unit or "%" in cell or "bp" in cell.lower()):
            remedy = f"head the column 'rate (%)' if it holds percentages, or else write {show(rate, Unit.PERCENT)}"
            raise table.error(row, "rate", f"{cell} looks like {cell}% without its sign; {remedy}")


def _find_bare_table(sheet: Sheet) -> FileTable | None:
    """Two columns of numbers with no header."""
    filled = [position for row in sheet.rows[:1] for position, cell in enumerate(row.cells) if cell]
    if len(filled) != 2 or not all(readings(sheet.rows[0].cells[position]) for position in filled):
        return None
    return FileTable(sheet, [Column("maturity", filled[0]), Column("rate", filled[1])], sheet.rows)
