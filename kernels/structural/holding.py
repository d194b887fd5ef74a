"""The insurer's capital for a CoCo bought at par, perpetual or dated, whose shares are sold at conversion."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.insurer.capital import capital_figures, read_wanted, store_capital
from cocogrid.kernels.insurer.curve import select_curve
from cocogrid.kernels.insurer.holdings import Scenarios, ranked_scenarios, read_insurer, zero_bond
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
def _scenarios(holding: Holding, rate: float) -> Scenarios:
    times, count, growth = holding.outcomes.times, holding.worth.size, math.exp(rate)
    maturity = holding.maturity
    all_coupons = holding.coupon * annuity(rate, min(maturity, 1.0))
    cash, held = np.empty(count), np.zeros(count)
    for outcome in range(count):
        worth = holding.worth[outcome]
        if outcome < times.size:
            time = times[outcome]
            cash[outcome] = growth * (holding.coupon * annuity(rate, time) + worth * math.exp(-rate * time))
        elif maturity <= 1.0:
            cash[outcome] = growth * (all_coupons + worth * math.exp(-rate * maturity))
        else:
            cash[outcome], held[outcome] = growth * all_coupons, worth
    return ranked_scenarios(holding.outcomes.weight, cash, held)


@linked
def store_holding(result: Record, cell: Record, holding: Holding, curves: np.ndarray, wanted: Record) -> None:
    """Fill in every capital output, and the status."""
    contract_duration = annuity(holding.coupon, holding.maturity)
    bond = zero_bond(holding.duration, holding.share_value, contract_duration, cell.credit_quality_step)
    curve, scenarios = select_curve(curves, cell.curve, cell.rate), _scenarios(holding, cell.rate)
    store_capital(result, capital_figures(read_insurer(cell), curve, bond, scenarios, read_wanted(wanted)))
    converted = 0.0
    for outcome in range(holding.outcomes.times.size):
        converted += holding.outcomes.weight[outcome]
    result.conversion_probability_1y = min(converted, 1.0)
    result.status = Status.OK.value if holding.outcomes.resolved else Status.IMPRECISE.value
