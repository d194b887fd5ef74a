"""The dates or tenors of a range such as `{ start = 2026-01-02, stop = 2026-06-30, step = "1B" }`."""

import datetime
import re
from collections.abc import Mapping

from cocogrid.core.dates import Date, add_months, parse_date, parse_tenor, show_tenor
from cocogrid.core.errors import InputError

_STEP = re.compile(r"([1-9]\d{0,3}) ?([dbwmy])", re.ASCII)
_DAYS, _MONTHS = {"d": 1, "w": 7}, {"m": 1, "y": 12}
_ONE_DAY = datetime.timedelta(1)


def expand_dates(parameter: Date, keys: Mapping[str, object]) -> list[str]:
    where = f"grid.{parameter.name}"
    if keys.keys() != {"start", "stop", "step"}:
        raise InputError(f'{where}: a range of dates or tenors has start, stop and step, like step = "3M"')
    if not (step := _STEP.fullmatch(str(keys["step"]).strip().lower())):
        raise InputError(f'{where}: step must be like "1D", "1B" (weekdays), "2W", "3M" or "1Y"')
    size, unit = int(step[1]), step[2]
    start, stop = (str(parameter.parse(keys[end])) for end in ("start", "stop"))
    first, last = parse_tenor(start), parse_tenor(stop)
    if first is None and last is None:
        points = [str(date) for date in _dates(parse_date(start), parse_date(stop), size, unit)]
    elif first is None or last is None or unit not in _MONTHS:
        raise InputError(f"{where}: start and stop must both be dates, or both tenors with a step in months or years")
    else:
        points = [show_tenor(months) for months in range(first, last + 1, size * _MONTHS[unit])]
    if not points:
        raise InputError(f"{where}: step = {keys['step']} never leads from start to stop")
    if points[-1] != stop and (size, unit) != (1, "b"):
        raise InputError(f"{where}: steps of {keys['step']} end at {points[-1]}, not at stop; change one")
    return points


def _dates(start: datetime.date, stop: datetime.date, size: int, unit: str) -> list[datetime.date]:
    if unit in _DAYS:
        return [start + datetime.timedelta(days) for days in range(0, (stop - start).days + 1, size * _DAYS[unit])]
    if unit == "b":
        return [date for date in _dates(start, stop, 1, "d") if date.weekday() < 5][::size]
    # From one month's end to another, the steps keep to months' ends.
    lead = _ONE_DAY * ((start + _ONE_DAY).day == (stop + _ONE_DAY).day == 1)
    shifts = range(0, 12 * (stop.year - start.year + 1), size * _MONTHS[unit])
    return [date for months in shifts if (date := add_months(start + lead, months) - lead) <= stop]
