"""The forward equations as routines."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....numerics.arrays import Floats
from ....rules.timing import NEW_PERIOD, PIVOT
from ..cash_flows import DEGREE
from ..floors import forward_sizes
from ..forward import Moves, change_by_moves, change_with_time
from ..lanes import Lanes
from ..schedule import Schedule, Singularities
from ..unknowns import Unknowns
from .inputs import Inputs
from .passes import DATE_PARTS, PassRoutines, Sizes, Stepping, Values
from .program import Routine, Value
from .readings import Readings
from .registers import AMOUNT, ON_EDGE, PANEL_OFFSET, PANEL_SCALE, STEP, TIME


class ForwardPass(PassRoutines):
    def __init__(self, inputs: Inputs, singular: Singularities, stepping: Stepping) -> None:
        parts = Unknowns(inputs.model)
        sizes = Sizes(parts.fed, parts.checked, parts.moving, parts.recorded, parts.kept)
        super().__init__(inputs, singular, stepping, sizes)

    def unknowns_in(self, routine: Routine, first: int, count: int) -> Values:
        """With room for the amount that is paid on a date."""
        return np.append(super().unknowns_in(routine, first, count), Unknowns(self.model).amount)

    def registers(self, values: Values) -> dict[int, Any]:
        changes = super().registers(values)
        paid = [amount for amount in Unknowns(self.model, values).amount if isinstance(amount, Value) and amount.terms]
        return {AMOUNT: paid[0], **changes} if paid else changes

    def first_values(self, rows: Schedule, lanes: Lanes, units: Floats) -> tuple[Floats, Floats]:
        model = self.model
        initial = np.ones((1, 1)) if model.scope.chain is None else model.scope.chain.initial[:, None]
        values = Unknowns.of_lanes(model, len(lanes))
        for j, state in enumerate(model.states):
            values.p[:, j] = (lanes.state == state) * (initial if model.coupled else 1.0)
        for j in range(len(values.gone)):
            values.gone[j] = lanes.state == model.idle[j]
        if model.random:
            values.w[:] = initial
        values.g[:] = 1.0
        return values.flat[: values.kept], forward_sizes(rows, lanes, units)

    def readings(self, routine: Routine, now: Values, pace: Value | float = 1) -> Readings:
        model, chain, parts = self.model, self.model.scope.chain, Unknowns(self.model, now)
        discount: Value | str
        if model.coupled or (chain is not None and model.random and chain.homogeneous) or not model.states:
            discount = routine.constant(1)
        elif chain is None:
            discount = routine.value(parts.g[0])
        else:
            discount = "shift" if model.random else "price"
        read = Readings(self.inputs, routine, self.singular, discount, pace)
        read.lives = parts.p[0]
        return read

    def slope(self, routine: Routine, now: Values, *, instants: bool, pace: Value | float = 1) -> Values:
        read, parts = self.readings(routine, now, pace), Unknowns(self.model, now)
        # A steady step looks for bad intensities once, at its end.
        moves = read.between_dates(None if isinstance(pace, Value) else parts.p[0])
        slope = change_by_moves(parts, parts, moves, read, at_once=False)
        slope += change_with_time(parts, read)
        slope.p[0] += read.doubts(parts.p[0])
        # Those who flow into a state that is left at once pass straight through it.
        for _ in range(self.rounds if instants else 0):
            slope.p[0] += read.doubts(slope.p[0], passing=True)
            slope = Unknowns(self.model, self.held(routine, slope.flat))
            slope += change_by_moves(parts, slope, read.certain_exits(slope.p[0]), read, at_once=False)
        if slope.moments.size:
            x = routine.read(PANEL_SCALE) * routine.read(TIME) + routine.read(PANEL_OFFSET)
            for power in range(DEGREE):
                slope.moments[power + 1] = slope.moments[power] * x
        return slope.flat

    def steady_step(self, routine: Routine, now: Values, *, instants: bool) -> Values:
        after = Unknowns(self.model, super().steady_step(routine, now, instants=instants))
        after.p[0] += self.readings(routine, now).bad_intensities(after.p[0] * routine.read(STEP))
        return after.flat

    def through_date(self, routine: Routine, now: Values, part: int) -> Values:
        read, before = self.readings(routine, now), Unknowns(self.model, now)
        after = Unknowns(self.model, now.copy())
        for timing in DATE_PARTS[part]:
            if timing == NEW_PERIOD:
                for frequency in self.model.forget:
                    after = _after(after, read.new_period(frequency), read)
            else:
                after = _after(after, read.on_date(timing, after.p[0]), read)
        if PIVOT in DATE_PARTS[part] and after.on_edge.size:
            after.on_edge += routine.read(ON_EDGE) * (after.means - before.means)
        return after.flat

    def settled(self, routine: Routine, now: Values) -> Values:
        read, parts = self.readings(routine, now), Unknowns(self.model, now.copy())
        for _ in range(self.rounds):
            parts.p[0] += read.doubts(parts.p[0])
            parts = Unknowns(self.model, self.held(routine, parts.flat))
            parts = _after(parts, read.certain_exits(parts.p[0]), read)
        return parts.flat

    def census(self, routine: Routine, now: Values) -> Values:
        parts = Unknowns(self.model, now.copy())
        if self.model.wanted.cash_flows:
            parts.lives[:] = routine.read(ON_EDGE) * parts.p[0]
            parts.idle[:] = routine.read(ON_EDGE) * parts.gone
        return parts.flat


def _after(now: Unknowns, moves: Moves, read: Readings) -> Unknowns:
    return now + change_by_moves(now, now, moves, read, at_once=True) if moves.moves else now
