"""Check a cron expression and its time zone."""

import asyncio
import difflib
from datetime import datetime
from zoneinfo import ZoneInfo, available_timezones

from prefect.schedules import Cron, Schedule
from prefect.server.schemas.schedules import CronSchedule

from cocogrid.core.errors import InputError


def read_cron(cron: str, timezone: str) -> tuple[Schedule, datetime]:
    """The schedule, and when it next fires."""
    zone = _find_zone(timezone)
    try:
        # The server's own reading, which is the one that will count.
        [first] = asyncio.run(CronSchedule(cron=cron, timezone=zone).get_dates(n=1))
    except ValueError:
        raise InputError(
            f"{cron!r} is not a cron expression that ever fires; give minute, hour, day, month and weekday, "
            'like "0 6 * * 1-5" for 06:00 on weekdays'
        ) from None
    return Cron(cron, timezone=zone), first.astimezone(ZoneInfo(zone))


def _find_zone(name: str) -> str:
    zones = {zone.lower(): zone for zone in available_timezones()}
    if name.lower() in zones:
        return zones[name.lower()]
    cities = [zone for zone in sorted(zones) if zone.endswith(f"/{name.lower()}")]
    nearest = cities or difflib.get_close_matches(name.lower(), zones, n=1)
    hint = f"did you mean {zones[nearest[0]]!r}?" if nearest else "give one like Europe/Zurich or UTC"
    raise InputError(f"unknown time zone {name!r}; {hint}")
