"""Discount curves and their regulatory shocks."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.insurer import regulation
from cocogrid.kernels.insurer.regulation import Rules


class Curve(NamedTuple):
    rates: np.ndarray  # zero rates of years 1, 2, ... as quoted; the last one holds for all later years
    annual: bool  # compounded annually, else continuously


@linked
def select_curve(tables: np.ndarray, index: int, flat_rate: float) -> Curve:
    """A cell's curve among the `curve` parameter's tables, or the continuous `flat_rate` if it names none."""
    years = 1
    while index >= 0 and years < tables.shape[1] and not math.isnan(tables[index, years, 1]):
        years += 1
    rates = np.empty(years)
    for row in range(years):
        rates[row] = tables[index, row, 1] if index >= 0 else flat_rate
    return Curve(rates, index >= 0 and tables[index, 0, 2] == 1.0)


@linked
def shocked_rates(rate: float, year: float, rules: int) -> tuple[float, float]:
    """A whole year's zero rate after the up shock and after the down shock."""
    row = int(min(year, regulation.LAST_SHOCK_YEAR))
    if rules == Rules.ORIGINAL:
        up = rate + max(regulation.SHOCKS_2015[row, 0] * rate, regulation.LEAST_RISE_2015)
        return up, rate * (1.0 - regulation.SHOCKS_2015[row, 1]) if rate > 0.0 else rate
    up = rate * (1.0 + regulation.SHOCKS_2027[row, 0]) + regulation.SHOCKS_2027[row, 1]
    down = rate * (1.0 - regulation.SHOCKS_2027[row, 2]) - regulation.SHOCKS_2027[row, 3]
    return up, max(down, regulation.FLOOR_2027[row])


@linked
def _quoted_rate(curve: Curve, year: float) -> float:
    return curve.rates[int(min(max(year, 1.0), len(curve.rates))) - 1]


@linked
def _continuous(rate: float, annual: bool) -> float:
    return math.log1p(rate) if annual else rate


@linked
def _whole_years(time: float) -> tuple[tuple[float, float], tuple[float, float]]:
    """The years around `time`, each with its zero rate's weight in -log P(time), which is linear between them."""
    before = np.floor(time) if time > 0.0 else 0.0
    part = max(time - before, 0.0)
    return (before, (1.0 - part) * before), (before + 1.0, part * (before + 1.0))


@linked
def discount(curve: Curve, time: float) -> float:
    exponent = 0.0
    for year, weight in _whole_years(time):
        exponent -= weight * _continuous(_quoted_rate(curve, year), curve.annual)
    return math.exp(exponent)


@linked
def shock_returns(curve: Curve, time: float, rules: int) -> tuple[float, float]:
    """Relative change in the value of a payment due at `time`, under the up shock and under the down shock."""
    up_exponent = down_exponent = 0.0
    for year, weight in _whole_years(time):
        rate = _quoted_rate(curve, year)
        up, down = shocked_rates(rate, year, rules)
        base = _continuous(rate, curve.annual)
        up_exponent += weight * (base - _continuous(up, curve.annual))
        down_exponent += weight * (base - _continuous(down, curve.annual))
    return math.expm1(up_exponent), math.expm1(down_exponent)
