"""The calendar, accrued interest and street yields against QuantLib, on seeded random bonds."""

import datetime
import random

import numpy as np
import pytest
import QuantLib as ql

from cocogrid.compute.grid import encode
from cocogrid.compute.records import field_type, record_type
from cocogrid.core.dates import add_months
from cocogrid.core.errors import InputError
from cocogrid.kernels.at1 import calendar, days
from cocogrid.kernels.at1.yields import Street, street_yields
from cocogrid.kernels.compiler.jit import kernel
from cocogrid.models.shared.calendar import CALENDAR, check_calendar

CELL = record_type(*((parameter.name, field_type(parameter)) for parameter in CALENDAR))
DAY_COUNTS = ("act/act", "30/360", "act/365")


@kernel
def _describe(cells, coupon, later_coupon, clean):
    cal = calendar.lay_out(cells[0])
    rows = np.zeros((max(cal.steps, 0), 6))
    for step in range(cal.steps):
        rows[step, 0] = calendar.date_at(cal.schedule, step)
        rows[step, 1] = calendar.coupon_years(cal, step)
        rows[step, 2] = calendar.is_call(cal, step)
        rows[step, 3] = calendar.is_reset(cal, step)
        rows[step, 4] = calendar.call_years(cal, step)
        rows[step, 5] = coupon if step <= cal.next_reset else later_coupon
    street = Street(0.0, 0.0, 0.0, 0.0, 0.0)
    if cal.valid:
        street = street_yields(cal, rows[:, 5].copy(), clean + coupon * cal.accrued_years)
    return cal, rows, street


def fields_of(**given):
    values = ((parameter, parameter.parse(given.get(parameter.name, parameter.default))) for parameter in CALENDAR)
    return {parameter.name: np.array([encode(parameter, value)], field_type(parameter)) for parameter, value in values}


def describe(coupon=0.06, later_coupon=0.07, clean=1.0, **given):
    fields = fields_of(**given)
    check_calendar(fields)
    return _describe(np.array([tuple(field[0] for field in fields.values())], CELL), coupon, later_coupon, clean)


