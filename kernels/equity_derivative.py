"""A CoCo as a bond, plus a knock-in forward, less the coupons lost (De Spiegeleer and Schoutens, in Shang 2013)."""

import math

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, kernel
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
def _share_greeks(stock: Stock, time: float, path: Passage) -> Greeks:
    """Of spot times the chance of a hit."""
    delta, gamma, vega, rho = survival_greeks(stock, time, path)
    scale, spot = scale_of(path), stock.spot
    at_risk = scale * spot
    return Greeks(path.hit - at_risk * delta, -2.0 * scale * delta - at_risk * gamma, -at_risk * vega, -at_risk * rho)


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
    path = stock_passage(numeraire, maturity)
    carry = math.exp(-(cell.dividend + cell.liquidity_premium) * maturity)
    shares = (1.0 - cell.writedown) / cell.conversion_price * carry
    legs = Legs(annuity, face + shares * stock.spot * path.hit)
    coupon = record_price(out, cell, legs, par_coupon(legs, LEAST_EXACT_ANNUITY))
    if with_greeks:
        principal_greeks = add_scaled(face_greeks, shares, _share_greeks(numeraire, maturity, path))
        record_greeks(out, add_scaled(principal_greeks, coupon, annuity_greeks))


@entry_point
def price(cells: Records, out: Records, wanted: Record) -> None:
    with_greeks = wanted.delta or wanted.gamma or wanted.vega or wanted.rho
    for index in range(cells.size):
        if cells[index].spot <= cells[index].trigger_price:
            out[index].status = Status.ALREADY_TRIGGERED
        else:
            _price_cell(cells[index], out[index], with_greeks)
