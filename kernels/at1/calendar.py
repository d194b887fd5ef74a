"""A bond's test dates, and which of them pay, reset and may be called.

Test dates lie whole quarters before and after the first reset. They are numbered from 0, the first after the valuation
date, to `steps - 1`, the maturity; past ones have negative numbers.
"""

import math
from typing import NamedTuple

from cocogrid.kernels.at1.conventions import CallEvery, DayCount
from cocogrid.kernels.at1.days import actual_days, add_months, bond_basis_days, date_of, is_tenor, month_number
from cocogrid.kernels.compiler.jit import Record, linked

QUARTER = 0.25
PERPETUAL_STEPS = 400  # a perpetual counts as redeemed 100 years after its first reset


class Schedule(NamedTuple):
    """The real days behind the numbers of test dates."""

    reset_date: int
    first_reset: int
    coupon_steps: int
    day_count: int


class Calendar(NamedTuple):
    valid: bool
    steps: int
    first_step: float  # years to test date 0
    first_reset: int
    next_reset: int
    reset_steps: int
    coupon_steps: int
    call_steps: int  # between calls, from the first reset on
    earliest_call: int
    next_call: int  # the maturity, if no call is left
    next_coupon: int
    next_coupon_years: float  # differs from the others' if it is the bond's first
    accrued_years: float
    # For yields, which run on real days.
    schedule: Schedule
    valuation_date: int
    first_call_date: int
    accrual_start: int


@linked
def lay_out(cell: Record) -> Calendar:
    today = int(cell.valuation_date)
    first_call_date = date_of(cell.first_call, today)
    reset_date = first_call_date if math.isnan(cell.first_reset) else date_of(cell.first_reset, today)
    coupon_steps, reset_steps = 4 // int(cell.coupon_frequency), round(4 * cell.reset_years)
    first_reset = -_quarters_to(reset_date, today) - 1
    schedule = Schedule(reset_date, first_reset, coupon_steps, int(cell.day_count))
    last, ends_on_coupon = _maturity(cell, schedule)

    earliest_call = step_on_or_before(schedule, first_call_date)
    earliest_call += date_at(schedule, earliest_call) < first_call_date
    call_steps = reset_steps if cell.call_every == CallEvery.RESET else coupon_steps
    next_call = max(earliest_call, 0)
    if next_call > first_reset:
        next_call += (first_reset - next_call) % call_steps

    start, next_coupon, is_first, issue_fits = _current_period(cell, schedule)
    end = date_at(schedule, next_coupon)
    day_0 = date_at(schedule, 0)
    return Calendar(
        ends_on_coupon and issue_fits and next_coupon <= last and reset_steps % coupon_steps == 0,
        last + 1,
        QUARTER * actual_days(today, day_0) / actual_days(date_at(schedule, -1), day_0),
        first_reset,
        max(first_reset, first_reset % reset_steps),
        reset_steps,
        coupon_steps,
        call_steps,
        earliest_call,
        min(next_call, last),
        next_coupon,
        accrual_years(schedule, start, end) if is_first else QUARTER * coupon_steps,
        accrual_years(schedule, start, max(start, today)),
        schedule,
        today,
        first_call_date,
        start,
    )


@linked
def years_to(calendar: Calendar, step: int) -> float:
    return calendar.first_step + QUARTER * step


@linked
def coupon_years(calendar: Calendar, step: int) -> float:
    """The coupon due on a test date, over the yearly rate."""
    if step == calendar.next_coupon:
        return calendar.next_coupon_years
    is_due = step > calendar.next_coupon and (step - calendar.next_coupon) % calendar.coupon_steps == 0
    return QUARTER * calendar.coupon_steps if is_due else 0.0


@linked
def call_years(calendar: Calendar, step: int) -> float:
    """The interest that a call pays beside the face and any coupon due, over the yearly rate."""
    if step < calendar.next_coupon:
        return max(calendar.next_coupon_years - QUARTER * (calendar.next_coupon - step), 0.0)
    return QUARTER * ((step - calendar.next_coupon) % calendar.coupon_steps)


@linked
def is_reset(calendar: Calendar, step: int) -> bool:
    return step >= calendar.first_reset and (step - calendar.first_reset) % calendar.reset_steps == 0


