"""The valuation date of a scheduled run."""

from __future__ import annotations

from datetime import date, datetime, timedelta
from enum import StrEnum
from zoneinfo import ZoneInfo, available_timezones

from thiele.errors import InputError, suggest


class AsOf(StrEnum):
    DAY = "day"
    DAY_BEFORE = "day-before"
    MONTH_END = "month-end"
    QUARTER_END = "quarter-end"
    YEAR_END = "year-end"


_MONTHS = {AsOf.MONTH_END: 1, AsOf.QUARTER_END: 3, AsOf.YEAR_END: 12}


def check_timezone(timezone: str, place: str) -> None:
    zones = available_timezones()
    if timezone not in zones:
        by_city = [zone for zone in zones if zone.casefold().endswith(f"/{timezone.casefold()}")]
        cure = suggest(min(by_city, default=timezone), zones, "Use a name such as Europe/Copenhagen.")
        raise InputError(f"the time zone '{timezone}' is unknown", cure, place=place)


def scheduled_date(scheduled: datetime, timezone: str, as_of: AsOf) -> date:
    """The scheduled day in that zone, the day before, or the last end of a period up to and including that day."""
    day = scheduled.astimezone(ZoneInfo(timezone)).date()
    if as_of not in _MONTHS:
        return day - timedelta(days=as_of == AsOf.DAY_BEFORE)
    following = day + timedelta(days=1)
    first_month = following.month - (following.month - 1) % _MONTHS[as_of]
    return date(following.year, first_month, 1) - timedelta(days=1)
