"""Dates and tenors as people write them: `2029-06-15`, `15-Jun-29`, `15/06/2029`, `5Y`, `18M`."""

import calendar
import datetime
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Parameter, Value
from cocogrid.core.spellings import FOR_EVER, read_tenor

TODAY, LATEST = "today", "latest"
FIRST_YEAR, LAST_YEAR = 1900, 2199
LONGEST_TENOR = 1200  # months

_ENDLESS = ("inf", "infinity", *FOR_EVER)
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_TIME = r"(?:[t ]\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?)?"
_DAY, _NAME, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[a-z]{3,9})\.?", r"(?P<year>\d{4}|\d\d)"
_ONE_READING = tuple(
    re.compile(pattern + _TIME, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}[-/. ]{{0,2}}{_NAME}[-/, ]{{0,2}}{_YEAR}",
        rf"{_NAME}[-/ ]{_DAY}[-/, ]{{1,2}}{_YEAR}",
    )
)
_EITHER_ORDER = re.compile(rf"(?P<left>\d\d?)(?P<mark>[-/.]) ?(?P<right>\d\d?)(?P=mark) ?{_YEAR}{_TIME}", re.ASCII)
_BARE_YEARS = re.compile(r"\d{1,3}(?:\.\d{1,20})?", re.ASCII)
_SERIAL = re.compile(r"(?P<days>[3-9]\d{4})(?:\.0+)?", re.ASCII)  # 1982 to 2173
_SERIAL_ORIGIN = datetime.date(1899, 12, 30)
_FIRST_OF_LAST_CENTURY = 80  # a two-digit year from here on is 19xx


@dataclass(frozen=True, kw_only=True)
class Date(Parameter):
    """Its values are text: 2029-06-15, or a tenor such as 5Y. Kernels get `date_code` as a float, or NaN for none."""

    tenors: bool = True
    needs: str | None = None  # a calendar date here means nothing unless the user gives this other parameter too
    endless: bool = False  # `perpetual` and `inf` mean none
    or_latest: bool = False  # `latest` stays a word, for a file's reader to settle

    def _parse(self, raw: object) -> Value:
        if self.or_latest and _normal(raw) == LATEST:
            return LATEST
        if (self.endless and _normal(raw) in _ENDLESS) or (self.default is None and _normal(raw) == "nat"):
            return None
        try:
            months = parse_tenor(raw) if self.tenors else None
            return str(parse_date(raw)) if months is None else show_tenor(months)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def allowed(self) -> str:
        other = "a tenor such as 5Y or 18M" if self.tenors else TODAY
        return f"a date, {other} or {LATEST}" if self.or_latest else f"a date, or {other}"


def is_today(raw: object) -> bool:
    return _normal(raw) == TODAY


def parse_date(raw: object) -> datetime.date:
    """The day that `raw` names, whatever time of day comes with it."""
    if is_today(raw):
        return datetime.date.today()
    text = _normal(raw)
    for pattern in _ONE_READING:
        if match := pattern.fullmatch(text):
            return _checked(raw, match["year"], _month_number(match["month"]), int(match["day"]))
    if not (match := _EITHER_ORDER.fullmatch(text)):
        raise InputError(f"{str(raw)[:80]!r} is not a date; write it like 2029-06-15")
    day_first = _order_shown([match])
    if day_first is None and int(match["left"]) != int(match["right"]):
        either = " or ".join(str(_in_order(match, order)) for order in (True, False))
        raise InputError(f"{raw!r} could have the day or the month first; write {either}")
    return _in_order(match, bool(day_first))


def settle_dates(cells: Sequence[str]) -> tuple[str, ...]:
    """A table's column, in which the dates that only a table can explain are rewritten as ISO.

    These are spreadsheets' day numbers, and dates like 03/04/2029 where others in the column show the order.
    """
    matches = [_EITHER_ORDER.fullmatch(_normal(cell)) for cell in cells]
    day_first = _order_shown(filter(None, matches))

    def settled(cell: str, match: re.Match[str] | None) -> str:
        if serial := _SERIAL.fullmatch(cell):
            return str(_SERIAL_ORIGIN + datetime.timedelta(int(serial["days"])))
        try:
            return str(_in_order(match, day_first)) if match and day_first is not None else cell
        except InputError:
            return cell  # to be refused with its row

    return tuple(map(settled, cells, matches))


def parse_tenor(raw: object) -> int | None:
    """The months in a tenor, or in a bare number of years; None if `raw` is neither."""
    text = _normal(raw)
    years = Decimal(text) if _BARE_YEARS.fullmatch(text) else read_tenor(text)
    if years is None or years.is_infinite():
        return None
    months = 12 * years
    if abs(months - round(months)) > 1e-6 or months > LONGEST_TENOR:
        raise InputError(f"the tenor {raw} must be whole months, up to {show_tenor(LONGEST_TENOR)}; or give a date")
    return round(months)


def show_tenor(months: int) -> str:
    return f"{months}M" if months % 12 else f"{months // 12}Y"


def add_months(date: datetime.date, months: int) -> datetime.date:
    """The same day of a later month, or that month's last."""
    year, month = divmod(12 * date.year + date.month - 1 + months, 12)
    return datetime.date(year, month + 1, min(date.day, calendar.monthrange(year, month + 1)[1]))


def date_code(value: str) -> int:
    """What kernels see of a date or a tenor: 20290615, or a number of months."""
    months = 0 if value == LATEST else parse_tenor(value)
    return int(value.replace("-", "")) if months is None else months


def show_code(code: float) -> str:
    """The date or tenor that a kernel's field stands for."""
    digits = str(int(code))
    return show_tenor(int(code)) if code <= LONGEST_TENOR else f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"


def _normal(raw: object) -> str:
    # Dates of Python, NumPy and pandas all print as ISO.
    if isinstance(raw, np.datetime64) and np.datetime_data(raw.dtype)[0] not in "YM":
        raw = raw.astype("datetime64[D]")
    return " ".join(str(raw)[:80].lower().split()).removeprefix("'")


def _month_number(month: str) -> int:
    if month.isdigit():
        return int(month)
    return next((number for number, name in enumerate(_MONTHS, 1) if name.startswith(month)), 0)


def _checked(raw: object, digits: str, month: int, day: int) -> datetime.date:
    year = int(digits)
    if len(digits) == 2:
        year += 2000 if year < _FIRST_OF_LAST_CENTURY else 1900
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise InputError(f"{raw} lies outside the years {FIRST_YEAR} to {LAST_YEAR}")
    try:
        return datetime.date(year, month, day)
    except ValueError:
        raise InputError(f"{raw} is not a day of the calendar; write it like 2029-06-15") from None


def _order_shown(matches: Iterable[re.Match[str]]) -> bool | None:
    """Whether the day comes first; None unless the dates show one order and only one."""
    shown, marks = set(), set()
    for match in matches:
        shown |= {order for order, side in ((True, "left"), (False, "right")) if int(match[side]) > 12}
        marks.add(match["mark"])
    if not shown and marks == {"."}:  # every locale that writes points puts the day first
        return True
    return shown.pop() if len(shown) == 1 else None


def _in_order(match: re.Match[str], day_first: bool) -> datetime.date:
    day, month = (match["left"], match["right"]) if day_first else (match["right"], match["left"])
    return _checked(match[0], match["year"], int(month), int(day))
