"""Payments that are lost whole because a date is just missed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..contracts.case import Case
from ..formulas.evaluate import Scope
from ..formulas.tree import Formula
from ..numerics.arrays import Bools, Floats
from ..numerics.tolerances import NUDGE, SAME_TIME
from ..rules.dates import dates_of, read_on, to_nearest_period_end
from ..rules.timing import ARREARS, AT
from .jump_process import JumpProcess

CUT_PERIOD = (
    "horizon falls inside a period of {payments}, so transitions in that last part are not paid for. "
    "Move the horizon to the end of a period."
)
INCLUDE_THE_DATE = "If the payment is owed, include the date in `when`, as with <= for <."


def is_period_cut(frequency: float, scope: Scope, horizon: Floats) -> Bools:
    """For each lane, whether the horizon falls inside a period."""
    return np.abs(to_nearest_period_end(scope.values["duration"] + horizon, frequency)) >= SAME_TIME


def missed_by_an_instant(at: Formula, when: Formula | None, scope: Scope, dates: Floats) -> Floats:
    """For each lane in which `when` is false on all the dates of `at`, the first on which it is so by an instant.

    It is nan for the other lanes.
    """
    if when is None or "r" in when.names or not dates.size:
        return np.full(dates.shape[1], np.nan)
    is_date, safe = ~np.isnan(dates), np.nan_to_num(dates)
    is_paid = (is_date & (read_on(safe, AT, at, scope)(when) != 0)).any(axis=0)
    is_beside = (scope.at(safe - NUDGE)(when) > 0) | (scope.at(safe + NUDGE)(when) > 0)
    return np.asarray(np.fmin.reduce(np.where(is_beside & ~is_paid, dates, np.nan), axis=0))


def never_paid(case: Case, scope: Scope, horizon: float) -> Iterator[str]:
    """Warnings of one policy's sums that have no date."""
    for number, payment in enumerate(case.payments):
        if (at := payment.terms().at) is None:
            continue
        name, stated = _name(case.contract.payments[number].product, number), case.contract.payments[number].at
        dates = dates_of(at, scope, np.array([horizon]))
        if not dates.size:
            yield f"{name} is never paid: `{stated}` does not come true between now and the horizon."
        elif not np.isnan(date := missed_by_an_instant(at, payment.when, scope, dates)[0]):
            yield (
                f"{name} is never paid: `when` is false at t = {date:.4g}, where `{stated}` comes true, and true "
                f"just beside it. {INCLUDE_THE_DATE}"
            )


def cut_periods(process: JumpProcess, scope: Scope, horizon: float) -> Iterator[tuple[str, list[int]]]:
    """For one policy, a warning of each sum that the horizon cuts off, with the states in which it is then owed."""
    end, owed = np.array([horizon]), dict[str, list[int]]()
    for leg in process.legs:
        is_cut = leg.is_owed and leg.frequency and is_period_cut(leg.frequency, scope, end)
        if is_cut and read_on(end, ARREARS, None, scope)(leg.mean).any():
            owed.setdefault(_name(process.products[leg.product], leg.payment), []).append(leg.state)
    return ((f"The {CUT_PERIOD.format(payments=name)}", states) for name, states in owed.items())


def _name(product: str, number: int) -> str:
    return f"payments[{number + 1}] ('{product}')"
