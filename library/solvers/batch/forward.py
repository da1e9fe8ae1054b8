"""The forward equations of a policy's mean and variance, and of the book's cash flow, recorded as routines.

With D the discount factor and U the present value of the payments so far, the unknowns are

p[n, j, k]  E[D^n; state j, phase k]. If interest and the life are independent, only n = 0 is kept, without phases, and
w[n, k]     E[D^n; phase k] has equations of its own;
y[j, k]     E[D U; state j, phase k]. A payment b in that state adds b p[2, j, k] to it, and 2 b y[j, k] to E[U^2];
z[k]        the same for the expected cash flow, whose variance is the policy's share of the interest risk;
m           E[U].

Under independent interest the part of D that is not random, `g`, is kept out of these and multiplies the payments.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...formulas.tree import Formula
from ...model.jump_process import Leg
from ...rules.amounts import FIXED, GAMMA
from ...rules.timing import ADVANCE, ARREARS, AT, EVENT, RATE
from .cash_flows import DEGREE, panel_coordinate
from .machine.compiler import Inputs
from .machine.program import DIVIDE, EXP, GUARD, TIME, Assembly, Routine, Value
from .schedule import Schedule
from .submodel import Model

Key = tuple[Any, ...]
Values = Mapping[Key, Value]
Certain = Set[tuple[int, int]]  # the (edge, slice) pairs by which a state may be left at once

_LARGE = 1e300
_SLACK = 1e-13


@dataclass(frozen=True)
class _Move:
    """Lives go from a state to a state, perhaps the same, at this rate or in this share, and `legs` are paid."""

    source: int
    target: int
    slice: int
    rate: Value
    legs: Sequence[int] = ()
    lump: bool = True
    emptied: Value | None = None  # for a share of a state that is left at once: 1 where it is, else 0


class Equations:
    """Formulas are read only where a life can be, so an age that a table lacks gives nan just where it is reached."""

    def __init__(self, model: Model, certain: Certain) -> None:
        self.model, self.certain = model, sorted(certain)
        self.assembly = Assembly()
        self.inputs = Inputs(model, self.assembly)
        wanted, phases = model.wanted, range(model.phases)
        powers = [n for n, needed in enumerate((wanted.cash_flows, True, wanted.variance)) if needed]
        self.powers = powers if model.coupled else [0]
        self.fed: list[Key] = [("p", n, j, k) for n in self.powers for j in model.states for k in model.slices]
        self.fed += [("w", n, k) for n in (1, 2) for k in phases if model.random]
        self.fed += [("g",)] if model.scope.chain is None and not model.coupled and model.states else []
        self.checked: list[Key] = [("mean", term) for term in range(len(model.terms))]
        if wanted.variance:
            self.fed += [("y", 1, j, k) for j in model.states for k in phases]
            self.fed += [("m",), *(("z", k) for k in phases if model.random)]
            self.checked += [("variance",), *([("interest",)] if model.random else [])]
        self.checked = self.fed + self.checked
        products = range(len(model.layout.contract.products))
        tallies = [(kind, product) for kind in ("plain", "discounted") for product in products]
        tallies += [("moment", power) for power in range(DEGREE + 1)]
        self.unknowns = self.checked + (tallies if wanted.cash_flows else [])
        self.stage = self.assembly.allocate(len(self.fed))
        steps = self._slope, partial(self._slope, instants=True), self._closing, self._opening, self._settling
        self.routines = [self._record(step) for step in steps]

    def _record(self, step: Callable[[Values], Values]) -> tuple[int, int]:
        self._routine = routine = Routine(self.assembly)
        self._zero, self._one = routine.constant(0), routine.constant(1)
        result = step({key: routine.read(self.stage + number) for number, key in enumerate(self.fed)})
        return routine.finish(result.get(key, self._zero) for key in self.unknowns)

    def _slope(self, values: Values, instants: bool = False) -> Values:
        if instants and not self.certain:
            return {}
        model, moves = self.model, []
        for k in model.slices:
            for number, edge in model.edges.items():
                rate = self._guard(self._present(values, edge.source, k), self._between(edge.intensity, k), -_SLACK)
                moves.append(_Move(edge.source, edge.target, k, rate, self._legs_of(number)))
            moves += [_Move(j, j, k, self._one, model.legs_in(j, RATE), lump=False) for j in model.states]
        slope = self._sum(self._exchange(values, values, moves, jump=False), self._discounting(values))
        slope = self._barring(slope, values)
        # Those who flow into a state that is left at once pass straight through it.
        for _ in range(self._passes() if instants else 0):
            slope = {key: value.held() for key, value in self._barring(slope, slope).items()}
            slope = self._sum(slope, self._exchange(values, slope, self._exits(), jump=False))
        if model.wanted.cash_flows:
            scale, offset = (self._row(_panel_coordinate, n) for n in range(2))
            x = (scale * self._routine.read(TIME) + offset).held()
            for power in range(DEGREE):
                slope["moment", power] = slope["moment", power].held()
                slope["moment", power + 1] = slope["moment", power] * x
        return slope

    def _closing(self, values: Values) -> Values:
        values = self._pay(values, ARREARS)
        for frequency, pairs in self.model.forget.items():
            due = self._row(_is_due, frequency)
            moves = [_Move(source, target, k, due) for source, target in pairs for k in self.model.slices]
            values = self._jump(values, moves)
        return self._pay(values, AT)

    def _opening(self, values: Values) -> Values:
        return self._pay(values, ADVANCE)

    def _settling(self, values: Values) -> Values:
        for _ in range(self._passes()):
            held = {key: value.held() for key, value in self._barring(values, values).items()}
            values = self._jump(held, self._exits())
        return values

    def _barring(self, values: Values, lives: Values) -> dict[Key, Value]:
        """The values, but with nan for the probability of a state that has `lives` in a row where it is barred."""
        model, result = self.model, dict(values)
        for j in model.states:
            if model.rates_from_tables(j) or any(model.edges[n].source == j for n in model.steep_edges):
                for k in model.slices:
                    fault = self._guard(self._present(lives, j, k), self._row(_is_barred, j, k), highest=0.5)
                    result["p", self.powers[0], j, k] += fault
        return result

    def _pay(self, values: Values, timing: int) -> Values:
        legs = {j: self.model.legs_in(j, timing) for j in self.model.states}
        return self._jump(
            values, [_Move(j, j, k, self._one, legs[j]) for j in legs for k in self.model.slices if legs[j]]
        )

    def _jump(self, values: Values, moves: Sequence[_Move]) -> Values:
        return self._sum(values, self._exchange(values, values, moves, jump=True)) if moves else values

    def _exchange(self, values: Values, lives: Values, moves: Sequence[_Move], *, jump: bool) -> Values:
        """What the moves add to each unknown. `lives` has the p and y that move."""
        change: dict[Key, Value] = defaultdict(lambda: self._zero)
        leaving: dict[tuple[int, int], Value] = defaultdict(lambda: self._zero)
        sums: dict[Key, Value] = defaultdict(lambda: self._zero)
        for move in moves:
            if move.source != move.target:
                # Shares add up to 1 only roughly, and the state must be left quite empty.
                leaving[move.source, move.slice] = move.emptied or leaving[move.source, move.slice] + move.rate
                for kind, n, k in self._layers(move.slice) if move.target in self.model.states else ():
                    change[kind, n, move.target, k] += move.rate * lives[kind, n, move.source, k]
            if move.legs:
                self._add_payments(lives, move, sums)
        for (state, part), rate in leaving.items():
            for kind, n, k in self._layers(part):
                change[kind, n, state, k] -= rate * lives[kind, n, state, k]
        return self._sum(change, self._discounted(values, sums, jump)) if sums else change

    def _add_payments(self, lives: Values, move: _Move, sums: dict[Key, Value]) -> None:
        """Add up the expected units of each term, and the three sums through which payments enter the variance."""
        model, k = self.model, move.slice
        gate = self._present(lives, move.source, k) * (move.rate if move.emptied else 1.0)
        flow = {n: move.rate * lives["p", n, move.source, k] for n in self.powers}
        expected = spread = self._zero
        for number in move.legs:
            leg = model.legs[number]
            chance = self._guard(gate, self._of_leg(leg, leg.chance, k, 1.0), -_SLACK, 1 + _SLACK)
            amount = self._zero
            for term, shape in model.shapes(number):
                unit = self._guard(gate, self._of_leg(leg, shape, k, 0.0))
                for n in self.powers[: self.powers.index(1) + 1] if model.coupled else self.powers:
                    sums["paid", n, term] += flow[n] * (chance * unit)
                amount += self._lane("factor", term) * unit if model.wanted.variance else self._zero
            if model.wanted.variance:
                expected += chance * amount
                if (excess := self._dispersion(leg, gate, k) - chance).number != 0:
                    spread += chance * excess * (amount * amount)
        if model.wanted.variance:
            squared = flow[self.powers[-1]]
            carried = self._routine.total(
                lives[kind, n, move.source, i] for kind, n, i in self._layers(k) if kind == "y"
            )
            sums["into", move.target, k] += squared * expected
            sums["cross",] += move.rate * expected * carried
            sums["square",] += squared * (expected * expected + spread) if move.lump else self._zero

    def _discounted(self, values: Values, sums: Values, jump: bool) -> Values:
        model, total = self.model, self._routine.total
        terms = range(len(model.terms))
        g = self._common_discount(values)
        price = g * total(values["w", 1, k] for k in range(model.phases)) if model.random else g
        plain = [sums["paid", 0, term].held() for term in terms]
        means = [(price * sums["paid", int(model.coupled), term]).held() for term in terms]
        change: dict[Key, Value] = defaultdict(lambda: self._zero, {("mean", term): means[term] for term in terms})
        for term in terms if model.wanted.cash_flows else ():
            weight, product = self._lane("book", term), model.terms[term].product
            change["plain", product] += weight * plain[term]
            change["discounted", product] += weight * means[term]
            change["moment", 0] += weight * (g * plain[term] if model.random else means[term])
        if not model.wanted.variance:
            return change
        second = [(g * values["w", 2, k]).held() if model.random else g for k in range(model.phases)]
        second_total = g * total(second) if not model.coupled else self._one
        for j in model.states:
            for k in range(model.phases):
                change["y", 1, j, k] = sums["into", j, k if model.coupled else 0] * second[k]
        gain = change["m",] = total(self._lane("factor", term) * means[term] for term in terms).held()
        squared_mean = (gain * values["m",] * 2.0 + (gain * gain if jump else self._zero)).held()
        change["variance",] = g * sums["cross",] * 2.0 + second_total * sums["square",] - squared_mean
        if model.random:
            flow = total(self._lane("factor", term) * plain[term] for term in terms).held()
            change |= {("z", k): flow * second[k] for k in range(model.phases)}
            carried = total(values["z", k] for k in range(model.phases))
            square = flow * flow * second_total if jump else self._zero
            change["interest",] = g * flow * carried * 2.0 + square - squared_mean
        return change

    def _common_discount(self, values: Values) -> Value:
        model, chain = self.model, self.model.scope.chain
        if model.coupled or chain is None or (model.random and chain.homogeneous):
            return values.get(("g",), self._one)
        return self.inputs.of_time(self._routine, "shift" if model.random else "price")

    def _discounting(self, values: Values) -> Values:
        """What time itself does: it discounts, and the chain moves between its phases."""
        model, chain, total = self.model, self.model.scope.chain, self._routine.total
        change = {}
        for key in self.fed:
            value, power = values[key], key[1] if key[0] in ("p", "w", "y") else 1
            if key == ("g",):
                change[key] = self._guard(self._one, self._between(model.forces[model.states[0]], 0)) * value * -1.0
            elif chain is None and model.coupled and key[0] != "m":
                force = self._guard(self._present(values, key[2], 0), self._between(model.forces[key[2]], 0))
                change[key] = force * value * -power
            elif chain is not None and key[0] != "m" and (model.coupled or (model.random and key[0] != "p")):
                k = key[-1]
                matrix = chain.intensities + (chain.matrix - chain.intensities) * (0 if model.coupled else power)
                mixed = total(values[(*key[:-1], i)] * float(matrix[i, k]) for i in np.flatnonzero(matrix[:, k]))
                change[key] = self.inputs.speed(self._routine) * mixed
                if model.coupled and power:
                    change[key] -= self._between(model.forces[key[2]], k) * value * power
        return change

    def _exits(self) -> list[_Move]:
        """The moves out of the states that are left at once, in proportion to their intensities."""
        edges, routine = self.model.edges, self._routine
        taken = {(n, k): self._row(_is_taken, (n,), k) for n, k in self.certain}
        rates = {(n, k): self._guard(taken[n, k], self._between(edges[n].intensity, k)) for n, k in taken}
        moves = []
        for (number, k), rate in rates.items():
            edge = edges[number]
            rivals = tuple(n for n, i in rates if i == k and edges[n].source == edge.source)
            share = routine.apply(DIVIDE, rate, routine.total(rates[n, k] for n in rivals))
            emptied = self._row(_is_taken, rivals, k)
            legs = self._legs_of(number)
            moves.append(
                _Move(edge.source, edge.target, k, self._guard(taken[number, k], share), legs, emptied=emptied)
            )
        return moves

    def _passes(self) -> int:
        """The length of the longest line of states that are left at once."""
        edges = [self.model.edges[number] for number, _ in self.certain]
        line, passes = edges, 0
        while line and passes < len(self.model.states):
            line, passes = [edge for edge in edges if any(edge.source == before.target for before in line)], passes + 1
        return passes

    def _dispersion(self, leg: Leg, gate: Value, k: int) -> Value:
        """An amount's second moment over its squared mean."""
        if leg.family == FIXED:
            return self._one
        shape = self._of_leg(leg, leg.shape, k, 1.0)
        if leg.family == GAMMA:
            return self._one + self._guard(gate, self._routine.apply(DIVIDE, self._one, shape), 0.0)
        shape = self._guard(gate, shape, -_SLACK)
        return self._routine.apply(EXP, shape * shape)

    def _layers(self, part: int) -> Iterator[Key]:
        """The (kind, power, phase) of the unknowns that move with a life in this slice."""
        yield from (("p", n, part) for n in self.powers)
        if self.model.wanted.variance:
            yield from (("y", 1, k) for k in ([part] if self.model.coupled else range(self.model.phases)))

    def _present(self, lives: Values, state: int, part: int) -> Value:
        return lives["p", self.powers[0], state, part]

    def _guard(self, gate: Value, value: Value, lowest: float = -_LARGE, highest: float = _LARGE) -> Value:
        """The value where the gate is not zero, but nan if it is then out of range."""
        if value.number is not None and lowest <= value.number <= highest:
            return value
        bounds = (self.inputs.bound(self._routine, bound) for bound in (lowest, highest))
        return self._routine.apply(GUARD, gate, value, *bounds)

    def _sum(self, left: Values, right: Values) -> dict[Key, Value]:
        return {key: left.get(key, self._zero) + right.get(key, self._zero) for key in self.unknowns}

    def _legs_of(self, edge: int) -> list[int]:
        return [number for number, leg in self.model.legs.items() if leg.timing == EVENT and leg.edge == edge]

    def _of_leg(self, leg: Leg, formula: Formula, k: int, otherwise: float) -> Value:
        if leg.timing in (RATE, EVENT):
            return self._between(formula, k)
        return self.inputs.on_dates(self._routine, formula, k, leg, otherwise)

    def _between(self, formula: Formula, k: int) -> Value:
        return self.inputs.between(self._routine, formula, k)

    def _lane(self, *key: Any) -> Value:
        return self.inputs.for_lane(self._routine, key)

    def _row(self, source: Callable[..., ArrayLike], *args: Any) -> Value:
        return self.inputs.for_row(self._routine, (source, args), partial(source, *args))


def _panel_coordinate(part: int, rows: Schedule) -> ArrayLike:
    return panel_coordinate(rows.panel)[part]


def _is_due(frequency: float, rows: Schedule) -> ArrayLike:
    return rows.calendars[frequency]


def _is_barred(state: int, part: int, rows: Schedule) -> ArrayLike:
    return rows.barred(state, part)


def _is_taken(edges: Sequence[int], part: int, rows: Schedule) -> ArrayLike:
    return sum(rows.certain(part).get(edge, 0) for edge in edges) != 0
