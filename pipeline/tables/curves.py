"""Zero curves from EIOPA, from central banks, or from a user's own table."""

import re
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from cocogrid.core.errors import InputError
from cocogrid.core.notices import warn
from cocogrid.core.parameters import Number
from cocogrid.core.units import Unit, show
from cocogrid.tables import eiopa, publishers, regions
from cocogrid.tables.account import record
from cocogrid.tables.choosing import choices, describe, label_of, named, nothing_found, on_date, only_one, prefer
from cocogrid.tables.headings import plain_name, words_of
from cocogrid.tables.par_yields import bootstrap
from cocogrid.tables.publishers import Rates, publisher_of
from cocogrid.tables.reader import read_sheets
from cocogrid.tables.series import Series, Terms, find_series
from cocogrid.tables.sheet import Sheet

DEFAULT_REGION = "Euro"

_TERMS = Terms(
    Number("maturity", 1, "Years to payment", unit=Unit.YEARS, low=0, high=1000),
    Number("rate", 0, "Zero rate", unit=Unit.PERCENT, low=-0.1, high=1, below_high=True, usual=(-0.02, 0.12)),
    ("rate", "rates", "zero", "zero rate", "spot", "spot rate", "interest rate", "yield"),
)
_ZERO = {"zero", "spot"}
_RATE_WORDS = {*_ZERO, "rate", "rates", "yield", "yields", "rfr", "curve"}
_OTHER_RATES = {"forward", "forwards", "fwd", "fwds", "par", "swap", "swaps", "discount", "factor", "df", "py", "if"}
_OTHER_TITLES = {"forward", "forwards", "par"}
_NEVER = {"real", "inflation", "shock", "shocked", "change", "spread"}
# A bare rate above this is far more likely a percentage that lacks its sign.
_HIGHEST_BARE_RATE = 0.25
# No market's curve has stayed this near zero, but fractions do when they are read as percentages.
_LEAST_HIGHEST_RATE = 0.001


def read_curve(
    path: Path,
    curve_region: str = DEFAULT_REGION,
    curve_adjustment: str = "no_va",
    curve_compounding: str = "annual",
    curve_date: str | None = None,
    valuation_date: str | None = None,
) -> np.ndarray:
    """Rows of (maturity, zero rate, 1 if annually compounded), by rising maturity."""
    found: list[Series] = []
    sheets = []
    for sheet in read_sheets(path, f"{plain_name(eiopa.SHEETS[curve_adjustment])}|{publishers.PREFERRED}"):
        if not found and (series := eiopa.find_region(sheet, curve_region, curve_adjustment)):
            if words_of(path.stem) & {"shock", "shocked"} and not sheet.name:
                warn(f"{path} is named as a shocked curve, and the shocks would come on top; give the base curve")
            series = on_date([series], curve_date, None)
            return _read_rates(path, series, "EIOPA", Rates.ANNUAL, curve_compounding)
        if not any(each.table.source == sheet.source for each in found):
            found += _find_series(sheet)
        sheets.append(sheet)
    history = _choose(found, path, curve_region, curve_adjustment) if found else []
    if not history:
        raise InputError(
            f"{nothing_found(path, sheets, _TERMS)}. Give zero rates under the headings maturity and rate, "
            "or a file as EIOPA, the ECB, the Bank of England or the US Treasury publishes it"
        )
    series = on_date(history, curve_date, valuation_date)
    if publisher := publisher_of(series):
        return _read_rates(path, series, publisher.name, publisher.rates, curve_compounding, "%")
    if not words_of(series.name, series.title) & _ZERO and (other := words_of(series.title) & _OTHER_TITLES):
        warn(f"{series.table.source} is read as zero rates, but its title says {min(other)}; give the spot curve")
    return _read_rates(path, series, "", _compounding(series, curve_compounding), curve_compounding)


def _compounding(series: Series, asked: str) -> Rates:
    """Continuous if that is asked for, and else what a heading, a column or a title says."""
    stated = [
        row.cell(each.position) for each in series.table.columns if "compounding" in each.words for row in series.rows
    ]
    for words in (words_of(series.name), words_of(*stated), words_of(series.title)):
        if asked == "continuous" or words & {"continuous", "continuously", "cont"}:
            return Rates.CONTINUOUS
        if words & {"semi", "semiannual", "semiannually"}:
            return Rates.SEMI_ANNUAL
        if words & {"annual", "annually"}:
            break
    return Rates.ANNUAL


# An axis of dates or regions asks again and again.
@lru_cache(maxsize=4)
def _find_series(sheet: Sheet) -> list[Series]:
    return find_series(publishers.plainly(sheet), _TERMS)


