"""When a payment is made, and the order of those that share a date."""

from __future__ import annotations

from typing import Any

RATE = 0  # all the time
EVENT = 1  # at a jump or an arrival
ARREARS = 2  # on a date, for the period that ends there
NEW_PERIOD = 3  # no payment: the period ends, and the state in which it began is forgotten
AT = 4  # on the date when a condition comes true
ADVANCE = 5  # on a date, for the period that begins there

BETWEEN_DATES = (RATE, EVENT)
ON_A_DATE = (ARREARS, NEW_PERIOD, AT, ADVANCE)  # in the order in which they happen

# A value at a date holds this step and the later ones. A value up to a date holds it and the earlier ones.
PIVOT = AT


def is_due(timing: int, date: Any, start: Any, end: Any) -> Any:
    """Whether a payment on `date` belongs to the value of the time from `start` to `end`. Times may be arrays.

    Arrears at the start were earned before it, and an advance at the end pays for the time after it.
    """
    from_start = date >= start if timing >= PIVOT else date > start
    until_end = date <= end if timing <= PIVOT else date < end
    return from_start & until_end
