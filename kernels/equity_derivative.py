"""A CoCo as a bond, plus a knock-in forward, less the coupons lost (De Spiegeleer and Schoutens, in Shang 2013)."""

import math

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, kernel
from cocogrid.kernels.market.delivery import Delivery
from cocogrid.kernels.market.discounted_hit import discounted_hit
from cocogrid.kernels.market.hitting import Passage, Stock, scale_of, stock_above, stock_passage, survival_greeks
from cocogrid.kernels.market.legs import (
    LEAST_EXACT_ANNUITY,
    Greeks,
    Legs,
    add_scaled,
    par_coupon,
    record_greeks,
    record_price,
)
from cocogrid.kernels.market.schedule import period_end, period_length, schedule
from cocogrid.kernels.status import Status


@kernel
def _payment_greeks(stock: Stock, time: float, path: Passage) -> Greeks:
    """Of a payment that conversion cancels, per unit of its discount factor; the rate also discounts it."""
    delta, gamma, vega, rho = survival_greeks(stock, time, path)
    return Greeks(delta, gamma, vega, rho - time * path.survival)


@kernel
def _share_at_maturity(stock: Stock, time: float, forgone: float) -> tuple[float, Greeks]:
    """The value of a share that comes at `time` if the trigger was hit. Until it comes, a yield is `forgone`."""
    path, carry = stock_passage(stock, time), math.exp(-forgone * time)
    delta, gamma, vega, rho = survival_greeks(stock, time, path)
    scale, spot = scale_of(path), stock.spot
    at_risk = scale * spot
    greeks = Greeks(path.hit - at_risk * delta, -2.0 * scale * delta - at_risk * gamma, -at_risk * vega, -at_risk * rho)
    return carry * spot * path.hit, add_scaled(Greeks(0.0, 0.0, 0.0, 0.0), carry, greeks)


@kernel
def _share_at_conversion(stock: Stock, time: float, forgone: float) -> tuple[float, Greeks]:
    """The same for a share that comes at the hit."""
    spot, volatility, deviation = stock.spot, stock.volatility, stock.volatility * math.sqrt(time)
    distance, drift = stock.log_distance / deviation, (stock.growth + 0.5 * volatility**2) * time / deviation
    hit = discounted_hit(distance, drift, forgone * time)
    slope = hit.by_distance / deviation
    vega = spot * (hit.by_drift * (deviation - drift) - hit.by_distance * distance) / volatility
    gamma = (slope + hit.by_distance_twice / deviation**2) / spot
    return spot * hit.value, Greeks(hit.value + slope, gamma, vega, spot * hit.by_drift * time / deviation)


@kernel
def _price_cell(cell: Record, out: Record, with_greeks: bool) -> None:
    maturity, growth, discount_rate = cell.maturity, cell.rate - cell.dividend, cell.rate + cell.liquidity_premium
    stock = stock_above(cell.spot, cell.trigger_price, cell.volatility, growth, -0.5)
    coupons = schedule(maturity, cell.coupon_frequency)
    annuity = face = 0.0
    annuity_greeks = face_greeks = none = Greeks(0.0, 0.0, 0.0, 0.0)
    for index in range(coupons.periods):
        time, accrual = period_end(coupons, index), period_length(coupons, index)
        path = stock_passage(stock, time)
        discount = math.exp(path.log_scale - discount_rate * time)
        # The last date is the maturity, so these end as the face's figures.
        face, out.conversion_probability = discount * path.survival, path.hit
        annuity += accrual * face
        if with_greeks:
            face_greeks = add_scaled(none, discount, _payment_greeks(stock, time, path))
            annuity_greeks = add_scaled(annuity_greeks, accrual, face_greeks)

    numeraire = Stock(stock.spot, stock.log_distance, stock.volatility, growth, 0.5)
    if cell.delivery == Delivery.CONVERSION:
        share, share_greeks = _share_at_conversion(numeraire, maturity, cell.dividend + cell.liquidity_premium)
    else:
        share, share_greeks = _share_at_maturity(numeraire, maturity, cell.dividend + cell.liquidity_premium)
    shares = (1.0 - cell.writedown) / cell.conversion_price
    legs = Legs(annuity, face + shares * share)
    coupon = record_price(out, cell, legs, par_coupon(legs, LEAST_EXACT_ANNUITY))
    if with_greeks:
        principal_greeks = add_scaled(face_greeks, shares, share_greeks)
        record_greeks(out, add_scaled(principal_greeks, coupon, annuity_greeks))


@entry_point
def price(cells: Records, out: Records, wanted: Record) -> None:
    with_greeks = wanted.delta or wanted.gamma or wanted.vega or wanted.rho
    for index in range(cells.size):
        if cells[index].spot <= cells[index].trigger_price:
            out[index].status = Status.ALREADY_TRIGGERED
        else:
            _price_cell(cells[index], out[index], with_greeks)
