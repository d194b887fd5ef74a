"""A CoCo is linear in its coupon, so two legs give its price at any coupon, and the par coupon."""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.jit import Record, kernel, linked_inline
from cocogrid.kernels.market.schedule import Schedule, period_length, schedule
from cocogrid.kernels.status import Status

# Annuities below these are taken as none: closed forms keep their relative accuracy, lattices an absolute one.
LEAST_EXACT_ANNUITY = 1e-100
LEAST_LATTICE_ANNUITY = 1e-6


class Legs(NamedTuple):
    annuity: float  # value of a coupon rate of one
    principal: float  # value of the face at maturity and of whatever replaces it


class Greeks(NamedTuple):
    """Derivatives of one quantity."""

    delta: float
    gamma: float
    vega: float
    rho: float


@kernel
def worth(legs: Legs, coupon: float) -> float:
    return coupon * legs.annuity + legs.principal


@kernel
def par_coupon(legs: Legs, least_annuity: float) -> float:
    return (1.0 - legs.principal) / legs.annuity if legs.annuity > least_annuity else math.nan


@kernel
def _riskless_par_coupon(coupons: Schedule, rate: float) -> float:
    """The periods after the first are a geometric series."""
    first, later, growth = period_length(coupons, 0), coupons.periods - 1, math.expm1(rate * coupons.period)
    series = -math.expm1(-rate * coupons.period * later) / growth if growth != 0.0 else later
    return -math.expm1(-rate * coupons.maturity) * math.exp(rate * first) / (first + coupons.period * series)


# Kernels that several models give their records are linked, or numba warns that one layout extends another.
@linked_inline
def coupon_for(cell: Record, par: float) -> float:
    return par if math.isnan(cell.coupon) else cell.coupon


@linked_inline
def record_price(out: Record, cell: Record, legs: Legs, par: float) -> float:
    """Set the yield, spreads, price and status, and return the coupon at which the price was taken."""
    coupon = coupon_for(cell, par)
    out.coco_yield = par
    out.coco_spread = par - cell.rate
    out.credit_spread = par - _riskless_par_coupon(schedule(cell.maturity, cell.coupon_frequency), cell.rate)
    out.price = 1.0 if coupon == par else worth(legs, coupon)
    out.status = Status.NO_PAR_COUPON if math.isnan(par) else Status.OK
    return coupon


@linked_inline
def record_greeks(out: Record, greeks: Greeks) -> None:
    out.delta, out.gamma, out.vega, out.rho = greeks


@kernel
def add_scaled(total: Greeks, scale: float, term: Greeks) -> Greeks:
    return Greeks(
        total.delta + scale * term.delta,
        total.gamma + scale * term.gamma,
        total.vega + scale * term.vega,
        total.rho + scale * term.rho,
    )


@kernel
def slope_and_curvature(down: float, middle: float, up: float, bump: float) -> tuple[float, float]:
    return (up - down) / (2.0 * bump), (up + down - 2.0 * middle) / (bump * bump)


@linked_inline
def conversion_loss(cell: Record) -> float:
    """The share of face lost, if the shares received are worth the trigger price."""
    return 1.0 - (1.0 - cell.writedown) * cell.trigger_price / cell.conversion_price
