"""Dates as people write them."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from typing import Literal

from ...errors import InputError
from ...words import words
from .keys import OpenKeysError

DateOrder = Literal["day-first", "month-first"]

_MONTHS = (
    "january januar janvier januari enero",
    "february februar fevrier februari febrero",
    "march marts marz mrz mars maart marzo",
    "april avril abril",
    "may maj mai mei mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout augusti augustus agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre desember diciembre",
)
_TIME = re.compile(r"[T ,]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([AP]M|Z|UTC|[+-]\d\d:?\d\d)?$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|((?:19|20)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_EXCEL_EPOCH = datetime.date(1899, 12, 30)


def _date(year: str, month: str | int, day: str, short_years: bool) -> datetime.date | None:
    if len(year) != 4 and not (short_years and len(year) == 2):
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return datetime.date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def _named_month(text: str, short_years: bool) -> datetime.date | None:
    parts = words(text)
    numbers = [part for part in parts if part.isdecimal()]
    months = {
        month
        for part in parts
        for month, names in enumerate(_MONTHS, 1)
        if len(part) >= 3 and any(name.startswith(part) for name in names.split())
    }
    if len(numbers) != 2 or len(months) != 1 or len(parts) > 5:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _date(year, months.pop(), day[:3], short_years)


def readings(text: str, short_years: bool = True) -> tuple[datetime.date | None, datetime.date | None]:
    """The date that a text means if days come first, and if months do."""
    text = _TIME.sub("", text[:60])
    if match := _YEAR_LAST.fullmatch(text):
        first, _, second, year = match.groups()
        return _date(year, second, first, short_years), _date(year, first, second, short_years)
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (part for part in match.groups() if part)
        date = _date(year, month, day, short_years)
    else:
        date = _named_month(text, short_years) if re.search(r"[^\W\d]{3}", text) else None
    return date, date


def looks_like_date(text: str) -> bool:
    """Whether the text is a date, with either the day or the month first."""
    return any(readings(text))


def parse_dates(
    texts: Sequence[str], order: DateOrder | None, *, short_years: bool, usual: DateOrder | None = None
) -> list[datetime.date | None]:
    """The texts as dates, with None for the rest. One date such as 31/01/2024 settles the order for all.

    `usual` is the publisher's order, for where the texts leave it open. Five digits are a spreadsheet's day number.
    """
    pairs = [readings(text, short_years) for text in texts]
    if order is None:
        day_first = next((text for text, (a, b) in zip(texts, pairs, strict=True) if a and not b), None)
        month_first = next((text for text, (a, b) in zip(texts, pairs, strict=True) if b and not a), None)
        unsettled = next((text for text, (a, b) in zip(texts, pairs, strict=True) if a and b and a != b), None)
        if day_first and month_first:
            raise InputError(
                f"'{day_first}' has the day first and '{month_first}' the month", "Write every date as YYYY-MM-DD."
            )
        order = "day-first" if day_first else "month-first" if month_first else usual
        if unsettled and not order:
            raise OpenKeysError(
                f"'{unsettled}' could have the day or the month first", {"date_order": ("day-first", "month-first")}
            )
    return [
        _EXCEL_EPOCH + datetime.timedelta(int(text[:5]))
        if re.fullmatch(r"[1-6]\d{4}([.,]0*)?", text)
        else pair[order == "month-first"]
        for text, pair in zip(texts, pairs, strict=True)
    ]
