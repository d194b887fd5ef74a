"""The insurer's capital for a CoCo bought at par, perpetual or dated, whose shares are sold at conversion."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, Records, linked
from cocogrid.kernels.compiler.vectors import (
    WIDTH,
    load,
    store,
)
from cocogrid.kernels.insurer.capital import capital_figures, read_wanted, store_capital
from cocogrid.kernels.insurer.curve import Curve, select_curve, shock_returns
from cocogrid.kernels.insurer.holdings import (
    Charges,
    Insurer,
    Scenarios,
    Sensitivity,
    is_overinvested,
    ranked_scenarios,
    read_insurer,
)
from cocogrid.kernels.insurer.regulation import Treatment
from cocogrid.kernels.insurer.standard import equity_shock, spread_stress
from cocogrid.kernels.numerics import vector_functions as lanewise
from cocogrid.kernels.numerics.falls import Fall, annuity
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import read_bank
from cocogrid.kernels.structural.first_year import Outcomes, conversion_dates, first_year
from cocogrid.kernels.structural.sharing import read_terms


class Holding(NamedTuple):
    """The bond as its holder sees it, per unit of face."""

    coupon: float
    maturity: float
    duration: float  # minus the derivative of its value in the discount rate
    share_value: float  # present value of the shares expected within a year
    outcomes: Outcomes  # real-world, up to a year or the maturity
    worth: np.ndarray  # in each outcome: of the shares at conversion, or of the bond at the horizon


@linked
def same_bond_until(cells: Records, first: int) -> int:
    """The end of the run of cells that differ only in the insurer, and so share a `Holding`."""
    cell, end = cells[first], first + 1
    while end < cells.size and read_bank(cells[end]) == read_bank(cell) and _bond(cells[end]) == _bond(cell):
        end += 1
    return end


@linked
def _bond(cell: Record) -> tuple[object, ...]:
    """All of a `Holding`'s inputs but the bank. No cap is NaN, which would equal nothing."""
    level, conversion, price, writedown, fraction, price_ratio, writedown_ratio, deadweight, cap = read_terms(cell)
    senior, cap = (fraction, price_ratio, writedown_ratio), -1.0 if math.isnan(cap) else cap
    return level, conversion, price, writedown, senior, deadweight, cap, cell.maturity, cell.asset_premium


@linked
def refuse_holding(cells: Records, out: Records, status: Status) -> None:
    """For a bond that has no capital figures."""
    for index in range(cells.size):
        out[index].status = Status.INVALID_TERMS.value if is_overinvested(read_insurer(cells[index])) else status.value


@linked
def priced_conversions(fall: Fall, maturity: float, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """The first year's discounted probabilities of conversion under the pricing measure, and their dates.

    They yield only a mean, so a coarse mesh will do.
    """
    weight, times = conversion_dates(fall, min(maturity, 1.0), 0.8)
    for date in range(0, times.size, WIDTH):
        store(weight, date, load(weight, date) * lanewise.exp(-rate * load(times, date)))
    return weight, times


@linked
def real_outcomes(fall: Fall, maturity: float, premium: float, coupon: float) -> Outcomes:
    """The first year with the assets' drift higher by `premium`. The higher the coupon, the more the dates matter."""
    real = Fall(fall.assets, fall.level, fall.growth + premium, fall.outflow, fall.volatility)
    return first_year(real, min(maturity, 1.0), 1.6 + min(coupon, 3.0))


@linked
def _scenarios(holding: Holding, rate: float, sale_discount: float) -> Scenarios:
    times, count, growth = holding.outcomes.times, holding.worth.size, math.exp(rate)
    maturity = holding.maturity
    all_coupons = holding.coupon * annuity(rate, min(maturity, 1.0))
    cash, held = np.empty(count), np.zeros(count)
    for outcome in range(0, times.size, WIDTH):
        paid = lanewise.annuity(rate, load(times, outcome))
        sold = (1.0 - sale_discount) * load(holding.worth, outcome)
        store(cash, outcome, growth * (holding.coupon * paid + sold * (1.0 - rate * paid)))
    repaid = math.exp(-rate * maturity) if maturity <= 1.0 else 0.0
    for outcome in range(times.size, count, WIDTH):
        worth = load(holding.worth, outcome)
        store(cash, outcome, growth * (all_coupons + repaid * worth))
        if maturity > 1.0:
            store(held, outcome, worth)
    return ranked_scenarios(holding.outcomes.weight, cash, held)


@linked
def _charges(cell: Record, insurer: Insurer, curve: Curve, holding: Holding) -> Charges:
    """No part of the bond bears both the equity shock and the spread stress."""
    shock = equity_shock(insurer.shocks.rules, insurer.symmetric_adjustment)
    if cell.treatment == Treatment.EQUITY:
        return Charges(0.0, 0.0, shock, 0.0)
    as_shares = min(holding.share_value, 1.0) if cell.treatment == Treatment.SPLIT else 0.0
    duration = annuity(holding.coupon, holding.maturity) if math.isnan(cell.spread_duration) else cell.spread_duration
    up, down = shock_returns(curve, holding.duration, insurer.shocks)
    return Charges(-up, -down, as_shares * shock, (1.0 - as_shares) * spread_stress(cell.credit_quality_step, duration))


@linked
def store_holding(
    cells: Records, out: Records, holding: Holding, status: Status, curves: np.ndarray, wanted: Record
) -> None:
    """Fill in every capital output for cells that hold one bond. `status` is that of its price."""
    converted = min(lanewise.array_sum(holding.outcomes.weight[: holding.outcomes.times.size]), 1.0)
    for index in range(cells.size):
        cell, result = cells[index], out[index]
        insurer, curve = read_insurer(cell), select_curve(curves, cell.curve, cell.rate)
        if is_overinvested(insurer):
            result.status = Status.INVALID_TERMS.value
            continue
        charges, scenarios = _charges(cell, insurer, curve, holding), _scenarios(holding, cell.rate, cell.sale_discount)
        sensitivity = Sensitivity(holding.duration, cell.spread_volatility)
        store_capital(result, capital_figures(insurer, curve, charges, sensitivity, scenarios, read_wanted(wanted)))
        result.conversion_probability_1y = converted
        result.status = status.value if holding.outcomes.resolved else Status.IMPRECISE.value
