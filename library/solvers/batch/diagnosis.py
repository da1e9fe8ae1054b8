"""Says why the solver could not carry a lane to its horizon."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...formulas.evaluate import Evaluator, Scope
from ...formulas.tree import Formula
from ...model.jump_process import Leg
from ...numerics.arrays import Bools, Floats
from ...rules.certain_exits import is_left_at_once, is_way_out
from ...rules.dates import read_on
from ...rules.faults import Fault, bad_value, bad_with_reserve, endless_round, too_fast, too_rough
from ...rules.poles import TOLERATED, Slivers
from ...rules.uses import Use
from .later_faults import bad_dated_jumps, faults_behind_reserves, is_date
from .schedule import Schedule
from .sweep import Swept

_AHEAD = 1e-6  # of the time at which a lane stopped, where it may have met the fault

# A use, the lanes in which it could be the cause, and its fault in one of them.
_Suspect = tuple[Use, Bools, Callable[[int], Fault]]


def find_faults(swept: Swept, present: Bools) -> dict[int, Fault]:
    """For each lane that has a time at which it `stopped`. `present` says in which states it then had lives."""
    rows, stopped = swept.rows, swept.stopped
    model, left, t = rows.model, ~np.isnan(stopped), np.nan_to_num(stopped)
    after = t + np.minimum((rows.next_jump(t) - t) / 2, _AHEAD)
    faults: dict[int, Fault] = {}
    for find in (_bad_values, _bad_jumps, partial(_unknown_reserves, swept), _poles, _stiffness, _readers):
        # A state that is still empty is suspected last: lives may be about to enter it.
        for anywhere in (False, True):
            for phase in model.slices:
                for use, lanes, fault in find(rows, replace(rows.scope, phase=phase), t, after):
                    guilty = left & lanes & (anywhere | present[model.number(use.state)])
                    faults |= {lane: fault(lane) for lane in np.flatnonzero(guilty).tolist()}
                    left = left & ~guilty
            if not left.any():
                return faults
    suspect = next(iter([*model.steep, *model.intensities.values(), *model.forces]))
    return faults | {lane: too_rough(suspect, rows.scope, lane, t[lane]) for lane in np.flatnonzero(left).tolist()}


def _poles(rows: Schedule, scope: Scope, t: Floats, after: Floats) -> Iterator[_Suspect]:
    def suspect(use: Use, slivers: Slivers) -> _Suspect:
        return use, slivers.doubts(after) > TOLERATED, lambda lane: too_rough(use, scope, lane, t[lane])

    own = set(rows.model.uses_between_dates())
    return (suspect(use, found) for (use, phase), found in rows.slivers.items() if phase == scope.phase and use in own)


def _bad_values(rows: Schedule, scope: Scope, t: Floats, after: Floats) -> Iterator[_Suspect]:
    def suspect(use: Use, leg: Leg | None, times: Floats) -> _Suspect:
        at = scope.at(times, after) if leg is None else read_on(times, leg.timing, leg.at, scope)
        return use, ~use.allows(at(use.formula)), lambda lane: bad_value(use, scope, at, lane, t[lane])

    for use in rows.model.uses_between_dates():
        if not use.formula.reserves:
            yield suspect(use, None, after)
            yield suspect(use, None, t)
    for payout in rows.model.payouts:
        if payout.leg.recurrence:
            yield from (suspect(use, payout.leg, t) for use in payout.uses if not use.formula.reserves)


def _bad_jumps(rows: Schedule, scope: Scope, t: Floats, after: Floats) -> Iterator[_Suspect]:
    return bad_dated_jumps(rows.model, scope, rows.horizon, t)


def _unknown_reserves(swept: Swept, rows: Schedule, scope: Scope, t: Floats, after: Floats) -> Iterator[_Suspect]:
    """A reserve that is read now may rest on a bad value at any later time."""
    uses = [*rows.model.uses_between_dates(), *(use for _, use in rows.model.uses_on_dates())]
    readers = [use for use in uses if use.formula.reserves]
    if readers and scope.phase == 0:
        faults = faults_behind_reserves(swept, t)
        yield from ((use, np.isin(np.arange(t.size), list(faults)), faults.__getitem__) for use in readers)


def _readers(rows: Schedule, scope: Scope, t: Floats, after: Floats) -> Iterator[_Suspect]:
    """The values of the reserves are gone. So the formulas that read one are suspected in turn, divisions first."""

    def suspect(use: Use, lanes: Bools) -> _Suspect:
        return use, lanes, lambda lane: bad_with_reserve(use, scope, lane, t[lane])

    acting = [(use, _is_on(use.formula, scope.at(t, after))) for use in rows.model.uses_between_dates()]
    for due, use in rows.model.uses_on_dates():
        is_on = _is_on(use.formula, read_on(t, due.timing, due.at, scope))
        acting.append((use, is_on & is_date(due, scope, rows.horizon, t)))
    acting.sort(key=lambda pair: (not any(map(_may_fail, pair[0].formula.walk())), pair[0].least < 0))
    return (suspect(use, np.broadcast_to(lanes, t.shape)) for use, lanes in acting if use.formula.reserves)


def _may_fail(node: Formula) -> bool:
    return bool(node.args[-1].reserves if node.op == "/" else node.op in ("log", "sqrt", "**") and node.reserves)


def _is_on(formula: Formula, at: Evaluator) -> Bools:
    """Whether its `when`, if it has one, may hold."""
    if formula.op != "where" or formula.args[0].reserves or formula.args[2].reserves:
        return np.array(True)
    return at(formula.args[0]) != 0


def _stiffness(rows: Schedule, scope: Scope, t: Floats, after: Floats) -> Iterator[_Suspect]:
    def suspect(use: Use) -> _Suspect:
        rates = np.broadcast_to(scope.at(t, after)(use.formula), t.shape)

        def fault(lane: int) -> Fault:
            if use in rows.model.steep:
                return too_rough(use, scope, lane, t[lane])
            if is_left_at_once(rates)[lane]:
                return endless_round(use, scope, lane, t[lane])
            return too_fast(use, rates[lane], scope, lane, t[lane])

        return use, is_way_out(rates), fault

    return (suspect(use) for use in rows.model.intensities.values() if not use.formula.reserves)