@linked
def is_call(calendar: Calendar, step: int) -> bool:
    if not calendar.earliest_call <= step < calendar.steps - 1:
        return False
    return step < calendar.first_reset or (step - calendar.first_reset) % calendar.call_steps == 0


@linked
def date_at(schedule: Schedule, step: int) -> int:
    return add_months(schedule.reset_date, 3 * (step - schedule.first_reset))


@linked
def step_on_or_before(schedule: Schedule, date: int) -> int:
    return schedule.first_reset + _quarters_to(schedule.reset_date, date)


@linked
def coupon_on_or_before(schedule: Schedule, date: int) -> int:
    """The last regular coupon date by then, whether or not the bond existed."""
    step = step_on_or_before(schedule, date)
    return step - (step - schedule.first_reset) % schedule.coupon_steps


@linked
def accrual_years(schedule: Schedule, start: int, end: int) -> float:
    """The interest between two days, over the yearly rate."""
    if schedule.day_count == DayCount.THIRTY_360:
        return bond_basis_days(start, end) / 360.0
    if schedule.day_count == DayCount.ACTUAL_365:
        return actual_days(start, end) / 365.0
    return actual_periods(schedule, start, end) * QUARTER * schedule.coupon_steps


@linked
def actual_periods(schedule: Schedule, start: int, end: int) -> float:
    """Coupon periods between two days, a part counting by its share of the period's days."""
    first, last = coupon_on_or_before(schedule, start), coupon_on_or_before(schedule, end)
    whole = (last - first) // schedule.coupon_steps
    return whole + _share_gone(schedule, last, end) - _share_gone(schedule, first, start)


@linked
def _share_gone(schedule: Schedule, coupon: int, date: int) -> float:
    start = date_at(schedule, coupon)
    return actual_days(start, date) / actual_days(start, date_at(schedule, coupon + schedule.coupon_steps))


@linked
def _quarters_to(anchor: int, date: int) -> int:
    """Whole quarters from the anchor to a date, rounded down."""
    quarters = (month_number(date) - month_number(anchor)) // 3
    return quarters - (add_months(anchor, 3 * quarters) > date)


@linked
def _maturity(cell: Record, schedule: Schedule) -> tuple[int, bool]:
    if math.isnan(cell.maturity):
        return schedule.first_reset + PERPETUAL_STEPS, True
    return _as_coupon_date(cell, schedule, cell.maturity)


@linked
def _as_coupon_date(cell: Record, schedule: Schedule, field: float) -> tuple[int, bool]:
    """The number of the test date that a field names, and whether it is a coupon date."""
    date = date_of(field, int(cell.valuation_date))
    months = month_number(date) - month_number(schedule.reset_date)
    step = schedule.first_reset + months // 3
    # Two tenors from a month's end can be clipped to different days, and still mean one schedule.
    all_tenors = is_tenor(field) and is_tenor(cell.first_call if math.isnan(cell.first_reset) else cell.first_reset)
    return step, months % (3 * schedule.coupon_steps) == 0 and (all_tenors or date_at(schedule, step) == date)


@linked
def _current_period(cell: Record, schedule: Schedule) -> tuple[int, int, bool, bool]:
    """Its first day, its coupon's test date, whether it is an odd first one, and whether the issue's dates agree."""
    today = int(cell.valuation_date)
    last_paid = coupon_on_or_before(schedule, today)
    regular_start, regular_end = date_at(schedule, last_paid), last_paid + schedule.coupon_steps
    if math.isnan(cell.issue_date):
        return regular_start, regular_end, False, math.isnan(cell.first_coupon)
    issue = date_of(cell.issue_date, today)
    first, fits = coupon_on_or_before(schedule, issue) + schedule.coupon_steps, True
    if not math.isnan(cell.first_coupon):
        first, fits = _as_coupon_date(cell, schedule, cell.first_coupon)
    fits = fits and issue < date_at(schedule, first) and issue < date_of(cell.first_call, today)
    fits = fits and first <= schedule.first_reset
    if first < 0:
        return regular_start, regular_end, False, fits
    return issue, first, issue != date_at(schedule, first - schedule.coupon_steps), fits
