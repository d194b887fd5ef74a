"""How central banks and treasuries lay out their curves, and what their numbers mean."""

import re
from enum import Enum
from typing import NamedTuple

from cocogrid.tables.headings import Column, words_of
from cocogrid.tables.series import Series
from cocogrid.tables.sheet import Row, Sheet

# Their workbooks' sheets, and their downloads' files, that hold the nominal zero curve.
PREFERRED = r"\d+_(?:nominal_)?spot_curve|.*term_structures_xlsx|.*glc_nominal.*"

_TREASURY_HEADING = re.compile(r"[\d.]+ (?:Mo|Month|Yr)|DGS\d+(?:MO)?", re.IGNORECASE)
_EITHER_ORDER = re.compile(r"(0?\d|1[012])/(0?\d|1[012])/(\d{4})")
_TREASURY_MONTHS = {1, 1.5, 2, 3, 4, 6, 12, 24, 36, 60, 84, 120, 240, 360}


class Rates(Enum):
    ANNUAL = "annual zero rate"
    CONTINUOUS = "continuous zero rate"
    SEMI_ANNUAL = "semi-annual zero rate"
    PAR = "bootstrapped semi-annual par yield"


class Publisher(NamedTuple):
    name: str
    region: str
    rates: Rates  # always in percent


def publisher_of(series: Series) -> Publisher | None:
    if isinstance(series.tenors, Column):
        return None
    if re.search(r"\bsv c ym sr\b", series.name):
        return Publisher("ECB", "Euro", Rates.CONTINUOUS)
    if re.search(r"\bUK\b.* spot curve", series.title, re.IGNORECASE):
        return Publisher("Bank of England", "United Kingdom", Rates.CONTINUOUS)
    months = {round(12 * tenor, 6) for tenor in series.tenors}
    # Its real yields, which start at five years, are no curve to discount on.
    is_own = months <= _TREASURY_MONTHS and len(months) > 3 and min(months) < 60 and series.date
    is_treasury = is_own or series.name == "dgs"
    says_zero = {"zero", "spot"} & words_of(series.name, series.title)
    if is_treasury and not says_zero and all(_TREASURY_HEADING.fullmatch(each.heading) for each in series.columns):
        return Publisher("US Treasury", "United States", Rates.PAR)
    return None


def plainly(sheet: Sheet) -> Sheet:
    """With what only its publisher's habits explain spelt out."""
    return _month_first(_widened(sheet))


def _month_first(sheet: Sheet) -> Sheet:
    """The Treasury's dates, which do not show their order before the 13th of the first month."""
    header = sheet.rows[0].cells[1:] if sheet.rows else ()
    if len(header) < 4 or not all(map(_TREASURY_HEADING.fullmatch, header)):
        return sheet
    dates = [match for row in sheet.rows[1:] if (match := _EITHER_ORDER.fullmatch(row.cell(0)))]
    if len(dates) < len(sheet.rows) - 1 or len({match[1] for match in dates}) > 1:
        return sheet
    rows = (
        row._replace(cells=(match.expand(r"\3-\1-\2"), *row.cells[1:]))
        for row, match in zip(sheet.rows[1:], dates, strict=True)
    )
    return sheet._replace(rows=(sheet.rows[0], *rows))


def _widened(sheet: Sheet) -> Sheet:
    """The ECB's other export, with a row for each observation, as its export with a row for each date."""
    header = sheet.rows[0].cells if sheet.rows else ()
    if not {"KEY", "TIME_PERIOD", "OBS_VALUE"} <= set(header):
        return sheet
    key, date, value = (header.index(name) for name in ("KEY", "TIME_PERIOD", "OBS_VALUE"))
    keys = list(dict.fromkeys(row.cell(key) for row in sheet.rows[1:]))
    days: dict[str, tuple[int, dict[str, str]]] = {}
    for row in sheet.rows[1:]:
        days.setdefault(row.cell(date), (row.number, {}))[1][row.cell(key)] = row.cell(value)
    rows = (Row(number, (day, *(values.get(each, "") for each in keys))) for day, (number, values) in days.items())
    return sheet._replace(rows=(Row(1, ("date", *keys)), *rows))
