"""The bond, and the chances and times that go with it, as claims that one backward pass can value."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.at1.bond import Rates, Terms, coupon_rate
from cocogrid.kernels.at1.calendar import QUARTER, Calendar, call_years, coupon_years, is_call
from cocogrid.kernels.compiler.jit import linked

# Columns of `Claim.dates`. The issuer calls where the bond's value after the coupon exceeds CALL_LEVEL. IF_MISSED ends
# the claim below the threshold, unless it is NaN.
DISCOUNT, COUPON, CALL_AMOUNT, CALL_LEVEL, IF_MISSED = range(5)
# A date on which a sure payment is worth less than this today, failure allowed for, needs little accuracy.
_LEAST_WEIGHT = 0.04


class Claim(NamedTuple):
    dates: np.ndarray  # a row per test date
    at_end: float
    at_trigger: float
    at_failure: float
    per_year: float  # earned for each step begun
    dormant: float
    last_weighty: int  # of the bond's dates


class Figure(IntEnum):
    CALL = 0
    CONVERSION = 1
    FAILURE = 2
    CANCELLATION = 3
    LIFE = 4
    CALL_BY_RESET = 5


@linked
def bond_claim(calendar: Calendar, rates: Rates, terms: Terms) -> Claim:
    dates = np.empty((calendar.steps, 5))
    survival, weight, last_weighty = math.exp(-terms.hazard * QUARTER), 1.0, 0
    for date in range(calendar.steps):
        rate = coupon_rate(terms, rates.swaps[date])
        amount = 1.0 + rate * call_years(calendar, date)
        level = amount + terms.reluctance - (terms.tolerance if date == calendar.first_reset else 0.0)
        dates[date, DISCOUNT], dates[date, COUPON] = rates.discounts[date], rate * coupon_years(calendar, date)
        dates[date, CALL_AMOUNT], dates[date, CALL_LEVEL] = amount, level if is_call(calendar, date) else math.inf
        dates[date, IF_MISSED] = math.nan
        weight *= survival * rates.discounts[date]
        last_weighty = date if weight > _LEAST_WEIGHT else last_weighty
    return Claim(dates, 1.0, terms.shares, terms.recovery, 0.0, terms.dormant, last_weighty)


@linked
def figure_steps(calendar: Calendar, figure: Figure) -> int:
    """How many test dates it looks at."""
    if figure == Figure.CALL_BY_RESET:
        return min(max(calendar.next_reset, calendar.next_call) + 1, calendar.steps)
    return calendar.steps if figure == Figure.LIFE else calendar.next_call + 1


@linked
def figure_claim(calendar: Calendar, bond: Claim, figure: Figure) -> Claim:
    """A chance up to a call date, or the years until the bond is redeemed, fails or is first triggered."""
    dates = np.empty((figure_steps(calendar, figure), 5))
    of_call = figure in (Figure.CALL, Figure.CALL_BY_RESET)
    for date in range(len(dates)):
        dates[date, DISCOUNT], dates[date, COUPON] = 1.0, 0.0
        dates[date, CALL_AMOUNT] = _one_if(of_call)
        dates[date, CALL_LEVEL] = bond.dates[date, CALL_LEVEL] if of_call or figure == Figure.LIFE else math.inf
        counts = figure == Figure.CANCELLATION and coupon_years(calendar, date) > 0.0
        dates[date, IF_MISSED] = 1.0 if counts else math.nan
    return Claim(
        dates,
        0.0,
        _one_if(figure == Figure.CONVERSION),
        _one_if(figure == Figure.FAILURE),
        _one_if(figure == Figure.LIFE),
        0.0,
        bond.last_weighty,
    )


@linked
def _one_if(condition: bool) -> float:
    return 1.0 if condition else 0.0
