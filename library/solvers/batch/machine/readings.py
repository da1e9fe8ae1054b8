"""Reads a submodel's formulas as the machine's values, and makes of them the moves that the equations take.

Going forward, a formula is read only where a life can be. There a value that is not allowed becomes nan, which stops
the lane. Going backward it becomes 0: the forward pass shows that no life meets it. It does not show that for the
reserves that formulas read. Those are read as if there were lives everywhere, and their bad values are `troubles`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ....formulas.tree import ReserveOf
from ....model.jump_process import DatedEdge, Edge, Leg
from ....numerics.tolerances import INSTANT
from ....rules.amounts import FIXED, moment_growth
from ....rules.certain_exits import WAY_OUT
from ....rules.dated_jumps import NOBODY
from ....rules.poles import BARRED, TOLERATED
from ....rules.timing import BETWEEN_DATES, DATED_JUMPS, EVENT, RATE
from ....rules.uses import LARGEST, Role, Use
from ..forward import Move, Moves, Paid
from ..schedule import Doubt, Schedule, Singularities
from ..submodel import Payout, Submodel
from ..tracks import has_levels
from ..weights import Weight, joined
from .compiler import Compiler, Reserves
from .inputs import Inputs
from .program import Routine, Value
from .registers import BELOW, CHOOSE, GUARD, KEEP, MAX, MIN, OPEN

# By state of the submodel and by slice, a value that is 0 where there is no life; or None, going backward.
Lives = Any | None

_UNKNOWN_RATE = 12.0  # a year: stands for an intensity that reads a reserve, where the rows are laid out
_LARGE_RESERVE = 1e20
_MOST_FEEDBACK = 50.0  # a year: a formula that grows faster than its reserve would otherwise leave no row any length


class Readings:
    """For one routine. It is the `Policy` of the equations.

    Args:
        inputs: The registers that all the routines share.
        model: The valuation's, or a basis's.
        routine: Which records the arithmetic.
        singular: What the lanes have that needs care.
        discount: The name of the function of time that is the sure part of the discount factor, or its value.
        pace: What multiplies every rate: the length of a step, where that is taken in one go.
        reserves: Those that formulas read.
    """

    def __init__(
        self,
        inputs: Inputs,
        model: Submodel,
        routine: Routine,
        singular: Singularities,
        discount: Value | str,
        pace: Value | float = 1,
        reserves: Reserves | None = None,
    ) -> None:
        self._model, self._inputs, self._routine, self._singular = model, inputs, routine, singular
        self._compiler, self._discount, self._pace = Compiler(inputs, model, routine, reserves), discount, pace
        self._zero, self._one = routine.constant(0), routine.constant(1)
        self.lives: Lives = None  # those whom interest reaches
        # If set, bad values count as 0, and are counted here by state and slice.
        self.troubles: dict[tuple[int, int], Any] | None = None
        self._ways_out = singular.ways_out_of(model)
        own = set(model.uses_between_dates())
        self._doubts = sorted((doubt for doubt in singular.doubts if doubt[0] in own), key=repr)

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
            return self._compiler.of_chain(self._discount)
        return self._discount

    def factor(self, term: int) -> Value:
        return self._inputs.factor(self._routine, term) if self._model.basis is None else self._one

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
        moves_in = self._dated_jumps if timing in DATED_JUMPS else self._in_states
        return Moves.of([move for part in self._model.slices for move in moves_in(timing, part, lives)])

    def emptying(self, moves: Moves) -> Moves:
        """Shares that sum to 1 but for rounding leave their state quite empty."""
        leaving = {}
        for place, rate in moves.leaving.items():
            total = self._routine.value(rate).held()
            is_all = self._routine.apply(BELOW, self._inputs.bound(self._routine, 1 - NOBODY), total)
            leaving[place] = self._routine.apply(CHOOSE, is_all, 1, total)
        return Moves(moves.moves, leaving)

    def new_period(self, frequency: float, timing: int) -> Moves:
        model, ends = self._model, self._inputs.due(self._routine, frequency, timing)
        return Moves.of(
            [self._move(state, after, part, ends) for state, after in model.forget[frequency] for part in model.slices]
        )

    def certain_exits(self, lives: Lives) -> Moves:
        """The moves out of the states that are left at once, in proportion to their intensities."""
        model, routine, by_state = self._model, self._routine, defaultdict(list)
        for edge, part in self._ways_out:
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
        for use, part, kind in self._doubts:
            present = routine.value(lives[model.number(use.state), part]) * routine.read(OPEN)
            doubt = self._on_track(use, part, _doubt, kind, passing)
            if use.edge is not None:
                doubt = routine.apply(CHOOSE, self._between(model.intensities[use.edge], part, present), doubt, 0)
            if kind is Doubt.TOO_FAST:
                doubt = self._unless_instant(doubt, use.state, part)
            checked = routine.apply(GUARD, 1, present * doubt, *self._bounds(-TOLERATED, TOLERATED))
            found[model.number(use.state), part] += routine.apply(CHOOSE, checked, 0, 0)
        return found

    def barred(self, lives: Any) -> Any:
        """Zeros, but nan or a trouble for a state in a row in which a formula cannot be integrated."""
        model, found = self._model, np.zeros(lives.shape, dtype=object)
        for use, part, kind in self._doubts:
            if kind is not Doubt.TOO_FAST:
                gate = self._one if use.edge is None else self._between(model.intensities[use.edge], part, self._one)
                doubt = self._on_track(use, part, _doubt, kind, False)
                checked = self.within(doubt, (-TOLERATED, TOLERATED), gate, use.state, part)
                found[model.number(use.state), part] += self._routine.apply(CHOOSE, checked, 0, 0)
        return found

    def within(self, value: Value, bounds: tuple[float, float], gate: Value | None, state: int, part: int) -> Value:
        """The value, if it lies within the bounds. Otherwise it is bad, wherever the gate is not zero."""
        routine = self._routine
        if value.number is not None and bounds[0] <= value.number <= bounds[1]:
            return value
        if gate is None:
            return routine.apply(KEEP, value, *self._bounds(*bounds))
        guarded = routine.apply(GUARD, gate, value, *self._bounds(*bounds))
        if self.troubles is None:
            return guarded
        finite = self._bounds(-LARGEST, LARGEST)
        is_bad = 1 - routine.apply(KEEP, routine.apply(CHOOSE, guarded, 1, 1), *finite)
        place = self._model.states.index(state), part
        self.troubles[place] = self.troubles.get(place, 0) + is_bad.held()
        return routine.apply(KEEP, guarded, *finite)

    def bad_intensities(self, lives: Any) -> Any:
        """Zeros, but nan for a state that has any of these lives, and an intensity that is not allowed."""
        model, found = self._model, np.zeros(lives.shape, dtype=object)
        is_doubtful = self._singular.bad_values or (self._singular.bad_steps and self._routine.is_wary)
        for use in model.intensities.values() if is_doubtful else ():
            for part in model.slices:
                rate = self._between(use, part, self._present(lives, use.state, part))
                found[model.number(use.state), part] += self._routine.apply(CHOOSE, rate, 0, 0)
        return found

    def fastest(self, *, instants: bool) -> Value:
        """The largest rate at which a state is left, plus those at which the phases mix and money is discounted."""
        model, routine, chain = self._model, self._routine, self._model.scope.chain
        exits: dict[tuple[int, int], Any] = defaultdict(int)
        for part in model.slices:
            for use in model.intensities.values():
                if use.role is Role.EXIT:
                    rate = routine.constant(_UNKNOWN_RATE) if use.formula.reserves else self._between(use, part, None)
                    exits[use.state, part] += (self._unless_instant(rate, use.state, part) if instants else rate).held()
        fastest = self._largest(*exits.values()) + self._feedback(instants)
        if chain is None:
            forces = [self.force(state, 0) for state in range(len(model.states))]
            return fastest + 2 * self._largest(*forces, *(-force for force in forces))
        return fastest + self.speed() * routine.constant(model.mixing)

    def _feedback(self, instants: bool) -> Value | float:
        """About how fast the payments that read a reserve move that same reserve, once it is large."""
        model, routine = self._model, self._routine
        if model.basis not in model.bases_read_between_dates:
            return 0

        def stand_in(call: ReserveOf, phase: int) -> Value:
            return routine.constant(_LARGE_RESERVE if call.basis == model.basis else 1)

        read = Readings(self._inputs, model, routine, self._singular, self._one, reserves=stand_in)
        flows = [
            move.rate * sum(self.factor(term) * units for term, units in move.paid.units.items()) / _LARGE_RESERVE
            for move in read.between_dates(None, instants=instants).moves
            if move.paid
        ]
        largest = routine.apply(KEEP, self._largest(*flows, *(-flow for flow in flows)), *self._bounds(0, LARGEST))
        return routine.apply(MIN, largest, _MOST_FEEDBACK)

    def _largest(self, *values: Value) -> Value:
        routine = self._routine
        numbers = [routine.value(value).number for value in values]
        known = routine.constant(max([0.0, *(number for number in numbers if number is not None)]))
        others = {routine.hold(value): value for value, number in zip(values, numbers, strict=True) if number is None}
        return reduce(partial(routine.apply, MAX), [*others.values(), *([known] if known.number or not others else [])])

    def _is_instant(self, state: int, part: int) -> Value:
        edges = [edge for edge in self._model.exits(state) if (edge, part) in self._ways_out]
        if not edges:
            return self._zero
        total = sum(self._large_part(edge, part) for edge in edges)
        lasts = self._routine.apply(BELOW, total, self._inputs.bound(self._routine, INSTANT))
        return (self._routine.read(OPEN) * (1 - lasts)).held()

    def _unless_instant(self, value: Value, state: int, part: int) -> Value:
        instant = self._is_instant(state, part)
        return value if instant.number == 0 else self._routine.apply(CHOOSE, instant, 0, value)

    def _large_part(self, edge: int, part: int) -> Value:
        """An intensity where lives would go by it if its state were left at once, and 0 elsewhere."""
        routine, level = self._routine, self._watched(self._model.intensities[edge], part)
        least, most = self._bounds(WAY_OUT, LARGEST)
        return routine.where(routine.apply(BELOW, least, level), routine.apply(MIN, level, most), 0)

    def _watched(self, use: Use, part: int) -> Value:
        """The level of an intensity. Rows in which it is large or lacking are crossed by the wary routines."""
        is_plain = has_levels(use.formula, self._model.scope) and (use, part) not in self._singular.poles
        key = (use.formula, part if "r" in use.formula.names else 0) if is_plain else (use, part)
        track = self._model.track_of(use, part)
        level = self._inputs.on_track(self._routine, track, key, lambda rows: rows.levels(use, part))
        self._inputs.exits.add(self._routine.hold(level))
        return level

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
        move = self._move(edge.source, edge.target, part, rate, self._paid(payouts, part, flow) if payouts else None)
        if number not in model.factors:
            return move
        return self._scaling(move, edge, self._between(model.factors[number], part, flow))

    def _scaling(self, move: Move, edge: Edge | DatedEdge, factor: Value) -> Move:
        return replace(move, factor=factor, scaled=self._model.classes.among(edge.scaled))

    def _dated_jumps(self, timing: int, part: int, lives: Lives) -> list[Move]:
        model, moves = self._model, []
        for state in model.states:
            edges = {n: edge for n, edge in model.dated_edges.items() if (edge.source, edge.timing) == (state, timing)}
            present = self._present(lives, state, part)
            shares = {number: self._share(number, part, present) for number in edges}
            if len(shares) > 1:
                total = self.within(sum(shares.values(), self._zero), (-NOBODY, 1 + NOBODY), present, state, part)
                check = self._routine.apply(CHOOSE, total, 0, 0)
                shares = {number: (share + check).held() for number, share in shares.items()}
            moves += [self._dated_jump(number, part, share, present) for number, share in shares.items()]
        return moves

    def _share(self, number: int, part: int, present: Value | None) -> Value:
        edge = self._model.dated_edges[number]
        due = self._inputs.due(self._routine, edge.recurrence, edge.timing)
        gate = None if present is None else present * due
        return (self._on_date(edge, self._model.shares[number], part, gate) * due).held()

    def _dated_jump(self, number: int, part: int, share: Value, present: Value | None) -> Move:
        model, edge, flow = self._model, self._model.dated_edges[number], None if present is None else share * present
        payouts = [payout for payout in model.payouts if payout.leg.dated_edge == number]
        move = self._move(edge.source, edge.target, part, share, self._paid(payouts, part, flow) if payouts else None)
        if number not in model.dated_factors:
            return move
        return self._scaling(move, edge, self._on_date(edge, model.dated_factors[number], part, flow))

    def _in_states(self, timing: int, part: int, lives: Lives) -> list[Move]:
        moves = []
        for j, state in enumerate(self._model.states):
            if payouts := [one for one in self._model.payouts if (one.leg.state, one.leg.timing) == (state, timing)]:
                moves.append(Move(j, j, part, 1, self._paid(payouts, part, self._present(lives, state, part))))
        return moves

    def _paid(self, payouts: Sequence[Payout], part: int, gate: Value | None) -> Paid:
        """The legs are independent, so their variances add up."""
        units: dict[int, Any] = defaultdict(int)
        means: dict[Weight, Any] = defaultdict(int)
        variances: dict[Weight, Any] = defaultdict(int)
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
                weight = self._model.classes.of_product(leg.product)
                means[weight] += chance * amount
                if leg.family != FIXED or chance.number != 1:
                    spread = chance * (self._dispersion(payout, part, gate * due) - chance)
                    variances[weight] += spread * (amount * amount)
        squares = {
            joined(one, other): means[one] * means[one] + variances[one]
            if one == other
            else 2 * means[one] * means[other]
            for one, other in combinations_with_replacement(means if payouts[0].leg.timing != RATE else (), 2)
        }
        return Paid(units, means, squares)

    def _dispersion(self, payout: Payout, part: int, gate: Value) -> Any:
        """An amount's second moment over its squared mean."""
        if payout.leg.family == FIXED:
            return 1
        shape = self._of_leg(payout, part, gate, payout.shape)
        return self._routine.apply(CHOOSE, gate, moment_growth(payout.leg.family, shape, 1), 1)

    def _of_leg(self, payout: Payout, part: int, gate: Value | None, use: Use) -> Value:
        if payout.leg.timing in BETWEEN_DATES:
            return self._between(use, part, gate)
        return self._on_date(payout.leg, use, part, gate)

    def _on_date(self, due: Leg | DatedEdge, use: Use, part: int, gate: Value | None) -> Value:
        assert due.recurrence
        value = self._compiler.on_date(use.formula, part, due.recurrence, due.timing)
        if not (self._singular.bad_values or _needs_guard(use)):
            return value
        return self.within(value, use.bounds, gate, use.state, part)

    def _between(self, use: Use, part: int, gate: Value | None) -> Value:
        """The schedule has seen every value of a stepped formula, and a nan in any other shows by itself."""
        is_safe = not _needs_guard(use)
        if has_levels(use.formula, self._model.scope):
            is_safe = not (use.role is Role.EXIT and self._singular.bad_steps and self._routine.is_wary)
            if not is_safe:
                self._watched(use, part)
        if is_safe and not self._singular.bad_values:
            return self._compiler.between(use, part)
        return self.within(self._level(use, part), use.bounds, gate, use.state, part)

    def _guard(self, use: Use, part: int, gate: Value) -> Value:
        """The formula where the gate is not zero, and 0 elsewhere."""
        return self._routine.apply(GUARD, gate, self._level(use, part), *self._bounds(*use.bounds))

    def _level(self, use: Use, part: int) -> Value:
        value = self._compiler.between(use, part)
        if (use, part) not in self._singular.poles:
            return value
        is_sliver, level = (self._on_track(use, part, source) for source in (_is_sliver, _sliver_level))
        return self._routine.apply(CHOOSE, is_sliver, level, value)

    def _bounds(self, lowest: float, highest: float) -> tuple[Value, Value]:
        return self._inputs.bound(self._routine, lowest), self._inputs.bound(self._routine, highest)

    def _present(self, lives: Lives, state: int, part: int) -> Value | None:
        return None if lives is None else self._routine.value(lives[self._model.number(state), part])


def _needs_guard(use: Use) -> bool:
    """A factor is often 0/0 where its jump cannot happen."""
    return (use.least, use.most) != (-LARGEST, LARGEST) or use.role is Role.FACTOR


def _is_sliver(use: Use, part: int, rows: Schedule) -> ArrayLike:
    return ~np.isnan(rows.sliver_levels(use, part))


def _sliver_level(use: Use, part: int, rows: Schedule) -> ArrayLike:
    return rows.sliver_levels(use, part)


def _doubt(use: Use, part: int, kind: Doubt, passing: bool, rows: Schedule) -> ArrayLike:
    doubt = rows.doubts.get((use, part, kind), 0.0)
    return BARRED * (doubt == BARRED) if passing else doubt
