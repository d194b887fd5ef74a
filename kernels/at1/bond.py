"""A cell as the bank's dynamics, the bond's terms and the rates on its test dates. Levels of CET1 are logs."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.at1.calendar import QUARTER, Calendar, is_reset, years_to
from cocogrid.kernels.at1.choices import HIGHEST_UNIT_QUOTE, CallPolicy, Conversion, LossAbsorption
from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.insurer.curve import Curve, discount

_LEAST_BUFFER = 0.02  # of the default target over the threshold


class Bank(NamedTuple):
    start: float
    target: float
    volatility: float
    reversion: float
    jump_rate: float
    jump_mean: float
    jump_volatility: float
    hazard_volatility: float
    hazard_reversion: float
    hazard_elasticity: float


class State(NamedTuple):
    capital: float  # the log of CET1
    fear: float  # the log of the hazard's multiple


class Terms(NamedTuple):
    coupon: float  # NaN until a new issue is struck
    margin: float
    hazard: float
    trigger: float
    threshold: float
    reluctance: float  # to call, over face: 0 if economic, and infinite either way otherwise
    shares: float  # their value at the trigger, over face
    dormant: float  # the part of the face that may be written up
    writeup: float
    tolerance: float
    recovery: float


class Term(IntEnum):
    """The terms that are ever varied."""

    COUPON = 0
    MARGIN = 1
    HAZARD = 2
    TRIGGER = 3
    THRESHOLD = 4
    RELUCTANCE = 5
    SHARES = 6
    DORMANT = 7


class Rates(NamedTuple):
    """Per test date, for the step that ends on it."""

    discounts: np.ndarray
    swaps: np.ndarray  # as fixed at the last reset; NaN while today's coupon holds


@linked
def read_bank(cell: Record) -> Bank:
    target = max(cell.cet1, cell.mda_threshold + _LEAST_BUFFER) if math.isnan(cell.cet1_target) else cell.cet1_target
    return Bank(
        math.log(cell.cet1),
        math.log(target),
        cell.volatility,
        cell.reversion,
        cell.jump_rate,
        cell.jump_mean,
        cell.jump_volatility,
        cell.hazard_volatility,
        cell.hazard_reversion,
        cell.hazard_elasticity,
    )


@linked
def shocked_state(cell: Record) -> State:
    """Its capital is not finite if the shock leaves none."""
    return State(math.log(cell.cet1 + cell.cet1_shift), math.log(cell.hazard_multiple))


@linked
def read_terms(cell: Record, swap_today: float) -> Terms:
    writeup = read_writeup(cell)
    policy = cell.call_policy
    return Terms(
        cell.coupon,
        cell.coupon - swap_today if math.isnan(cell.reset_margin) else cell.reset_margin,
        cell.hazard,
        _level(cell.trigger),
        _level(cell.mda_threshold),
        0.0 if policy == CallPolicy.ECONOMIC else -math.inf if policy == CallPolicy.ALWAYS else math.inf,
        (1.0 - cell.writedown) * shares_per_face(cell),
        max(cell.writedown, 0.0) if writeup < math.inf else 0.0,
        writeup,
        cell.call_tolerance,
        cell.failure_recovery,
    )


@linked
def read_writeup(cell: Record) -> float:
    if not math.isnan(cell.writeup_level):
        return _level(cell.writeup_level)
    return _level(cell.mda_threshold) if cell.loss_absorption == LossAbsorption.TEMPORARY else math.inf


@linked
def _level(ratio: float) -> float:
    """A hair low, so that a bank that stands exactly on a level counts as above it."""
    return math.log(ratio) - 1e-11 if ratio > 0.0 else -math.inf


@linked
def share_at_trigger(cell: Record) -> float:
    ratio = cell.trigger_share_ratio
    return cell.spot * ((cell.trigger / cell.cet1) ** 2 if math.isnan(ratio) else ratio)


@linked
def shares_per_face(cell: Record) -> float:
    """The value of the shares that a unit of face converts into."""
    fixed = share_at_trigger(cell) / cell.conversion_price
    return (
        fixed
        if cell.conversion == Conversion.FIXED
        else 1.0
        if cell.conversion == Conversion.MARKET
        else min(fixed, 1.0)
    )


@linked
def read_quote(cell: Record) -> float:
    return cell.market_price / 100.0 if cell.market_price > HIGHEST_UNIT_QUOTE else cell.market_price


@linked
def changed(terms: Terms, term: Term, value: float) -> Terms:
    return Terms(
        value if term == Term.COUPON else terms.coupon,
        value if term == Term.MARGIN else terms.margin,
        value if term == Term.HAZARD else terms.hazard,
        value if term == Term.TRIGGER else terms.trigger,
        value if term == Term.THRESHOLD else terms.threshold,
        value if term == Term.RELUCTANCE else terms.reluctance,
        value if term == Term.SHARES else terms.shares,
        value if term == Term.DORMANT else terms.dormant,
        terms.writeup,
        terms.tolerance,
        terms.recovery,
    )


@linked
def read_bends(curves: np.ndarray, index: int) -> np.ndarray:
    """Per quarter from today, what a curve that is quoted within years adds to the log of the discount factor."""
    years = 0
    while index >= 0 and years < curves.shape[1] and not math.isnan(curves[index, years, 1]):
        years += 1
    bends = np.zeros(4 * years + 1)
    for quarter in range(4 * years):
        bends[quarter] = curves[index, quarter // 4, 2 + quarter % 4] if quarter % 4 else 0.0
    return bends


@linked
def _zero_price(curve: Curve, bends: np.ndarray, time: float, shift: float) -> float:
    quarter, exponent = int(time / QUARTER), -shift * time
    if quarter < len(bends) - 1:
        exponent += bends[quarter] + (time / QUARTER - quarter) * (bends[quarter + 1] - bends[quarter])
    return discount(curve, time) * (math.exp(exponent) if exponent else 1.0)


@linked
def swap_rate_today(calendar: Calendar, curve: Curve, bends: np.ndarray) -> float:
    annuity, period = 0.0, QUARTER * calendar.coupon_steps
    for payment in range(calendar.reset_steps // calendar.coupon_steps):
        annuity += period * _zero_price(curve, bends, period * (payment + 1), 0.0)
    return (1.0 - _zero_price(curve, bends, QUARTER * calendar.reset_steps, 0.0)) / annuity


@linked
def lay_rates(calendar: Calendar, curve: Curve, bends: np.ndarray, rate_shift: float, spread_shift: float) -> Rates:
    zeros = np.empty(calendar.steps + calendar.reset_steps)
    for date in range(len(zeros)):
        zeros[date] = _zero_price(curve, bends, years_to(calendar, date), rate_shift)
    discounts, swaps = np.empty(calendar.steps), np.empty(calendar.steps)
    discounts[0], swap = zeros[0] * math.exp(-spread_shift * calendar.first_step), math.nan
    per_quarter = math.exp(-spread_shift * QUARTER)
    for date in range(calendar.steps):
        if date:
            discounts[date] = zeros[date] / zeros[date - 1] * per_quarter
        swaps[date] = swap
        if is_reset(calendar, date):
            annuity = 0.0
            for payment in range(calendar.coupon_steps, calendar.reset_steps + 1, calendar.coupon_steps):
                annuity += QUARTER * calendar.coupon_steps * zeros[date + payment]
            swap = (zeros[date] - zeros[date + calendar.reset_steps]) / annuity
    return Rates(discounts, swaps)


@linked
def coupon_rate(terms: Terms, swap: float) -> float:
    return terms.coupon if math.isnan(swap) else max(swap + terms.margin, 0.0)
