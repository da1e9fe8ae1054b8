"""Says why the solver could not carry a lane to its horizon."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...formulas.evaluate import Scope
from ...model.jump_process import Leg
from ...numerics.arrays import Bools, Floats
from ...rules.certain_exits import is_left_at_once, is_way_out
from ...rules.dates import read_on
from ...rules.faults import Fault, bad_value, endless_round, too_fast, too_rough
from ...rules.poles import TOLERATED, Slivers
from ...rules.uses import Use
from .schedule import Schedule

_AHEAD = 1e-6  # of the time at which a lane stopped, where it may have met the fault

# A use, the lanes in which it could be the cause, and its fault in one of them.
_Suspect = tuple[Use, Bools, Callable[[int], Fault]]


def find_faults(rows: Schedule, stopped: Floats, present: Bools) -> dict[int, Fault]:
    """For each lane that has a time at which it `stopped`. `present` says in which states it then had lives."""
    model, left, t = rows.model, ~np.isnan(stopped), np.nan_to_num(stopped)
    after = t + np.minimum((rows.next_jump(t) - t) / 2, _AHEAD)
    faults: dict[int, Fault] = {}
    for find in (_bad_values, _poles, _stiffness):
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

    return (suspect(use, slivers) for (use, phase), slivers in rows.slivers.items() if phase == scope.phase)


def _bad_values(rows: Schedule, scope: Scope, t: Floats, after: Floats) -> Iterator[_Suspect]:
    def suspect(use: Use, leg: Leg | None, times: Floats) -> _Suspect:
        at = scope.at(times, after) if leg is None else read_on(times, leg.timing, leg.at, scope)
        return use, ~use.allows(at(use.formula)), lambda lane: bad_value(use, scope, at, lane, t[lane])

    for use in rows.model.uses_between_dates():
        yield suspect(use, None, after)
        yield suspect(use, None, t)
    for payout in rows.model.payouts:
        if payout.leg.recurrence:
            yield from (suspect(use, payout.leg, t) for use in payout.uses)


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

    return map(suspect, rows.model.intensities.values())
