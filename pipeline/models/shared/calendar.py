"""The dates of a bond that pays, resets and may be called on a calendar."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from cocogrid.core.dates import LONGEST_TENOR, Date, show_code
from cocogrid.core.declaration import Pitfall
from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Choice, Number, Value
from cocogrid.core.spellings import FREQUENCIES
from cocogrid.core.units import Unit
from cocogrid.kernels.at1.conventions import CallEvery, DayCount

_TODAY = "valuation_date"
_DAY_COUNTS = {
    "act/act": ("actual/actual", "act/act (ICMA)", "actual/actual (ICMA)", "act/act (ISMA)"),
    "30/360": ("30/360 (bond basis)",),
    "act/365": ("actual/365", "act/365F", "act/365 (fixed)", "actual/365 (fixed)"),
}


class _Convention(Choice):
    """Its nearest spelling is another convention, so none is suggested."""

    def _parse(self, raw: object) -> Value:
        try:
            return super()._parse(raw)
        except InputError:
            raise InputError(f"{self.name} = {str(raw)[:80]} cannot be priced; choose from {self.allowed()}") from None


CALENDAR = (
    Date(_TODAY, "2026-12-31", "Settlement; tenors count from it, and a calendar date needs it", tenors=False),
    Date(
        "first_call",
        "5Y",
        "First day on which the issuer may call",
        needs=_TODAY,
        headings=("first_call_date", "call_date"),
    ),
    Date(
        "first_reset",
        None,
        "First reset of the coupon; none is the first call",
        needs=_TODAY,
        headings=("first_reset_date",),
    ),
    Date("maturity", None, "A coupon date; none is perpetual", needs=_TODAY, endless=True, headings=("maturity_date",)),
    Date("issue_date", None, "Start of interest, for a first coupon that is short or long", needs=_TODAY),
    Date("first_coupon", None, "For a long first coupon; none is the first coupon date after issue", needs=_TODAY),
    Number("reset_years", 5, "Between resets, and the term of their swap rate", unit=Unit.YEARS, low=0.25, high=30),
    Number(
        "coupon_frequency",
        2,
        "Coupons a year: 1, 2 or 4",
        low=1,
        high=4,
        whole=True,
        headings=("payments_per_year", "frequency"),
        words=FREQUENCIES,
    ),
    _Convention(
        "day_count",
        "act/act",
        "Of accrued interest: ICMA's, the bond basis, or a fixed year",
        options={"act/act": DayCount.ACTUAL_ACTUAL, "30/360": DayCount.THIRTY_360, "act/365": DayCount.ACTUAL_365},
        words={word: option for option, words in _DAY_COUNTS.items() for word in words},
    ),
    Choice("call_every", "coupon", "The dates on which calls fall after the first reset", options=CallEvery),
)


class _Day(NamedTuple):
    month: np.ndarray  # since 1970; NaN for none
    day: np.ndarray

    def in_month(self, month: np.ndarray) -> "_Day":
        start = np.nan_to_num(month).astype(int).astype("datetime64[M]")
        length = ((start + 1).astype("datetime64[D]") - start).astype(int)
        return _Day(month, np.minimum(self.day, length))

    def precedes(self, other: "_Day") -> np.ndarray:
        return 32 * self.month + self.day < 32 * other.month + other.day


def check_calendar(fields: Mapping[str, np.ndarray]) -> None:
    """Refuse dates that form no schedule on any day. A bond that has merely matured gets a status."""
    frequency = fields["coupon_frequency"]
    _refuse(frequency == 3, "coupon_frequency = 3 cannot be priced; it must be 1, 2 or 4")
    _refuse(
        fields["reset_years"] * frequency % 1 > 0,
        "reset_years = {} is not a whole number of coupon periods at coupon_frequency = {}",
        *(np.char.mod("%g", fields[name]) for name in ("reset_years", "coupon_frequency")),
    )
    reset_code = _reset_code(fields["first_call"], fields["first_reset"])
    reset = _day(reset_code, fields[_TODAY])
    for name in ("maturity", "first_coupon"):
        code, given = fields[name], _day(fields[name], fields[_TODAY])
        off_day = (given.day != reset.in_month(given.month).day) & (np.maximum(code, reset_code) > LONGEST_TENOR)
        _refuse(
            ~np.isnan(code) & (((given.month - reset.month) * frequency % 12 > 0) | off_day),
            f"{name} = {{}} is not a coupon date; those lie whole coupon periods from the first reset, {{}}",
            code,
            reset_code,
        )
    _check_issue(fields, reset)


def _check_issue(fields: Mapping[str, np.ndarray], reset: _Day) -> None:
    issue, first_coupon = fields["issue_date"], fields["first_coupon"]
    _refuse(np.isnan(issue) & ~np.isnan(first_coupon), "first_coupon = {} needs an issue_date", first_coupon)
    issued = _day(issue, fields[_TODAY])
    for name in ("first_coupon", "first_call", "first_reset", "maturity"):
        late = ~issued.precedes(_day(fields[name], fields[_TODAY])) & ~np.isnan(issue + fields[name])
        _refuse(late, f"issue_date = {{}} must come before {name} = {{}}", issue, fields[name])
    late = reset.precedes(_day(first_coupon, fields[_TODAY]))
    _refuse(late, "first_coupon = {} comes after the first reset", first_coupon)


def _reset_code(first_call: np.ndarray, first_reset: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(first_reset), first_call, first_reset)


def _day(code: np.ndarray, today: np.ndarray) -> _Day:
    is_tenor = code <= LONGEST_TENOR
    date = np.where(is_tenor, today, code)
    month = 12 * (date // 10_000 - 1970) + date // 100 % 100 - 1
    return _Day(month, date % 100).in_month(month + np.where(is_tenor, code, 0))


def _refuse(faulty: np.ndarray, message: str, *values: np.ndarray) -> None:
    """The message is filled in from the first faulty cell; floats are dates."""
    if faulty.any():
        cell = (np.broadcast_to(value, faulty.shape)[faulty][0] for value in values)
        raise InputError(message.format(*(show_code(each) if isinstance(each, float) else each for each in cell)))


def has_early_call(valuation_date: np.ndarray, first_call: np.ndarray, first_reset: np.ndarray) -> np.ndarray:
    """Whether a call date is still to come before the first reset."""
    today, call, reset = (_day(code, valuation_date) for code in (valuation_date, first_call, first_reset))
    last_before = reset.in_month(reset.month - 3)
    return today.precedes(last_before) & ~last_before.precedes(call)


def _call_is_astray(valuation_date: np.ndarray, first_call: np.ndarray, first_reset: np.ndarray) -> np.ndarray:
    call, reset = _day(first_call, valuation_date), _day(first_reset, valuation_date)
    return reset.precedes(call) | (reset.month - call.month > 12)


def _has_just_reset(
    valuation_date: np.ndarray,
    first_call: np.ndarray,
    first_reset: np.ndarray,
    reset_years: np.ndarray,
    coupon: np.ndarray,
) -> np.ndarray:
    today, first = _day(valuation_date, valuation_date), _day(_reset_code(first_call, first_reset), valuation_date)
    whole_months = today.month - first.month - today.precedes(first.in_month(today.month))
    return (whole_months >= 0) & (whole_months % (12 * reset_years) == 0) & ~np.isnan(coupon)


CALENDAR_PITFALLS = (
    Pitfall(
        _call_is_astray,
        "first_call comes after first_reset or over a year before it, and is 5Y unless it is given; give both dates",
    ),
    Pitfall(
        _has_just_reset,
        "the coupon was reset within the last month, and coupon is taken as the new rate; check that it is",
    ),
)
