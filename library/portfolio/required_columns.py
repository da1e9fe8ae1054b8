"""Which rows cannot do without a value in a column."""

from __future__ import annotations

import numpy as np

from .. import limits
from ..formulas.breakpoints import jump_times
from ..formulas.evaluate import Scope
from ..formulas.tree import COMPARISONS, Formula
from ..model.jump_process import JumpProcess
from ..numerics.arrays import Bools, Floats
from ..numerics.tolerances import NUDGE
from ..rules.dates import dates_of
from ..solvers.batch.factors import Switches

_BATCH = 25_000


def needs_value(name: str, lacking: Bools, layout: JumpProcess, horizon: Formula, scope: Scope, years: Floats) -> Bools:
    """Those of the `lacking` rows that can read `name` before their horizon, which is `years` away."""
    needed = lacking & _reads(name, layout, horizon, Switches(scope))
    # The kind of contract excuses most rows. Only the rest are followed through time.
    rest = np.flatnonzero(needed & (years >= 0) & (years <= limits.HORIZON_YEARS))
    for start in range(0, rest.size, _BATCH):
        index = rest[start : start + _BATCH]
        needed[index] = _reads(name, layout, horizon, _TimedSwitches(scope.of_lanes(index), years[index]))
    return needed


def _reads(name: str, layout: JumpProcess, horizon: Formula, switches: Switches) -> Bools:
    read = switches.reads(horizon, name)
    for formula in (*layout.forces, *(edge.intensity for edge in layout.edges)):
        read = read | switches.reads(formula, name)
    for leg in layout.legs:
        if any(name in formula.names for formula in (leg.mean, leg.chance, leg.shape, leg.at or leg.mean)):
            on, due = switches.is_on(leg.mean), switches.can_fall_due(leg.at) if leg.at else True
            law = switches.reads(leg.chance, name) | switches.reads(leg.shape, name)
            read = read | (due & (switches.reads(leg.mean, name) | (on & law)))
            read = read | (on & switches.reads(leg.at, name)) if leg.at else read
    return read


class _TimedSwitches(Switches):
    """Also knows what the clocks rule out between now and each row's horizon, such as `age < 65` at 72."""

    def __init__(self, scope: Scope, years: Floats) -> None:
        super().__init__(scope)
        self._years = years

    def can_be(self, condition: Formula, truth: bool) -> Bools:
        if condition.op not in COMPARISONS or not self._can_follow(condition):
            return super().can_be(condition, truth)
        value = self._throughout(condition)
        return np.asarray((np.isnan(value) | ((value != 0) == truth)).any(axis=0))

    def can_fall_due(self, at: Formula) -> Bools:
        if not self._can_follow(at):
            return super().can_fall_due(at)
        dated = ~np.isnan(dates_of(at, self._scope, self._years)).all(axis=0)
        return super().can_fall_due(at) & (dated | np.isnan(self._throughout(at)).any(axis=0))

    def _can_follow(self, condition: Formula) -> bool:
        known = condition.names <= self._scope.values.keys() | {"t"}
        return known and not condition.opaque and self._scope.runs(condition)

    def _throughout(self, condition: Formula) -> Floats:
        """The condition at both ends, and on and beside each time at which it may change."""
        jumps = np.nan_to_num(jump_times([condition], self._scope, self._years))
        times = np.vstack([np.zeros_like(self._years), self._years, jumps - NUDGE, jumps, jumps + NUDGE])
        return np.broadcast_to(self._scope.at(times.clip(0.0, self._years))(condition), times.shape)
