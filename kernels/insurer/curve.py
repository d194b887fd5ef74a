"""Discount curves and their regulatory shocks."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.insurer import regulation
from cocogrid.kernels.insurer.regulation import Rules
from cocogrid.kernels.numerics.falls import annuity


class Curve(NamedTuple):
    rates: np.ndarray  # zero rates of years 1, 2, ... as quoted; the last one holds for all later years
    annual: bool  # compounded annually, else continuously


class Shocks(NamedTuple):
    """The rules, and how the 2027 ones extrapolate the shocked curve."""

    rules: int
    first_smoothing_point: float
    convergence: float
    ultimate_forward_rate: float


@linked
def read_shocks(cell: Record) -> Shocks:
    return Shocks(cell.rules, float(cell.first_smoothing_point), cell.convergence, cell.ultimate_forward_rate)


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
    """The years around `time`, each with its weight in log P(time), which is linear between them."""
    before = np.floor(time) if time > 0.0 else 0.0
    part = max(time - before, 0.0)
    return (before, 1.0 - part), (before + 1.0, part)


@linked
def discount(curve: Curve, time: float) -> float:
    exponent = 0.0
    for year, weight in _whole_years(time):
        exponent -= weight * year * _continuous(_quoted_rate(curve, year), curve.annual)
    return math.exp(exponent)


@linked
def _liquid_moves(curve: Curve, year: float, rules: int) -> tuple[float, float]:
    """The rise of -log P(year) under the up shock and under the down shock of the table."""
    rate = _quoted_rate(curve, year)
    up, down = shocked_rates(rate, year, rules)
    base = _continuous(rate, curve.annual)
    return year * (_continuous(up, curve.annual) - base), year * (_continuous(down, curve.annual) - base)


@linked
def _moves(curve: Curve, year: float, shocks: Shocks) -> tuple[float, float]:
    """The same for any whole year. The extrapolation is linear in its two forward rates, so only their moves count."""
    point = shocks.first_smoothing_point
    if shocks.rules == Rules.ORIGINAL or year <= point:
        return _liquid_moves(curve, year, shocks.rules)
    up, down = _liquid_moves(curve, point, shocks.rules)
    earlier_up, earlier_down = _liquid_moves(curve, point - 1.0, shocks.rules)
    liquid_years = annuity(shocks.convergence, year - point)
    ultimate_years = year - point - liquid_years
    ultimate_shock = regulation.ULTIMATE_FORWARD_SHOCK_2027 / (1.0 + shocks.ultimate_forward_rate)
    return (
        up + liquid_years * (up - earlier_up) + ultimate_years * math.log1p(ultimate_shock),
        down + liquid_years * (down - earlier_down) + ultimate_years * math.log1p(-ultimate_shock),
    )


@linked
def shock_returns(curve: Curve, time: float, shocks: Shocks) -> tuple[float, float]:
    """Relative change in the value of a payment due at `time`, under the up shock and under the down shock."""
    up_exponent = down_exponent = 0.0
    for year, weight in _whole_years(time):
        if weight > 0.0:
            up, down = _moves(curve, year, shocks)
            up_exponent -= weight * up
            down_exponent -= weight * down
    return math.expm1(up_exponent), math.expm1(down_exponent)


@linked
def shifted_curve(curve: Curve, shift: float) -> Curve:
    """With its continuous zero rates moved, and quoted as before."""
    rates = np.empty(len(curve.rates))
    for row, rate in enumerate(curve.rates):
        rates[row] = rate + ((1.0 + rate) * math.expm1(shift) if curve.annual else shift)
    return Curve(rates, curve.annual)


@linked
def shocked_curves(curve: Curve, shocks: Shocks, horizon: float) -> tuple[Curve, Curve]:
    """After the up shock and after the down shock, for a bond that must be repriced in full."""
    up, down = np.empty(math.ceil(horizon)), np.empty(math.ceil(horizon))
    for row in range(len(up)):
        year = row + 1.0
        rate, (rise, fall) = _continuous(_quoted_rate(curve, year), curve.annual), _moves(curve, year, shocks)
        up[row], down[row] = rate + rise / year, rate + fall / year
    return Curve(up, False), Curve(down, False)
