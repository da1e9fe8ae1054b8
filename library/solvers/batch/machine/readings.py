"""Makes of a submodel's formulas the moves that the equations take, and the rate at which those change."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import combinations_with_replacement
from typing import Any

from ....formulas.tree import ReserveOf
from ....model.jump_process import DatedEdge, Edge
from ....rules.amounts import FIXED, moment_growth
from ....rules.dated_jumps import NOBODY
from ....rules.timing import BETWEEN_DATES, DATED_JUMPS, EVENT, RATE
from ....rules.uses import LARGEST, Role, Use
from ..forward import Move, Moves, Paid
from ..schedule import Singularities
from ..submodel import Payout, Submodel
from ..weights import Weight, joined
from .compiler import Compiler, Reserves
from .guards import Guards, Lives
from .inputs import Inputs
from .program import Routine, Value
from .registers import BELOW, CHOOSE, KEEP, MAX, MIN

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
        self.guards = Guards(inputs, model, routine, singular, self._compiler)

    def speed(self) -> Value:
        return self._compiler.speed() * self._pace

    def force(self, state: int, part: int) -> Value:
        model, use = self._model, self._model.forces[state]
        if model.scope.chain is not None:
            return self._compiler.between(use, part) * self._pace
        gate = self.guards.present(self.lives, use.state, part) if model.coupled or self.lives is None else self._one
        return self.guards.between(use, part, gate) * self._pace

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
                present = self.guards.present(lives, use.state, part)
                rate = self.guards.between(use, part, present)
                rate = self.guards.unless_instant(rate, use.state, part) if instants else rate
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
        for edge, part in self.guards.ways_out:
            by_state[model.edges[edge].source, part].append(edge)
        moves, leaving = [], {}
        for (state, part), edges in by_state.items():
            present, instant = self.guards.present(lives, state, part), self.guards.is_instant(state, part)
            taken = {edge: routine.apply(CHOOSE, self.guards.large_part(edge, part), instant, 0) for edge in edges}
            going = {edge: taken[edge] if present is None else present * taken[edge] for edge in edges}
            rates = {edge: self.guards.guarded(model.intensities[edge], part, going[edge]) for edge in edges}
            for edge in edges:
                # A total of 0 would make the share's derivative nan, even where it is not taken.
                share = rates[edge] / routine.apply(CHOOSE, going[edge], sum(rates.values()), 1)
                moves.append(self._jump(edge, part, share.held(), None if present is None else going[edge]))
            # The shares add up to 1 only roughly, and the state must be left quite empty.
            leaving[model.states.index(state), part] = instant
        return Moves(moves, leaving)

    def fastest(self, *, instants: bool) -> Value:
        """The largest rate at which a state is left, plus those at which the phases mix and money is discounted."""
        model, routine, chain = self._model, self._routine, self._model.scope.chain
        exits: dict[tuple[int, int], Any] = defaultdict(int)
        for part in model.slices:
            for use in model.intensities.values():
                if use.role is Role.EXIT:
                    rate = (
                        routine.constant(_UNKNOWN_RATE)
                        if use.formula.reserves
                        else self.guards.between(use, part, None)
                    )
                    exits[use.state, part] += (
                        self.guards.unless_instant(rate, use.state, part) if instants else rate
                    ).held()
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
        largest = routine.apply(
            KEEP, self._largest(*flows, *(-flow for flow in flows)), *self.guards.bounds(0, LARGEST)
        )
        return routine.apply(MIN, largest, _MOST_FEEDBACK)

    def _largest(self, *values: Value) -> Value:
        routine = self._routine
        numbers = [routine.value(value).number for value in values]
        known = routine.constant(max([0.0, *(number for number in numbers if number is not None)]))
        others = {routine.hold(value): value for value, number in zip(values, numbers, strict=True) if number is None}
        return reduce(partial(routine.apply, MAX), [*others.values(), *([known] if known.number or not others else [])])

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
        return self._scaling(move, edge, self.guards.between(model.factors[number], part, flow))

    def _scaling(self, move: Move, edge: Edge | DatedEdge, factor: Value) -> Move:
        return replace(move, factor=factor, scaled=self._model.classes.among(edge.scaled))

    def _dated_jumps(self, timing: int, part: int, lives: Lives) -> list[Move]:
        model, moves = self._model, []
        for state in model.states:
            edges = {n: edge for n, edge in model.dated_edges.items() if (edge.source, edge.timing) == (state, timing)}
            present = self.guards.present(lives, state, part)
            shares = {number: self._share(number, part, present) for number in edges}
            if len(shares) > 1:
                total = self.guards.within(
                    sum(shares.values(), self._zero), (-NOBODY, 1 + NOBODY), present, state, part
                )
                check = self._routine.apply(CHOOSE, total, 0, 0)
                shares = {number: (share + check).held() for number, share in shares.items()}
            moves += [self._dated_jump(number, part, share, present) for number, share in shares.items()]
        return moves

    def _share(self, number: int, part: int, present: Value | None) -> Value:
        edge = self._model.dated_edges[number]
        due = self._inputs.due(self._routine, edge.recurrence, edge.timing)
        gate = None if present is None else present * due
        return (self.guards.on_date(edge, self._model.shares[number], part, gate) * due).held()

    def _dated_jump(self, number: int, part: int, share: Value, present: Value | None) -> Move:
        model, edge, flow = self._model, self._model.dated_edges[number], None if present is None else share * present
        payouts = [payout for payout in model.payouts if payout.leg.dated_edge == number]
        move = self._move(edge.source, edge.target, part, share, self._paid(payouts, part, flow) if payouts else None)
        if number not in model.dated_factors:
            return move
        return self._scaling(move, edge, self.guards.on_date(edge, model.dated_factors[number], part, flow))

    def _in_states(self, timing: int, part: int, lives: Lives) -> list[Move]:
        moves = []
        for j, state in enumerate(self._model.states):
            if payouts := [one for one in self._model.payouts if (one.leg.state, one.leg.timing) == (state, timing)]:
                moves.append(Move(j, j, part, 1, self._paid(payouts, part, self.guards.present(lives, state, part))))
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
            return self.guards.between(use, part, gate)
        return self.guards.on_date(payout.leg, use, part, gate)
