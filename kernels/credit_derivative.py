"""A CoCo's spread as trigger intensity times loss (De Spiegeleer and Schoutens, in Shang 2013)."""

import math

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, kernel
from cocogrid.kernels.market.hitting import log_survival, stock_above, stock_passage, survival_greeks
from cocogrid.kernels.market.legs import (
    LEAST_EXACT_ANNUITY,
    Greeks,
    Legs,
    conversion_loss,
    par_coupon,
    record_greeks,
    record_price,
    worth,
)
from cocogrid.kernels.market.schedule import Schedule, period_end, period_length, schedule
from cocogrid.kernels.status import Status


@kernel
def _discounted(coupons: Schedule, bond_yield: float) -> tuple[Legs, Legs, Legs]:
    """The legs at a continuous yield, and their first and second derivatives in it."""
    annuity = slope = curvature = face = 0.0
    for index in range(coupons.periods):
        time = period_end(coupons, index)
        face = math.exp(-bond_yield * time)
        payment = period_length(coupons, index) * face
        annuity += payment
        slope -= time * payment
        curvature += time * time * payment
    maturity = coupons.maturity
    return Legs(annuity, face), Legs(slope, -maturity * face), Legs(curvature, maturity * maturity * face)


@kernel
def _price_cell(cell: Record, out: Record) -> None:
    maturity = cell.maturity
    stock = stock_above(cell.spot, cell.trigger_price, cell.volatility, cell.rate - cell.dividend, -0.5)
    path = stock_passage(stock, maturity)
    loss = conversion_loss(cell)
    spread = cell.liquidity_premium - loss * log_survival(path) / maturity
    legs, slope, curvature = _discounted(schedule(maturity, cell.coupon_frequency), cell.rate + spread)
    if not math.isfinite(legs.annuity):  # a near-certain gain at conversion, compounded
        out.status = Status.INVALID_TERMS
        return

    coupon = record_price(out, cell, legs, par_coupon(legs, LEAST_EXACT_ANNUITY))
    out.conversion_probability = path.hit
    if math.isnan(coupon):
        return
    # This model's yield is its formula, which exists even where the first coupon is worthless.
    out.coco_yield, out.coco_spread, out.status = cell.rate + spread, spread, Status.OK
    if math.isnan(out.credit_spread):  # the par coupon is then past counting
        out.credit_spread = 1.0 / LEAST_EXACT_ANNUITY

    delta, gamma, vega, rho = survival_greeks(stock, maturity, path)
    per_survival = -loss / (maturity * path.survival)
    yield_delta, yield_gamma = per_survival * delta, per_survival * (gamma - delta * delta / path.survival)
    by_yield = worth(slope, coupon)
    price_gamma = worth(curvature, coupon) * yield_delta**2 + by_yield * yield_gamma
    price_rho = by_yield * (1.0 + per_survival * rho)
    record_greeks(out, Greeks(by_yield * yield_delta, price_gamma, by_yield * per_survival * vega, price_rho))


@entry_point
def price(cells: Records, out: Records) -> None:
    for index in range(cells.size):
        if cells[index].spot <= cells[index].trigger_price:
            out[index].status = Status.ALREADY_TRIGGERED
        else:
            _price_cell(cells[index], out[index])
