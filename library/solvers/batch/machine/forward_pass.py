"""The forward equations as routines."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from ....formulas.tree import ReserveOf
from ....numerics.arrays import Floats
from ....rules.timing import DATED_JUMPS, NEW_PERIODS, PIVOT
from ..accounts import accounts_of
from ..cash_flows import DEGREE
from ..floors import forward_sizes
from ..forward import Moves, change_by_moves, change_with_time
from ..lanes import Lanes
from ..schedule import Schedule, Singularities
from ..unknowns import Unknowns
from .backward_pass import BackwardPass
from .inputs import Inputs
from .passes import DATE_PARTS, PassRoutines, Sizes, Stepping, Values
from .program import Routine, Value
from .readings import Readings
from .registers import AMOUNT, ON_EDGE, PANEL_OFFSET, PANEL_SCALE, STEP, TIME

_View = Callable[[BackwardPass, Routine, Values], Values]


class ForwardPass(PassRoutines):
    """If formulas read reserves, it is given the unknowns of the `backward` pass at the start of each row.

    Those that are read between dates are carried forward from there, by the same equations.
    """

    def __init__(
        self, inputs: Inputs, singular: Singularities, stepping: Stepping, backward: BackwardPass | None
    ) -> None:
        parts = Unknowns(inputs.model)
        sizes = Sizes(parts.fed, parts.checked, parts.moving, parts.recorded, parts.kept)
        super().__init__(inputs, singular, stepping, sizes)
        is_read = any(model.calls for model in self.model.family)
        self._backward, self._carried = backward if is_read else None, accounts_of(self.model).carried
        self._at_start = inputs.assembly.allocate(self._backward.sizes.fed) if self._backward else -1

    def reserve_registers(self) -> tuple[int, int]:
        return self._at_start, -1

    def at_start_of_row(self, routine: Routine) -> dict[int, Value]:
        places = Unknowns(self.model, np.arange(Unknowns(self.model).flat.size)).reserves.tolist()
        return {
            self.state + place: routine.read(self._at_start + unknown)
            for place, unknown in zip(places, self._carried, strict=True)
        }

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

    def readings(self, routine: Routine, now: Values, pace: Value | float = 1, view: _View | None = None) -> Readings:
        """`view` gives the reserves that are read, from those at the start of the row."""
        backward = self._backward

        @cache
        def reserves() -> Values:
            assert backward is not None
            at_start = backward.unknowns_in(routine, self._at_start, backward.sizes.fed)
            return view(backward, routine, at_start) if view else at_start

        def reserve(call: ReserveOf, phase: int) -> Value:
            return backward.reserve(routine, reserves(), call, phase) if backward else routine.constant(0)

        model, chain, parts = self.model, self.model.scope.chain, Unknowns(self.model, now)
        discount: Value | str
        if model.coupled or (chain is not None and model.random and chain.homogeneous) or not model.states:
            discount = routine.constant(1)
        elif chain is None:
            discount = routine.value(parts.g[0])
        else:
            discount = "shift" if model.random else "price"
        read = Readings(self.inputs, model, routine, self.singular, discount, pace, reserve)
        read.lives = parts.p[0]
        return read

    def slope(self, routine: Routine, now: Values, *, instants: bool, pace: Value | float = 1) -> Values:
        parts = Unknowns(self.model, now)

        def carried(backward: BackwardPass, routine: Routine, reserves: Values) -> Values:
            reserves[self._carried] = parts.reserves
            return backward.settled(routine, reserves) if instants else reserves

        read = self.readings(routine, now, pace, carried)
        # A steady step looks for bad intensities once, at its end.
        moves = read.between_dates(None if isinstance(pace, Value) else parts.p[0])
        slope = change_by_moves(parts, parts, moves, read, at_once=False)
        slope += change_with_time(parts, read)
        slope.p[0] += read.guards.doubts(parts.p[0])
        # Those who flow into a state that is left at once pass straight through it.
        for _ in range(self.rounds if instants else 0):
            slope.p[0] += read.guards.doubts(slope.p[0], passing=True)
            slope = Unknowns(self.model, self.held(routine, slope.flat))
            slope += change_by_moves(parts, slope, read.certain_exits(slope.p[0]), read, at_once=False)
        if self._backward and self._carried:
            reserves = self._backward.unknowns_in(routine, self._at_start, self._backward.sizes.fed)
            reserves[self._carried] = parts.reserves
            slope.reserves[:] = -self._backward.slope(routine, reserves, instants=instants)[self._carried]
        if slope.moments.size:
            x = routine.read(PANEL_SCALE) * routine.read(TIME) + routine.read(PANEL_OFFSET)
            for power in range(DEGREE):
                slope.moments[power + 1] = slope.moments[power] * x
        return slope.flat

    def steady_step(self, routine: Routine, now: Values, *, instants: bool) -> Values:
        after = Unknowns(self.model, super().steady_step(routine, now, instants=instants))
        after.p[0] += self.readings(routine, now).guards.bad_intensities(after.p[0] * routine.read(STEP))
        return after.flat

    def through_date(self, routine: Routine, now: Values, part: int) -> Values:
        before, after = Unknowns(self.model, now), Unknowns(self.model, now.copy())
        for timing in DATE_PARTS[part]:
            read = self.readings(routine, now, view=partial(BackwardPass.just_after, timing=timing))
            if timing in NEW_PERIODS:
                for frequency in self.model.periods_ended(timing):
                    after = _after(after, read.new_period(frequency, timing), read)
            elif timing in DATED_JUMPS and self.model.dated_edges:
                after = Unknowns(self.model, self.held(routine, after.flat))
                after = _after(after, read.emptying(read.on_date(timing, after.p[0])), read)
            else:
                after = _after(after, read.on_date(timing, after.p[0]), read)
        if PIVOT in DATE_PARTS[part] and after.on_edge.size:
            after.on_edge += routine.read(ON_EDGE) * (after.means - before.means)
        return after.flat

    def settled(self, routine: Routine, now: Values) -> Values:
        read, parts = self.readings(routine, now), Unknowns(self.model, now.copy())
        for _ in range(self.rounds):
            parts.p[0] += read.guards.doubts(parts.p[0])
            parts = Unknowns(self.model, self.held(routine, parts.flat))
            parts = _after(parts, read.certain_exits(parts.p[0]), read)
        return parts.flat

    def census(self, routine: Routine, now: Values) -> Values:
        parts = Unknowns(self.model, now.copy())
        if self.model.wanted.cash_flows:
            parts.lives[:] = routine.read(ON_EDGE) * parts.p[0]
            parts.idle[:] = routine.read(ON_EDGE) * parts.gone
        for row, weight in enumerate(self.model.classes.singles[: len(parts.weighted)]):
            parts.weighted[row] = routine.read(ON_EDGE) * parts.p[self.model.moment(0, weight)]
        for row, weight in enumerate(self.model.classes.singles[: len(parts.priced)]):
            parts.priced[row] = routine.read(ON_EDGE) * parts.p[self.model.moment(1, weight)]
        return parts.flat


def _after(now: Unknowns, moves: Moves, read: Readings) -> Unknowns:
    return now + change_by_moves(now, now, moves, read, at_once=True) if moves.moves else now
