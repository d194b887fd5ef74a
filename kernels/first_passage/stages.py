"""The stages of the first-passage model (Garcia and Pede, in Shang 2013, sections 6.1 to 6.3)."""

import math

import numpy as np

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked
from cocogrid.kernels.first_passage.barrier import fit_barrier, fit_trigger
from cocogrid.kernels.first_passage.bootstrap import (
    Firm,
    Volatilities,
    bootstrap,
    default_probability,
    fit_status,
    read_firm,
)
from cocogrid.kernels.first_passage.reported_trigger import Jumps, Market, lattice_width, value
from cocogrid.kernels.market.legs import (
    LEAST_LATTICE_ANNUITY,
    Legs,
    coupon_for,
    par_coupon,
    record_price,
    slope_and_curvature,
    worth,
)
from cocogrid.kernels.market.schedule import SAME_DAY, period_end, period_length, schedule
from cocogrid.kernels.status import Status

_BUMP, _BARRIER_BUMP = 1e-5, 2e-4


@linked
def _fitted_market(cell: Record, cds: np.ndarray) -> tuple[Market, Status]:
    """Writes the fitted terms into the cell."""
    status = fit_barrier(cell, cds)
    status = fit_trigger(cell) if status == Status.OK else status
    curve, complete = bootstrap(read_firm(cell), cds[cell.cds], cell.volatility_shift)
    market = Market(cell.barrier, cell.rate, curve, Jumps(cell.jump_rate, cell.asset_jump, cell.barrier_jump))
    return market, fit_status(curve, complete, cell.maturity) if status == Status.OK else status


@linked
def _record_greeks(
    cell: Record, out: Record, wanted: Record, cds: np.ndarray, market: Market, width: float, legs: Legs
) -> None:
    """Central differences on one lattice. Equity is one less the barrier, and moves at the fitted volatilities."""
    barrier, rate, curve, jumps = market
    coupon = coupon_for(cell, out.coco_yield)
    if wanted.delta or wanted.gamma:
        bump = barrier * min(_BARRIER_BUMP, 0.02 * width)
        up = worth(value(cell, Market(barrier - bump, rate, curve, jumps), width).legs, coupon)
        down = worth(value(cell, Market(barrier + bump, rate, curve, jumps), width).legs, coupon)
        out.delta, out.gamma = slope_and_curvature(down, worth(legs, coupon), up, bump)
    out.vega = out.rho = 0.0
    for side in (1.0, -1.0):
        if wanted.vega:
            bump = side * min(_BUMP, 0.01 * width)
            shifted = Volatilities(curve.tenors, curve.levels, curve.shift + bump)
            out.vega += worth(value(cell, Market(barrier, rate, shifted, jumps), width).legs, coupon) / (2.0 * bump)
        if wanted.rho:
            bump = side * _BUMP
            firm = Firm(barrier, cell.barrier_shape, rate + bump, cell.recovery)
            refitted, complete = bootstrap(firm, cds[cell.cds], curve.shift)
            moved = Market(barrier, rate + bump, refitted if complete else curve, jumps)
            out.rho += worth(value(cell, moved, width).legs, coupon) / (2.0 * bump)


@entry_point
def price(cells: Records, out: Records, cds: np.ndarray, wanted: Record) -> None:
    cells = cells.copy()
    for index in range(cells.size):
        cell, result = cells[index], out[index]
        market, status = _fitted_market(cell, cds)
        result.status = status
        if status != Status.OK:
            continue
        width, precise = lattice_width(cell, market)
        legs, result.conversion_probability = value(cell, market, width)
        coupon = record_price(result, cell, legs, par_coupon(legs, LEAST_LATTICE_ANNUITY))
        if math.isnan(legs.principal):
            result.status = Status.NUMERICAL_FAILURE
        elif not math.isnan(coupon):
            _record_greeks(cell, result, wanted, cds, market, width, legs)
            if not precise and result.status == Status.OK.value:
                result.status = Status.IMPRECISE


@linked
def _riskless_legs(cell: Record, time: float) -> Legs:
    """The value at `time` of the payments after it, for a bond that never converts."""
    coupons, rate = schedule(cell.maturity, cell.coupon_frequency), cell.rate + cell.liquidity_premium
    annuity = 0.0
    for index in range(coupons.periods):
        wait = period_end(coupons, index) - time
        if wait > SAME_DAY:
            annuity += period_length(coupons, index) * math.exp(-rate * wait)
    return Legs(annuity, math.exp(-rate * (cell.maturity - time)))


@linked
def _capital_years(cell: Record, curve: Volatilities, coupon: float) -> float:
    """Discounted years for which one unit of today's capital is held, as it runs off with the riskless bond."""
    years, today, total = schedule(cell.maturity, 1.0), worth(_riskless_legs(cell, 0.0), coupon), 0.0
    for index in range(years.periods):
        end, length = period_end(years, index), period_length(years, index)
        survival = 1.0 - default_probability(read_firm(cell), curve, end - length)
        discount = math.exp(-(cell.rate + cell.liquidity_premium) * end)
        total += length * worth(_riskless_legs(cell, end - length), coupon) * discount * survival
    return total / today if today > 0.0 else math.nan


@linked
def _record_risk_cost(cell: Record, out: Record, market: Market) -> Status:
    stress = Jumps(cell.stress_jump_rate, cell.stress_asset_jump, cell.stress_barrier_jump)
    in_stress = Market(market.barrier, market.rate, market.curve, stress)
    (width, precise), (stress_width, stress_is_precise) = lattice_width(cell, market), lattice_width(cell, in_stress)
    base, stressed = value(cell, market, width).legs, value(cell, in_stress, stress_width).legs
    if math.isnan(base.principal + stressed.principal):
        return Status.NUMERICAL_FAILURE
    coupon = coupon_for(cell, par_coupon(base, LEAST_LATTICE_ANNUITY))
    if math.isnan(coupon):
        return Status.NO_PAR_COUPON
    years = _capital_years(cell, market.curve, coupon)
    if math.isnan(years):
        return Status.NOT_APPLICABLE
    base_price, out.stressed_price = worth(base, coupon), worth(stressed, coupon)
    out.crnhr = cell.cost_of_capital * max(base_price - out.stressed_price, 0.0) * years
    out.adjusted_price = base_price - out.crnhr
    return Status.OK if precise and stress_is_precise else Status.IMPRECISE


@entry_point
def risk_cost(cells: Records, out: Records, cds: np.ndarray) -> None:
    cells = cells.copy()
    for index in range(cells.size):
        market, status = _fitted_market(cells[index], cds)
        out[index].status = _record_risk_cost(cells[index], out[index], market) if status == Status.OK else status