def _choose(found: Sequence[Series], path: Path, region: str, adjustment: str) -> list[Series]:
    """The dates of the one curve that is meant; none if the file has no zero rates."""
    if not (curves := list(filter(_holds_zero_rates, {label_of(each): each for each in found}.values()))):
        if any(each.is_across for each in found):
            raise InputError(f"{path} holds {choices(found)}, but no nominal zero rates; give its spot curve")
        return []
    adjusted = [each for each in curves if _is_adjusted(each, path)]
    if adjustment == "with_va" and not adjusted:
        raise InputError(
            f"{path} has no curve with the volatility adjustment, only {choices(curves)}; leave with_va out"
        )
    curves = adjusted if adjustment == "with_va" else [each for each in curves if each not in adjusted] or curves
    if region == DEFAULT_REGION:  # which a file need not name
        curves = prefer(curves, lambda each: each.columns[0].known, bool)
        rates = prefer(curves, lambda each: each.columns[0].known, lambda each: words_of(each.name) & _RATE_WORDS)
        chosen = named(curves, region, path) or rates or (curves if len(curves) > 1 else [])
        if not chosen and regions.is_known(curves[0].name):
            raise InputError(f"{path} has only the curve {choices(curves)}; choose it with curve_region")
    else:
        published = [each for each in curves if (by := publisher_of(each)) and regions.is_same(by.region, region)]
        if not (chosen := named(curves, region, path) or published):
            raise InputError(f"{path} has no curve_region {region!r}, only {choices(curves)}; choose one, or give none")
    if not (
        chosen := prefer(chosen, lambda each: each.columns[0].known, lambda each: words_of(each.name) & _ZERO, bool)
    ):
        return []
    labels = set(map(label_of, only_one(chosen, path, "curve_region")))
    return [each for each in found if label_of(each) in labels]


def _holds_zero_rates(series: Series) -> bool:
    if series.columns[0].known and not series.is_across:
        return True
    words = words_of(series.name, *((series.title, series.table.sheet.name) if series.is_across else ()))
    return not words & _NEVER and (bool(words & _ZERO) or not words & _OTHER_RATES)


def _is_adjusted(series: Series, path: Path) -> bool:
    for text in map(plain_name, (series.name, series.table.sheet.name, series.title, path.stem)):
        if match := re.search(r"(?:^|_)(no_|without_|ex_|excl_)?(?:va|volatility_adjust[a-z]+)(?:_|$)", text):
            return not match[1]
    return False


def _read_rates(
    path: Path, series: Series, publisher: str, kind: Rates, compounding: str, unit: str = ""
) -> np.ndarray:
    if compounding == "continuous" and kind is not Rates.CONTINUOUS:
        warn(f"curve_compounding has no effect, as {path} holds {publisher}'s {kind.value}s")
    quotes = series.quotes(_TERMS, unit)
    tenors, places = np.array([quote[0] for quote in quotes]), [quote[1:] for quote in quotes]
    rates = np.array(series.table.values(_TERMS.value, places, quietly=True))
    for (row, column), rate in zip(places, rates, strict=True):
        cell = row.cell(column.position)
        if rate > _HIGHEST_BARE_RATE and not (column.unit or "%" in cell or "bp" in cell.lower()):
            remedy = f"put (%) in the heading if it holds percentages, or else write {show(rate, Unit.PERCENT)}"
            raise series.table.error(row, column, f"{cell} looks like {cell}% without its sign; {remedy}")
    if not publisher:
        series.table.values(_TERMS.value, places)
    is_bare = all(row.cell(column.position)[-1].isdigit() and column.unit for row, column in places)
    if is_bare and tenors[-1] >= 10 and 0 < (highest := np.abs(rates).max()) < _LEAST_HIGHEST_RATE:
        warn(
            f"{series.table.source}: no rate is above {show(float(highest), Unit.PERCENT)}; if the cells are "
            "fractions, head them as zero rates with no unit, and if not, put the unit in each cell"
        )
    record(path, "; ".join(filter(None, (publisher, describe(series, list(tenors), kind.value)))))
    if kind is Rates.PAR:
        tenors, rates = _zero_rates(series, tenors, rates)
    if kind is Rates.SEMI_ANNUAL:
        rates += rates**2 / 4
    return np.column_stack([tenors, rates, np.full(len(tenors), kind is not Rates.CONTINUOUS)])


def _zero_rates(series: Series, tenors: np.ndarray, yields: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Annually compounded, at the quoted tenors and at every quarter, so that no later interpolation moves a coupon."""
    with np.errstate(all="ignore"):
        logs = bootstrap(list(tenors), list(yields))
    if not np.isfinite(logs).all():
        raise series.table.error(series.rows[0], "of yields", "no discount factors give these par yields; check them")
    times = np.union1d(tenors, np.arange(0.25, tenors[-1], 0.25))
    return times, np.expm1(-np.interp(times, (0, *tenors), (0, *logs)) / times)
