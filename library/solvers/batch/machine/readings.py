"""Reads a submodel's formulas as the machine's values, and makes of them the moves that the equations take.

Going forward, a formula is read only where a life can be. There a value that is not allowed becomes nan, which stops
the lane. Going backward it becomes 0: the forward pass shows that no life meets it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ....formulas.breakpoints import is_stepped
from ....numerics.tolerances import INSTANT
from ....rules.amounts import FIXED, moment_growth
from ....rules.poles import BARRED, TOLERATED
from ....rules.timing import BETWEEN_DATES, EVENT, NEW_PERIOD, RATE
from ....rules.uses import LARGEST, Use
from ..forward import Move, Moves, Paid
from ..schedule import Doubt, Schedule, Singularities
from ..submodel import Payout
from .compiler import Compiler
from .inputs import Inputs
from .program import Routine, Value
from .registers import BELOW, CHOOSE, GUARD, KEEP, MAX, OPEN

# By state of the submodel and by slice, a value that is 0 where there is no life; or None, going backward.
Lives = Any | None


class Readings:
    """For one routine. It is the `Policy` of the equations.

    Args:
        inputs: The registers that all the routines share.
        routine: Which records the arithmetic.
        singular: What the lanes have that needs care.
        discount: The name of the function of time that is the sure part of the discount factor, or its value.
        pace: What multiplies every rate: the length of a step, where that is taken in one go.
    """

    def __init__(
        self, inputs: Inputs, routine: Routine, singular: Singularities, discount: Value | str, pace: Value | float = 1
    ) -> None:
        self._model, self._inputs, self._routine, self._singular = inputs.model, inputs, routine, singular
        self._compiler, self._discount, self._pace = Compiler(inputs, routine), discount, pace
        self._zero, self._one = routine.constant(0), routine.constant(1)
        self.lives: Lives = None  # those whom interest reaches

    def speed(self) -> Value:
        return self._compiler.speed() * self._pace

    def force(self, state: int, part: int) -> Value:
        model, use = self._model, self._model.forces[state]
        if model.scope.chain is not None:
            return self._compiler.between(use, part) * self._pace
        gate = self._present(self.lives, use.state, part) if model.coupled or self.lives is None else self._one
        return self._between(use, part, gate) * self._pace

    def sure_discount(self) -> Value:
        if isinstance(self._discount, str):
            return self._inputs.of_time(self._routine, self._discount)
        return self._discount

    def factor(self, term: int) -> Value:
        return self._inputs.factor(self._routine, term)

    def book_factor(self, term: int) -> Value:
        return self._inputs.for_lane(self._routine, ("book", term))

    def between_dates(self, lives: Lives, *, instants: bool = False) -> Moves:
        """With `instants`, the states that are left at once have no moves."""
        moves = []
        for part in self._model.slices:
            for number, use in self._model.intensities.items():
                present = self._present(lives, use.state, part)
                rate = self._between(use, part, present)
                rate = self._unless_instant(rate, use.state, part) if instants else rate
                flow = None if present is None else rate * present
                moves.append(self._jump(number, part, (rate * self._pace).held(), flow))
            moves += self._in_states(RATE, part, lives)
        return Moves.of(moves)

    def on_date(self, timing: int, lives: Lives) -> Moves:
        return Moves.of([move for part in self._model.slices for move in self._in_states(timing, part, lives)])

    def new_period(self, frequency: float) -> Moves:
        model, ends = self._model, self._inputs.due(self._routine, frequency, NEW_PERIOD)
        return Moves.of(
            [self._move(state, after, part, ends) for state, after in model.forget[frequency] for part in model.slices]
        )

    def certain_exits(self, lives: Lives) -> Moves:
        """The moves out of the states that are left at once, in proportion to their intensities."""
        model, routine, by_state = self._model, self._routine, defaultdict(list)
        for edge, part in sorted(self._singular.ways_out):
            by_state[model.edges[edge].source, part].append(edge)
        moves, leaving = [], {}
        for (state, part), edges in by_state.items():
            present, instant = self._present(lives, state, part), self._is_instant(state, part)
            taken = {edge: routine.apply(CHOOSE, self._large_part(edge, part), instant, 0) for edge in edges}
            going = {edge: taken[edge] if present is None else present * taken[edge] for edge in edges}
            rates = {edge: self._guard(model.intensities[edge], part, going[edge]) for edge in edges}
            for edge in edges:
                # A total of 0 would make the share's derivative nan, even where it is not taken.
                share = rates[edge] / routine.apply(CHOOSE, going[edge], sum(rates.values()), 1)
                moves.append(self._jump(edge, part, share.held(), None if present is None else going[edge]))
            # The shares add up to 1 only roughly, and the state must be left quite empty.
            leaving[model.states.index(state), part] = instant
        return Moves(moves, leaving)

    def doubts(self, lives: Any, *, passing: bool = False) -> Any:
        """Zeros, but nan for a state that has too many of these lives, or of those `passing` through, in its row."""
        model, routine, found = self._model, self._routine, np.zeros(lives.shape, dtype=object)
        for use, part, kind in sorted(self._singular.doubts, key=repr):
            present = routine.value(lives[model.number(use.state), part]) * routine.read(OPEN)
            doubt = self._on_track(use, part, _doubt, kind, passing)
            if use.edge is not None:
                doubt = routine.apply(CHOOSE, self._between(model.intensities[use.edge], part, present), doubt, 0)
            if kind is Doubt.TOO_FAST:
                doubt = self._unless_instant(doubt, use.state, part)
            checked = routine.apply(GUARD, 1, present * doubt, *self._bounds(-TOLERATED, TOLERATED))
            found[model.number(use.state), part] += routine.apply(CHOOSE, checked, 0, 0)
        return found

    def bad_intensities(self, lives: Any) -> Any:
        """Zeros, but nan for a state that has any of these lives, and an intensity that is not allowed."""
        model, found = self._model, np.zeros(lives.shape, dtype=object)
        for use in model.intensities.values() if self._singular.bad_steps or self._singular.bad_values else ():
            for part in model.slices:
                rate = self._between(use, part, self._present(lives, use.state, part))
                found[model.number(use.state), part] += self._routine.apply(CHOOSE, rate, 0, 0)
        return found

    def fastest(self, *, instants: bool) -> Value:
        """The largest rate at which a state is left, plus those at which the phases mix and money is discounted."""
        model, routine, chain = self._model, self._routine, self._model.scope.chain
        exits = self.between_dates(None, instants=instants).leaving.values()
        fastest = self._largest(*exits)
        if chain is None:
            forces = [self.force(state, 0) for state in range(len(model.states))]
            return fastest + 2 * self._largest(*forces, *(-force for force in forces))
        return fastest + self.speed() * routine.constant(model.mixing)

    def _largest(self, *values: Value) -> Value:
        routine = self._routine
        numbers = [routine.value(value).number for value in values]
        known = routine.constant(max([0.0, *(number for number in numbers if number is not None)]))
        others = {routine.hold(value): value for value, number in zip(values, numbers, strict=True) if number is None}
        return reduce(partial(routine.apply, MAX), [*others.values(), *([known] if known.number or not others else [])])

    def _is_instant(self, state: int, part: int) -> Value:
        edges = [edge for edge in self._model.exits(state) if (edge, part) in self._singular.ways_out]
        if not edges:
            return self._zero
        total = sum(self._large_part(edge, part) for edge in edges)
        lasts = self._routine.apply(BELOW, total, self._inputs.bound(self._routine, INSTANT))
        return (self._routine.read(OPEN) * (1 - lasts)).held()

    def _unless_instant(self, value: Value, state: int, part: int) -> Value:
        instant = self._is_instant(state, part)
        return value if instant.number == 0 else self._routine.apply(CHOOSE, instant, 0, value)

    def _large_part(self, edge: int, part: int) -> Value:
        use = self._model.intensities[edge]
        track, key = self._model.track_of(use, part), ("large", use.formula, part)
        large = self._inputs.on_track(self._routine, track, key, lambda rows: rows.large_part(use, part))
        self._inputs.exits.add(self._routine.hold(large))
        return large

    def _on_track(self, use: Use, part: int, source: Callable[..., ArrayLike], *args: Any) -> Value:
        """An input on the track of a use: `source(use, part, *args, schedule)`."""
        track, key = self._model.track_of(use, part), (source, use, part, args)
        return self._inputs.on_track(self._routine, track, key, partial(source, use, part, *args))

    def _move(self, source: int, target: int, part: int, rate: Value, paid: Paid | None = None) -> Move:
        model = self._model
        idle = model.idle.index(target) if target in model.idle else None
        return Move(model.states.index(source), model.number(target), part, rate, paid, idle)

    def _jump(self, number: int, part: int, rate: Value, flow: Value | None) -> Move:
        model, edge = self._model, self._model.edges[number]
        payouts = [payout for payout in model.payouts if payout.leg.timing == EVENT and payout.leg.edge == number]
        return self._move(edge.source, edge.target, part, rate, self._paid(payouts, part, flow) if payouts else None)

    def _in_states(self, timing: int, part: int, lives: Lives) -> list[Move]:
        moves = []
        for j, state in enumerate(self._model.states):
            if payouts := [one for one in self._model.payouts if (one.leg.state, one.leg.timing) == (state, timing)]:
                moves.append(Move(j, j, part, 1, self._paid(payouts, part, self._present(lives, state, part))))
        return moves

    def _paid(self, payouts: Sequence[Payout], part: int, gate: Value | None) -> Paid:
        """The legs are independent, so their variances add up."""
        units: dict[int, Any] = defaultdict(int)
        mean = variance = self._zero
        for payout in payouts:
            leg = payout.leg
            due = self._inputs.due(self._routine, leg.recurrence, leg.timing) if leg.recurrence else self._one
            read = partial(self._of_leg, payout, part, None if gate is None else gate * due)
            chance = read(payout.chance)
            own = {term: read(use) * due for term, use in payout.units.items()}
            for term, unit in own.items():
                units[term] += chance * unit
            if self._model.wanted.variance and gate is not None:
                amount = sum(self.factor(term) * unit for term, unit in own.items())
                mean += chance * amount
                if leg.family != FIXED or chance.number != 1:
                    variance += chance * (self._dispersion(payout, part, gate * due) - chance) * (amount * amount)
        is_lump = self._model.wanted.variance and payouts[0].leg.timing != RATE
        return Paid(units, mean, mean * mean + variance if is_lump else 0)

    def _dispersion(self, payout: Payout, part: int, gate: Value) -> Any:
        """An amount's second moment over its squared mean."""
        if payout.leg.family == FIXED:
            return 1
        shape = self._of_leg(payout, part, gate, payout.shape)
        return self._routine.apply(CHOOSE, gate, moment_growth(payout.leg.family, shape, 1), 1)

    def _of_leg(self, payout: Payout, part: int, gate: Value | None, use: Use) -> Value:
        leg = payout.leg
        if leg.timing in BETWEEN_DATES:
            return self._between(use, part, gate)
        assert leg.recurrence
        value = self._compiler.on_date(use.formula, part, leg.recurrence, leg.timing)
        return self._allowed(value, use, gate) if self._singular.bad_values or _is_bounded(use) else value

    def _between(self, use: Use, part: int, gate: Value | None) -> Value:
        """The schedule has seen every value of a stepped formula, and a nan in any other shows by itself."""
        is_safe = not (self._singular.bad_steps if is_stepped(use.formula, self._model.scope) else _is_bounded(use))
        if is_safe and not self._singular.bad_values:
            return self._compiler.between(use, part)
        return self._allowed(self._level(use, part), use, gate)

    def _guard(self, use: Use, part: int, gate: Value) -> Value:
        """The formula where the gate is not zero, and 0 elsewhere."""
        return self._routine.apply(GUARD, gate, self._level(use, part), *self._bounds(*use.bounds))

    def _level(self, use: Use, part: int) -> Value:
        value = self._compiler.between(use, part)
        if (use, part) not in self._singular.poles:
            return value
        is_sliver, level = (self._on_track(use, part, source) for source in (_is_sliver, _sliver_level))
        return self._routine.apply(CHOOSE, is_sliver, level, value)

    def _allowed(self, value: Value, use: Use, gate: Value | None) -> Value:
        lowest, highest = use.bounds
        if value.number is not None and lowest <= value.number <= highest:
            return value
        if gate is None:
            return self._routine.apply(KEEP, value, *self._bounds(lowest, highest))
        return self._routine.apply(GUARD, gate, value, *self._bounds(lowest, highest))

    def _bounds(self, lowest: float, highest: float) -> tuple[Value, Value]:
        return self._inputs.bound(self._routine, lowest), self._inputs.bound(self._routine, highest)

    def _present(self, lives: Lives, state: int, part: int) -> Value | None:
        return None if lives is None else self._routine.value(lives[self._model.number(state), part])


def _is_bounded(use: Use) -> bool:
    return (use.least, use.most) != (-LARGEST, LARGEST)


def _is_sliver(use: Use, part: int, rows: Schedule) -> ArrayLike:
    return ~np.isnan(rows.sliver_levels(use, part))


def _sliver_level(use: Use, part: int, rows: Schedule) -> ArrayLike:
    return rows.sliver_levels(use, part)


def _doubt(use: Use, part: int, kind: Doubt, passing: bool, rows: Schedule) -> ArrayLike:
    doubt = rows.doubts.get((use, part, kind), 0.0)
    return BARRED * (doubt == BARRED) if passing else doubt
