"""Whether a condition holds at some time within a span, for each policy."""

from __future__ import annotations

import numpy as np

from ...contracts.edits import joined
from ...formulas.breakpoints import jump_times
from ...formulas.evaluate import Scope
from ...formulas.tree import CLOCKS, ONE, ZERO, Formula, number
from ...numerics.alike import alike
from ...numerics.arrays import Bools, Floats
from ...numerics.tolerances import NUDGE, SAME_TIME
from ...rules.dates import dates_of

_LOOKS = 48  # within the span, for a Python function, whose jumps are not known
_MONTHS = 12
_A_MOMENT = 1e-6  # years


def is_foreseen(formula: Formula) -> bool:
    """Whether the formula depends on the policy and the time alone, and not on interest or on a reserve."""
    return not formula.reserves and "r" not in formula.names


def holds_within(condition: Formula, scope: Scope, start: float, ends: Floats, at: Formula | None = None) -> Bools:
    """Whether it holds at some time from `start` until just before each lane's end; with `at`, on such a date.

    A part that cannot be foreseen is taken to be as the condition needs it.
    """
    condition = _at_best(condition, truth=True)
    names = sorted((condition.names | (at or ONE).names | {"duration"}) & scope.values.keys())
    lane, firsts = alike([ends, *(scope.values[name] for name in names if np.ndim(scope.values[name]))], ends.size)
    return np.asarray(_holds(condition, scope.of_lanes(firsts), start, ends[firsts], at)[lane])


def holds_soon(condition: Formula) -> Formula:
    """The formula for whether it holds now, or at the start of any month in the next year, or just before its end."""
    condition = _at_best(condition, truth=True)
    clocks = [Formula("name", value=name) for name in CLOCKS]
    aheads = np.linspace(0.0, 1.0, _MONTHS + 1).clip(_A_MOMENT, 1 - _A_MOMENT)
    shifts = ({clock.value: Formula("+", clock, number(ahead)) for clock in clocks} for ahead in aheads.tolist())
    return joined("or", map(condition.substitute, shifts))


def _holds(condition: Formula, scope: Scope, start: float, ends: Floats, at: Formula | None) -> Bools:
    if at is not None:
        dates = dates_of(at, scope, ends)
        times = dates + np.where(scope.at(np.nan_to_num(dates))(at) > 0, 0.0, NUDGE)
    else:
        jumps = jump_times([condition], scope, ends)
        looks = np.linspace(start + NUDGE, ends, _LOOKS if condition.opaque else 1, endpoint=False)
        times = np.vstack([looks, jumps, jumps + NUDGE])
    is_inside = (times > start - SAME_TIME) & (times < ends - SAME_TIME)
    return np.asarray((is_inside & (scope.at(np.where(is_inside, times, start))(condition) > 0)).any(axis=0))


def _at_best(condition: Formula, *, truth: bool) -> Formula:
    if is_foreseen(condition):
        return condition
    if condition.op in ("and", "or", "not"):
        wanted = truth != (condition.op == "not")
        return Formula(condition.op, *(_at_best(part, truth=wanted) for part in condition.args))
    return ONE if truth else ZERO
