"""Yields and durations of the promised flows, by street convention: compounded at the frequency, time in periods."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.at1.calendar import (
    QUARTER,
    Calendar,
    accrual_years,
    actual_periods,
    coupon_on_or_before,
    coupon_years,
    date_at,
    is_call,
)
from cocogrid.kernels.at1.conventions import DayCount
from cocogrid.kernels.compiler.jit import linked

_MOST_ITERATIONS = 100
_PRECISION = 1e-13
# 30/360 counts no time from the 30th to the 31st. A yield over no time at all would be infinite.
_SHORTEST_YEARS = 1.0 / 360.0


class Street(NamedTuple):
    yield_to_call: float
    yield_to_maturity: float
    yield_to_worst: float
    duration_to_call: float
    duration_to_maturity: float


class _Flows(NamedTuple):
    """Coupons one period apart."""

    amounts: np.ndarray
    first_time: float  # in periods, like all times here


class _Redemption(NamedTuple):
    coupons: int  # how many are paid by then
    time: float
    amount: float


@linked
def street_yields(calendar: Calendar, rates: np.ndarray, dirty_price: float) -> Street:
    """`rates[step]` is the yearly coupon rate over the step that ends on that test date."""
    flows, frequency = _coupons(calendar, rates), 4.0 / calendar.coupon_steps
    first_call, maturity = _next_call(calendar, rates, flows), _redemption(calendar, rates, flows, calendar.steps - 1)
    to_call, call_time = _solve(flows, first_call, dirty_price)
    to_maturity, maturity_time = _solve(flows, maturity, dirty_price)
    worst = _worst(calendar, rates, flows, dirty_price, min(to_call, to_maturity))
    return Street(
        frequency * math.expm1(to_call),
        frequency * math.expm1(to_maturity),
        frequency * math.expm1(worst),
        call_time * math.exp(-to_call) / frequency,
        maturity_time * math.exp(-to_maturity) / frequency,
    )


@linked
def _coupons(calendar: Calendar, rates: np.ndarray) -> _Flows:
    amounts = np.empty((calendar.steps - 1 - calendar.next_coupon) // calendar.coupon_steps + 1)
    for index in range(len(amounts)):
        step = calendar.next_coupon + index * calendar.coupon_steps
        amounts[index] = rates[step] * coupon_years(calendar, step)
    return _Flows(amounts, _periods_to(calendar, date_at(calendar.schedule, calendar.next_coupon)))


@linked
def _periods_to(calendar: Calendar, date: int) -> float:
    """To a day of the current coupon period."""
    schedule, start, today = calendar.schedule, calendar.accrual_start, calendar.valuation_date
    if schedule.day_count != DayCount.THIRTY_360:
        return actual_periods(schedule, today, date)
    # The days left are the period's less those accrued, which in 30/360 is not the same as counting them.
    years = accrual_years(schedule, start, date) - accrual_years(schedule, start, today)
    return max(years, _SHORTEST_YEARS) / (QUARTER * calendar.coupon_steps)


@linked
def _next_call(calendar: Calendar, rates: np.ndarray, flows: _Flows) -> _Redemption:
    """On its real day, which for the first call may lie between two test dates."""
    step, date = calendar.next_call, calendar.first_call_date
    if step == calendar.earliest_call and calendar.valuation_date < date < date_at(calendar.schedule, step):
        return _redemption_on(calendar, rates[step], flows, date)
    return _redemption(calendar, rates, flows, step)


@linked
def _redemption(calendar: Calendar, rates: np.ndarray, flows: _Flows, step: int) -> _Redemption:
    periods, odd_steps = divmod(step - calendar.next_coupon, calendar.coupon_steps)
    if periods >= 0 and odd_steps == 0:
        return _Redemption(periods + 1, flows.first_time + periods, 1.0)
    return _redemption_on(calendar, rates[step], flows, date_at(calendar.schedule, step))


@linked
def _redemption_on(calendar: Calendar, rate: float, flows: _Flows, date: int) -> _Redemption:
    """Between two coupon dates, with the interest accrued by then."""
    schedule = calendar.schedule
    last_paid = coupon_on_or_before(schedule, date)
    if last_paid < calendar.next_coupon:
        interest = rate * accrual_years(schedule, calendar.accrual_start, date)
        return _Redemption(0, _periods_to(calendar, date), 1.0 + interest)
    periods, start = (last_paid - calendar.next_coupon) // calendar.coupon_steps, date_at(schedule, last_paid)
    years = accrual_years(schedule, start, date)
    part = actual_periods(schedule, start, date)
    if schedule.day_count == DayCount.THIRTY_360:
        part = years / (QUARTER * calendar.coupon_steps)
    return _Redemption(periods + 1, flows.first_time + periods + part, 1.0 + rate * years)


@linked
def _solve(flows: _Flows, end: _Redemption, dirty_price: float) -> tuple[float, float]:
    """The continuous yield per period, and the flows' mean time at it.

    The log of the value is convex in that yield, so Newton's method on it needs no bracket.
    """
    growth, mean_time = 0.0, end.time
    for _ in range(_MOST_ITERATIONS):
        value = end.amount * math.exp(-growth * end.time)
        timed = value * end.time
        discount, per_period = math.exp(-growth * flows.first_time), math.exp(-growth)
        for index in range(end.coupons):
            value += flows.amounts[index] * discount
            timed += flows.amounts[index] * discount * (flows.first_time + index)
            discount *= per_period
        mean_time, miss = timed / value, math.log(value / dirty_price)
        growth += miss / mean_time
        if not abs(miss) > _PRECISION:
            break
    return growth, mean_time


@linked
def _worst(calendar: Calendar, rates: np.ndarray, flows: _Flows, dirty_price: float, growth: float) -> float:
    """The lowest yield to any call. A date yields less than `growth` if at that its flows fall short of the price."""
    for _ in range(_MOST_ITERATIONS):
        least, cheapest, counted = dirty_price * (1.0 - 10.0 * _PRECISION), -1, 0
        coupons_value = 0.0
        for step in range(calendar.next_call, calendar.steps):
            if is_call(calendar, step):
                end = _redemption(calendar, rates, flows, step)
                while counted < end.coupons:
                    coupons_value += flows.amounts[counted] * math.exp(-growth * (flows.first_time + counted))
                    counted += 1
                value = coupons_value + end.amount * math.exp(-growth * end.time)
                if value < least:
                    least, cheapest = value, step
        if cheapest < 0:
            break
        growth = _solve(flows, _redemption(calendar, rates, flows, cheapest), dirty_price)[0]
    return growth
