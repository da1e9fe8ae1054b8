"""The dates on which payments fall, and the side from which their conditions are read.

Every function works on all lanes of a scope at once. Lists of dates have the axes date, lane, and are padded with nan.
"""

from __future__ import annotations

import numpy as np

from ..formulas.breakpoints import jump_times, onto_horizon, within
from ..formulas.evaluate import Evaluator, Scope
from ..formulas.tree import Formula
from ..numerics.arrays import Bools, Floats
from ..numerics.tolerances import NUDGE, SAME_TIME
from .timing import ADVANCE

# What sets a payment's dates: a condition that comes true, or a number of periods a year, counted from the issue.
Recurrence = Formula | float


def dates_of(recurrence: Recurrence, scope: Scope, horizon: Floats) -> Floats:
    """The dates from 0 to the horizon, both included. `timing.is_due` says which of those two count."""
    if isinstance(recurrence, Formula):
        return _coming_true(recurrence, scope, horizon)
    duration = np.broadcast_to(scope.values["duration"], horizon.shape)
    first = np.ceil((duration - SAME_TIME) * recurrence)
    count = int(np.max(horizon, initial=0.0) * recurrence) + 2
    dates = onto_horizon((first + np.arange(count)[:, None]) / recurrence - duration, horizon)
    return dates[~np.isnan(dates).all(axis=1)]


def to_nearest_period_end(duration: Floats, frequency: float) -> Floats:
    """The time from this duration to the nearest end of a period, which is negative if that is past."""
    return np.rint(duration * frequency) / frequency - duration


def read_on(dates: Floats, timing: int, at: Formula | None, scope: Scope) -> Evaluator:
    """Evaluates the formulas of a payment, or of a dated jump, on its dates.

    Conditions are read within the period that it pays for. `age > 65` comes true only just after its date.
    """
    if at is not None:
        return scope.on_dates(dates, dates + np.where(scope.at(dates)(at) > 0, 0.0, NUDGE))
    if timing == ADVANCE:
        return scope.on_dates(dates, dates + NUDGE)
    # A date just after the valuation is not read before it, where `floor(t)` is -1.
    return scope.on_dates(dates, np.where(dates > 0, np.maximum(dates - NUDGE, dates / 2), dates - NUDGE))


def comes_true(condition: Formula, scope: Scope, times: Floats) -> Bools:
    """Whether `condition` holds at these times, or starts to, after not holding."""
    before, on, after = (scope.at(times + side * NUDGE)(condition) > 0 for side in (-1, 0, 1))
    return np.broadcast_to(~before & (on | after), times.shape)


def _coming_true(condition: Formula, scope: Scope, horizon: Floats) -> Floats:
    times = within(np.concatenate([np.zeros((1, horizon.size)), jump_times([condition], scope, horizon)]), horizon)
    return within(np.where(comes_true(condition, scope, np.nan_to_num(times)), times, np.nan), horizon)
