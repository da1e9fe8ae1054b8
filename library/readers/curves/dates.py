"""Holding a curve's date against the valuation date."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection

from ...errors import InputError
from ...interest.curves.curve import FRESH, dated_otherwise
from ..files.dates import readings
from ..files.keys import OpenKeysError
from .keys import CurveKeys

_IN_TITLE = re.compile(r"\b(?:\d{4}-\d\d-\d\d|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?\.? [^\W\d]{3,9} \d{4})\b")


def choose_date(
    dates: Collection[datetime.date], keys: CurveKeys, valuation_date: datetime.date | None
) -> datetime.date:
    """The one of the file's dates that the run asks for."""
    wanted = keys.date or valuation_date
    span = f"is of {min(dates)}" if len(dates) == 1 else f"has {len(dates)} dates, from {min(dates)} to {max(dates)}"
    if wanted is None:
        if len(dates) > 1 and not keys.latest:
            cure = f"Set valuation_date, or the curve's date, as in date = {max(dates)}."
            raise OpenKeysError(f"the file {span}", {"date": (max(dates),)}, cure)
        return max(dates)
    earlier = max((date for date in dates if date <= wanted), default=None)
    if earlier and (earlier == wanted or keys.latest):
        return earlier
    key = "the curve's date" if keys.date else "valuation_date"
    if len(dates) == 1:
        cure = f"Use the file of {wanted}, or set date = {min(dates)} under [curve] to use this one on purpose."
        raise InputError(f"the curve {span}, and {key} is {wanted}", cure)
    cure = f"Set date = {earlier or min(dates)} under [curve]"
    cure += ", or latest = true for the last date up to the one asked for." if earlier else ", or use another file."
    raise InputError(f"there are no rates for {wanted}, which is {key}; the file {span}", cure)


def title_warnings(title: str, wanted: datetime.date | None) -> list[str]:
    """A date in a title may be that of the download, so it is doubted and not refused."""
    texts = [text for text in _IN_TITLE.findall(title) if any(readings(text))]
    if not wanted or not texts or any(wanted in readings(text) for text in texts):
        return []
    return [f"The title of the curve's file has the date {texts[0]}, and the valuation is at {wanted}."]


def date_warnings(date: datetime.date | None, keys: CurveKeys, valuation_date: datetime.date | None) -> list[str]:
    wanted = valuation_date or keys.date
    if not date or not wanted or date == wanted or (keys.latest and date < wanted <= date + FRESH):
        return []
    return [dated_otherwise(date, wanted)]