def random_terms(draw):
    frequency, day_count = draw.choice([1, 2, 4]), draw.choice(DAY_COUNTS)
    reset = datetime.date(2029, 1, 1) + datetime.timedelta(draw.randrange(1500))
    if day_count == "30/360":  # QuantLib would pay uneven coupons around February's end
        reset = reset.replace(day=min(reset.day, 28))
    issue = add_months(reset, -60) - datetime.timedelta(draw.randrange(300))
    regular = [add_months(reset, months) for months in range(-96, 1, 12 // frequency)]
    return {
        "first_reset": reset,
        "first_call": draw.choice([reset, add_months(reset, -6), reset - datetime.timedelta(draw.randrange(1, 200))]),
        "maturity": add_months(reset, 12 * draw.randrange(4, 15)),
        "issue_date": issue,
        "first_coupon": [date for date in regular if date > issue][draw.choice([0, 0, 1])],
        "valuation_date": issue + datetime.timedelta(draw.randrange(draw.choice([200, 2800]))),
        "coupon_frequency": frequency,
        "day_count": day_count,
        "call_every": "coupon",
    }


class QuantLibBond:
    """The promised flows until a day of redemption."""

    def __init__(self, terms, end, rates):
        months, reset = 12 // terms["coupon_frequency"], terms["first_reset"]
        regular = [add_months(reset, shift) for shift in range(-120, 240, months)]
        self.today = today = ql.Date.from_date(terms["valuation_date"])
        self.frequency = terms["coupon_frequency"]
        icma = ql.ActualActual(ql.ActualActual.ISMA, schedule_of(regular, months))
        thirty = ql.Thirty360(ql.Thirty360.BondBasis)
        accruing = dict(zip(DAY_COUNTS, (icma, thirty, ql.Actual365Fixed()), strict=True))[terms["day_count"]]
        self.timing = thirty if accruing is thirty else icma
        dates = [terms["issue_date"], *(date for date in regular if terms["first_coupon"] <= date < end), end]
        self.leg = []
        for start, stop in zip(dates, dates[1:], strict=False):  # noqa: RUF007
            whole = start in regular and stop == regular[regular.index(start) + 1]
            start, stop, rate = ql.Date.from_date(start), ql.Date.from_date(stop), rates[stop > reset]
            self.leg.append(ql.FixedRateCoupon(stop, 1.0, rate, self.timing if whole else accruing, start, stop))
            if start <= today < stop:
                self.accrued = ql.FixedRateCoupon(stop, 1.0, rate, accruing, start, stop).accruedAmount(today)
        self.leg.append(ql.SimpleCashFlow(1.0, ql.Date.from_date(end)))

    def yield_and_duration(self, clean):
        terms = (self.timing, ql.Compounded, self.frequency)
        rate = ql.CashFlows.yieldRate(self.leg, clean + self.accrued, *terms, False, self.today, self.today, 1e-14, 500)
        return rate, ql.CashFlows.duration(self.leg, rate, *terms, ql.Duration.Modified, False, self.today)


def schedule_of(dates, months):
    return ql.Schedule(
        [ql.Date.from_date(date) for date in dates],
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.Period(months, ql.Months),
        ql.DateGeneration.Backward,
        False,
    )


def as_date(code):
    return datetime.date.fromisoformat(str(int(code)))


@pytest.mark.parametrize("seed", range(60))
def test_accrued_yields_and_durations_match_quantlib(seed):
    draw = random.Random(seed)
    terms = random_terms(draw)
    coupon, later = draw.uniform(0.02, 0.1), draw.uniform(0.02, 0.1)
    today, seasoned = terms["valuation_date"], terms["valuation_date"] >= terms["first_reset"]
    later = coupon if seasoned else later
    clean = draw.uniform(0.995, 1.005) if (terms["first_call"] - today).days < 200 else draw.uniform(0.6, 1.2)
    cal, rows, street = describe(coupon, later, clean, **terms)

    calls = [terms["first_call"]] * (terms["first_call"] > today) + [as_date(row[0]) for row in rows if row[2]]
    bonds = [QuantLibBond(terms, end, (coupon, later)) for end in (*calls, terms["maturity"])]
    results = [bond.yield_and_duration(clean) for bond in bonds]
    assert coupon * cal.accrued_years == pytest.approx(bonds[-1].accrued, abs=1e-14)
    assert (street.yield_to_call, street.duration_to_call) == pytest.approx(results[0], abs=1e-10)
    assert (street.yield_to_maturity, street.duration_to_maturity) == pytest.approx(results[-1], abs=1e-10)
    assert street.yield_to_worst == pytest.approx(min(rate for rate, _ in results), abs=1e-10)


def test_day_arithmetic_matches_the_standard_library():
    draw = random.Random(0)
    for _ in range(500):
        start = datetime.date(1900, 1, 1) + datetime.timedelta(draw.randrange(100_000))
        end = add_months(start, months := draw.randrange(1300))
        first, last = (int(date.strftime("%Y%m%d")) for date in (start, end))
        assert days.add_months(first, months) == last
        assert days.actual_days(first, last) == (end - start).days


def test_calls_fall_in_the_window_and_then_on_resets():
    cal, rows, _ = describe(
        valuation_date="2027-08-01", first_call="2027-11-30", first_reset="2028-05-31", call_every="reset"
    )
    assert rows[:4, 0].tolist() == [20270831, 20271130, 20280229, 20280531]
    assert rows[rows[:, 2] > 0, 0][:5].tolist() == [20271130, 20280229, 20280531, 20330531, 20380531]
    assert rows[rows[:, 3] > 0, 0][:2].tolist() == [20280531, 20330531]
    assert rows[:4, 1].tolist() == [0, 0.5, 0, 0.5]
    assert rows[1:4, 4].tolist() == [0, 0.25, 0]
    assert (cal.first_step, cal.next_call, rows[-1, 0]) == (0.25 * 30 / 92, 1, 21280531)


def test_a_coupon_on_the_valuation_date_is_gone():
    cal, rows, _ = describe(valuation_date="2034-06-15", first_call="2029-06-15")
    assert (cal.accrued_years, cal.first_step, rows[0, 0], rows[cal.next_reset, 0]) == (0, 0.25, 20340915, 20390615)


def test_tenors_from_a_leap_day_make_one_schedule():
    cal, _, _ = describe(valuation_date="2028-02-29", first_call="5Y", maturity="8Y")
    assert cal.valid
    assert cal.steps == 32


def test_a_matured_bond_has_no_calendar():
    assert not describe(valuation_date="2039-06-15", first_call="2029-06-15", maturity="2039-06-15")[0].valid


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"first_call": "2029-06-15", "maturity": "2039-06-16"}, "maturity = 2039-06-16 is not a coupon date"),
        ({"maturity": "123M"}, "maturity = 123M is not a coupon date"),
        ({"coupon_frequency": 3}, "must be 1, 2 or 4"),
        ({"coupon_frequency": 12}, "coupon_frequency = 12"),
        ({"day_count": "act/360"}, "act/360"),
        ({"reset_years": 0.5, "coupon_frequency": 1}, "reset_years = 0.5 is not a whole number"),
        ({"first_coupon": "1Y"}, "needs an issue_date"),
        ({"issue_date": "2032-01-01"}, "issue_date = 2032-01-01 must come before first_call = 5Y"),
    ],
)
def test_dates_that_form_no_schedule_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        check_calendar(fields_of(**given))
