"""When a payment is made or a life moves, and the order of the steps that share a date.

A jump on a period's last day belongs to that period. A sum that is owed for it at the period's end is paid at once,
and the next period begins in the state to which it leads.

A reserve that a formula reads on a date is that *just after the formula's own step*, so that it never holds the sum
that is being worked out. For a jump it is the reserve of those who stay.
"""

from __future__ import annotations

from typing import Any

RATE = 0  # all the time
EVENT = 1  # at a jump or an arrival
ARREARS = 2  # on a date, for the period that ends there
PERIOD_JUMP = 3  # a share of the lives leaves, as a period ends
NEW_PERIOD = 4  # no payment: the period ends, and the state in which it began is forgotten
AT = 5  # on the date when a condition comes true
AT_JUMP = 6  # a share of the lives leaves, as a condition comes true
NEW_PERIOD_AGAIN = 7  # as NEW_PERIOD, for those who have moved since
ADVANCE = 8  # on a date, for the period that begins there

BETWEEN_DATES = (RATE, EVENT)
ON_A_DATE = (ARREARS, PERIOD_JUMP, NEW_PERIOD, AT, AT_JUMP, NEW_PERIOD_AGAIN, ADVANCE)  # in the order that they happen
DATED_JUMPS = (PERIOD_JUMP, AT_JUMP)
NEW_PERIODS = (NEW_PERIOD, NEW_PERIOD_AGAIN)
AFTER_THE_DATE = ADVANCE + 1  # no step: what is left when all are done

# A value at a date holds this step and the later ones. The state at a date is that just before it.
PIVOT = AT
# A value up to a date, such as a year's cash flow, holds this step and the earlier ones.
CLOSING = NEW_PERIOD_AGAIN


def is_due(timing: int, date: Any, start: Any, horizon: Any) -> Any:
    """Whether a step on `date` belongs to the value at `start`. Times may be arrays.

    Arrears at the start were earned before it, and an advance at the horizon pays for the time after it. Nobody leaves
    at the end of the last period, so all who get there have what the horizon pays.
    """
    from_start = date >= start if timing >= PIVOT else date > start
    until_end = date <= horizon if timing <= CLOSING and timing != PERIOD_JUMP else date < horizon
    return from_start & until_end


def is_counted(timing: int, date: Any, until: Any) -> Any:
    """Whether a step that is due on `date` belongs to the time up to `until`."""
    return date <= until if timing <= CLOSING else date < until
