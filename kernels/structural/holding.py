"""The insurer's capital for a CoCo bought at par, perpetual or dated, whose shares are sold at conversion."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.insurer.capital import capital_figures, read_wanted, store_capital
from cocogrid.kernels.insurer.curve import Curve, select_curve, shock_returns
from cocogrid.kernels.insurer.holdings import Charges, Insurer, Scenarios, Sensitivity, ranked_scenarios, read_insurer
from cocogrid.kernels.insurer.regulation import Treatment
from cocogrid.kernels.insurer.standard import equity_shock, spread_stress
from cocogrid.kernels.numerics.falls import Fall, annuity
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.first_year import Outcomes, first_year


class Holding(NamedTuple):
    """The bond as its holder sees it, per unit of face."""

    coupon: float
    maturity: float
    duration: float  # minus the derivative of its value in the discount rate
    share_value: float  # present value of the shares expected within a year
    outcomes: Outcomes  # real-world, up to a year or the maturity
    worth: np.ndarray  # in each outcome: of the shares at conversion, or of the bond at the horizon


@linked
def priced_outcomes(fall: Fall, maturity: float) -> Outcomes:
    """The first year under the pricing measure. It yields only a mean, so a coarse mesh will do."""
    return first_year(fall, min(maturity, 1.0), 0.8)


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
    for outcome in range(count):
        worth = holding.worth[outcome]
        if outcome < times.size:
            time, worth = times[outcome], (1.0 - sale_discount) * worth
            cash[outcome] = growth * (holding.coupon * annuity(rate, time) + worth * math.exp(-rate * time))
        elif maturity <= 1.0:
            cash[outcome] = growth * (all_coupons + worth * math.exp(-rate * maturity))
        else:
            cash[outcome], held[outcome] = growth * all_coupons, worth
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
def store_holding(result: Record, cell: Record, holding: Holding, curves: np.ndarray, wanted: Record) -> None:
    """Fill in every capital output, and the status."""
    insurer, curve = read_insurer(cell), select_curve(curves, cell.curve, cell.rate)
    charges, scenarios = _charges(cell, insurer, curve, holding), _scenarios(holding, cell.rate, cell.sale_discount)
    sensitivity = Sensitivity(holding.duration, cell.spread_volatility)
    store_capital(result, capital_figures(insurer, curve, charges, sensitivity, scenarios, read_wanted(wanted)))
    converted = 0.0
    for outcome in range(holding.outcomes.times.size):
        converted += holding.outcomes.weight[outcome]
    result.conversion_probability_1y = min(converted, 1.0)
    result.status = Status.OK.value if holding.outcomes.resolved else Status.IMPRECISE.value
