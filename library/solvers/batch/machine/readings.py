"""Reads a submodel's formulas as the machine's values, and makes of them the moves that the equations take.

A formula is read only where a life can be. There a value that is not allowed becomes nan, which stops the lane.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ....rules.amounts import FIXED, moment_growth
from ....rules.poles import BARRED, TOLERATED
from ....rules.timing import BETWEEN_DATES, EVENT, RATE
from ....rules.uses import Use
from ..forward import Move, Moves, Paid
from ..schedule import Schedule, Singularities
from ..submodel import Payout
from ..unknowns import Unknowns
from .compiler import Inputs
from .program import CHOOSE, GUARD, Routine, Value


class Readings:
    """For one routine, whose unknowns are `now`. It is the `Policy` of the forward equations."""

    def __init__(self, inputs: Inputs, routine: Routine, singular: Singularities, now: Unknowns) -> None:
        self._model, self._inputs, self._routine, self._singular, self._now = now.model, inputs, routine, singular, now
        self._zero, self._one = routine.constant(0), routine.constant(1)

    def speed(self) -> Value:
        return self._inputs.speed(self._routine)

    def force(self, state: int, part: int) -> Value:
        model, use = self._model, self._model.forces[state]
        if model.scope.chain is not None:
            return self._inputs.between(self._routine, use.formula, part)
        return self._between(use, part, self._now.p[0, state, part] if model.coupled else self._one)

    def sure_discount(self) -> Value:
        model, chain = self._model, self._model.scope.chain
        if model.coupled or (chain is not None and model.random and chain.homogeneous):
            return self._one
        if chain is None:
            return self._routine.value(self._now.g[0])
        return self._inputs.of_time(self._routine, "shift" if model.random else "price")

    def factor(self, term: int) -> Value:
        return self._inputs.for_lane(self._routine, ("factor", term))

    def book_factor(self, term: int) -> Value:
        return self._inputs.for_lane(self._routine, ("book", term))

    def between_dates(self, lives: Unknowns) -> Moves:
        moves = []
        for part in self._model.slices:
            for number, use in self._model.intensities.items():
                present = self._present(lives, use.state, part)
                rate = self._between(use, part, present)
                moves.append(self._jump(number, part, rate, rate * present))
            moves += self._in_states(RATE, part, lives)
        return Moves.of(moves)

    def on_date(self, timing: int, lives: Unknowns) -> Moves:
        return Moves.of([move for part in self._model.slices for move in self._in_states(timing, part, lives)])

    def new_period(self, frequency: float) -> Moves:
        model, ends = self._model, self.row(_is_date, frequency)
        pairs = [(model.states.index(state), model.number(after)) for state, after in model.forget[frequency]]
        return Moves.of([Move(source, target, part, ends) for source, target in pairs for part in model.slices])

    def certain_exits(self, lives: Unknowns) -> Moves:
        """The moves out of the states that are left at once, in proportion to their intensities."""
        model, by_state = self._model, defaultdict(list)
        for edge, part in sorted(self._singular.ways_out):
            by_state[model.edges[edge].source, part].append(edge)
        moves, leaving = [], {}
        for (state, part), edges in by_state.items():
            present = self._present(lives, state, part)
            going = {edge: present * self.row(_is_taken, (edge,), part) for edge in edges}
            rates = {edge: self._between(model.intensities[edge], part, going[edge]) for edge in edges}
            for edge in edges:
                share = self._routine.apply(CHOOSE, going[edge], rates[edge] / sum(rates.values()), self._zero)
                moves.append(self._jump(edge, part, share, going[edge]))
            # The shares add up to 1 only roughly, and the state must be left quite empty.
            leaving[model.states.index(state), part] = self.row(_is_taken, tuple(edges), part)
        return Moves(moves, leaving)

    def doubts(self, lives: Unknowns, *, passing: bool = False) -> Unknowns:
        """Zeros, but nan for a state that has too many of these lives, or of those `passing` through, in its row."""
        found = Unknowns(self._model)
        for state, part in sorted(self._singular.doubted):
            risk = self._present(lives, state, part) * self.row(_doubt, state, part, passing)
            checked = self._guard(self._one, risk, -TOLERATED, TOLERATED)
            found.p[0, self._model.number(state), part] = self._routine.apply(CHOOSE, checked, self._zero, self._zero)
        return found

    def row(self, source: Callable[..., ArrayLike], *args: Any) -> Value:
        """An input that is constant within each row: `source(*args, schedule)`."""
        return self._inputs.for_row(self._routine, (source, args), partial(source, *args))

    def _jump(self, number: int, part: int, rate: Value, flow: Value) -> Move:
        model, edge = self._model, self._model.edges[number]
        payouts = [payout for payout in model.payouts if payout.leg.timing == EVENT and payout.leg.edge == number]
        paid = self._paid(payouts, part, flow) if payouts else None
        return Move(model.states.index(edge.source), model.number(edge.target), part, rate, paid)

    def _in_states(self, timing: int, part: int, lives: Unknowns) -> list[Move]:
        moves = []
        for j, state in enumerate(self._model.states):
            if payouts := [one for one in self._model.payouts if (one.leg.state, one.leg.timing) == (state, timing)]:
                moves.append(Move(j, j, part, 1, self._paid(payouts, part, self._present(lives, state, part))))
        return moves

    def _paid(self, payouts: Sequence[Payout], part: int, gate: Value) -> Paid:
        """The legs are independent, so their variances add up."""
        units: dict[int, Any] = defaultdict(int)
        mean = variance = self._zero
        for payout in payouts:
            chance = self._of_leg(payout, payout.chance, part, gate, otherwise=1.0)
            own = {term: self._of_leg(payout, use, part, gate, otherwise=0.0) for term, use in payout.units.items()}
            for term, unit in own.items():
                units[term] += chance * unit
            if self._model.wanted.variance:
                amount = sum(self.factor(term) * unit for term, unit in own.items())
                mean += chance * amount
                if payout.leg.family != FIXED or chance.number != 1:
                    variance += chance * (self._dispersion(payout, part, gate) - chance) * (amount * amount)
        is_lump = self._model.wanted.variance and payouts[0].leg.timing != RATE
        return Paid(units, mean, mean * mean + variance if is_lump else 0)

    def _dispersion(self, payout: Payout, part: int, gate: Value) -> Any:
        """An amount's second moment over its squared mean."""
        if payout.leg.family == FIXED:
            return 1
        shape = self._of_leg(payout, payout.shape, part, gate, otherwise=1.0)
        return self._routine.apply(
            CHOOSE, gate, self._routine.value(moment_growth(payout.leg.family, shape, 1)), self._one
        )

    def _of_leg(self, payout: Payout, use: Use, part: int, gate: Value, otherwise: float) -> Value:
        if payout.leg.timing in BETWEEN_DATES:
            return self._between(use, part, gate)
        return self._guard(
            gate, self._inputs.on_dates(self._routine, use.formula, part, payout.leg, otherwise), *use.bounds
        )

    def _between(self, use: Use, part: int, gate: Value) -> Value:
        value = self._inputs.between(self._routine, use.formula, part)
        if (use, part) in self._singular.poles:
            value = self._routine.apply(CHOOSE, self.row(_is_sliver, use, part), self.row(_level, use, part), value)
        return self._guard(gate, value, *use.bounds)

    def _guard(self, gate: Value, value: Value, lowest: float, highest: float) -> Value:
        """The value where the gate is not zero, but nan if it is then out of range."""
        if value.number is not None and lowest <= value.number <= highest:
            return value
        bounds = (self._inputs.bound(self._routine, bound) for bound in (lowest, highest))
        return self._routine.apply(GUARD, gate, value, *bounds)

    def _present(self, lives: Unknowns, state: int, part: int) -> Value:
        return self._routine.value(lives.p[0, self._model.number(state), part])


def _is_date(frequency: float, rows: Schedule) -> ArrayLike:
    return rows.calendars[frequency]


def _is_taken(edges: Sequence[int], part: int, rows: Schedule) -> ArrayLike:
    return np.asarray(sum(rows.ways_out.get((edge, part), 0) for edge in edges)) != 0


def _is_sliver(use: Use, part: int, rows: Schedule) -> ArrayLike:
    return ~np.isnan(rows.sliver_levels(use, part))


def _level(use: Use, part: int, rows: Schedule) -> ArrayLike:
    return rows.sliver_levels(use, part)


def _doubt(state: int, part: int, passing: bool, rows: Schedule) -> ArrayLike:
    doubt = rows.doubts.get((state, part), 0.0)
    return BARRED * (doubt == BARRED) if passing else doubt
