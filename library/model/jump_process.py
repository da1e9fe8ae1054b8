"""A contract laid out as a Markov jump process, with formulas where a solver needs numbers.

A payment at the end of a period depends on the state in which the period began. The process restores the Markov
property with extra states that remember this, such as "dead, benefit owed", and forgets it on each period's last day.

A jump's `factor` multiplies the *later* payments of the `scaled` products. A sum that is paid on the jump itself is not
later; one that is owed for it at the end of the period is. A factor is read only where its jump can happen.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace

from ..contracts.case import Case
from ..contracts.keys import Jump, label
from ..contracts.transitions import ParsedTransition
from ..formulas.tree import ONE, ZERO, Formula, only_when
from ..rules.certain_exits import finite_only
from ..rules.dates import Recurrence
from ..rules.fractional_ages import with_fractional_ages
from ..rules.reachability import reachable
from ..rules.timing import AT_JUMP, BETWEEN_DATES, EVENT, PERIOD_JUMP

_Memory = tuple[frozenset[tuple[int, str]], ...]  # for each frequency, the (payment, end state) pairs that may fall due
_State = tuple[str, _Memory]


@dataclass(frozen=True)
class Edge:
    """A jump between two of the process's states or, if they are the same, a stream of arrivals."""

    source: int
    target: int
    intensity: Formula
    label: str
    place: str
    factor: Formula = ONE  # and 1 wherever the intensity is 0
    scaled: frozenset[int] = frozenset()  # the products that the factor multiplies; none if there is no factor
    factor_place: str = ""


@dataclass(frozen=True)
class DatedEdge:
    """A jump that a `share` of the lives in `source` make on each of its dates, at the step `timing`.

    `when` is already in the share. `rules.dated_jumps` has the rule for several shares. The factor is as an `Edge`'s.
    """

    source: int
    target: int
    share: Formula
    timing: int
    frequency: float | None
    at: Formula | None
    label: str
    place: str
    factor: Formula = ONE
    scaled: frozenset[int] = frozenset()
    factor_place: str = ""

    @property
    def recurrence(self) -> Recurrence:
        recurrence = self.at or self.frequency
        assert recurrence is not None
        return recurrence


@dataclass(frozen=True)
class Leg:
    """One payment in one state. It is made with probability `chance`, and then has this `family`, `mean` and `shape`.

    Legs are independent of each other. The `mean` of a RATE leg is its yearly rate. `when` is already in the formulas.
    One with a `dated_edge` has that edge's timing, and is paid to those who take the edge on the leg's own dates.
    """

    payment: int
    product: int
    state: int
    timing: int
    family: int
    mean: Formula
    chance: Formula
    shape: Formula
    edge: int = -1
    frequency: float | None = None
    at: Formula | None = None
    is_owed: bool = False  # at the end of a period, for a jump within it
    dated_edge: int = -1

    @property
    def recurrence(self) -> Recurrence | None:
        """What sets its dates, if it is paid on dates."""
        return self.at or self.frequency


class JumpProcess:
    """The first states are the contract's own, remembering a period that began there; `base` maps all states to those.

    `forget[frequency][state]` is the state after a period of that frequency ends. `forces` are the states' short rates:
    the name `r` under a chain. Under given interest `r` is already replaced in every formula.
    """

    def __init__(self, case: Case) -> None:
        self.contract = contract = case.contract
        self.products = contract.products
        self._payments = [(payment, payment.terms()) for payment in case.payments]
        self._entries = _entries(case)
        jumps = [jump for jump, _, _ in self._entries]
        self._own_forces = dict(zip(contract.states, case.forces, strict=True))
        self._frequencies = sorted({terms.frequency for _, terms in self._payments if terms.jumps and terms.frequency})
        self._ahead = {state: reachable([state], jumps) for state in contract.states if self._frequencies}
        self._states: list[_State] = [(state, self._fresh_memory(state)) for state in contract.states]
        self.edges: list[Edge] = []
        self.dated_edges: list[DatedEdge] = []
        self.legs: list[Leg] = []
        self.forget: dict[float, list[int]] = {frequency: [] for frequency in self._frequencies}
        for index, (state, memory) in enumerate(self._states):  # grows as new states are met
            self._add_jumps(index, state, memory)
            self._add_payments_in_state(index, state)
            self._add_new_periods(state, memory)
        self.base = [contract.states.index(state) for state, _ in self._states]
        self.forces = [self._own_forces[state] for state, _ in self._states]

    @property
    def jumps(self) -> list[Edge | DatedEdge]:
        return [*self.edges, *self.dated_edges]

    def formulas(self) -> Iterator[Formula]:
        """The formulas that act between dates."""
        yield from self.forces
        yield from (edge.intensity for edge in self.edges)
        yield from (edge.factor for edge in self.edges if edge.scaled)
        for leg in self.legs:
            if leg.timing in BETWEEN_DATES:
                yield from (leg.mean, leg.chance, leg.shape)

    def recurrences(self) -> list[Recurrence]:
        """All that set dates, each once."""
        of_legs = [leg.recurrence for leg in self.legs if leg.recurrence]
        return list(dict.fromkeys([*self.forget, *of_legs, *(edge.recurrence for edge in self.dated_edges)]))

    def links(self, edges: Iterable[int] | None = None, dated: Iterable[int] | None = None) -> list[tuple[int, int]]:
        """The pairs of states that are joined by these edges and dated edges, by default all, or by a period's end."""
        chosen: list[Edge | DatedEdge] = []
        chosen += self.edges if edges is None else [self.edges[number] for number in edges]
        chosen += self.dated_edges if dated is None else [self.dated_edges[number] for number in dated]
        new_periods = [link for mapping in self.forget.values() for link in enumerate(mapping)]
        return [(edge.source, edge.target) for edge in chosen] + new_periods

    def counterpart(self, other: JumpProcess, state: int) -> int:
        """The number here of a state of the same contract's process on another basis."""
        return self._states.index(other._states[state])

    def _fresh_memory(self, state: str) -> _Memory:
        return tuple(
            frozenset(
                (number, target)
                for number, (_, terms) in enumerate(self._payments)
                if terms.frequency == frequency
                for source, target in terms.jumps
                if source == state
            )
            for frequency in self._frequencies
        )

    def _index(self, state: str, memory: _Memory) -> int:
        # What can no longer fall due need not be remembered.
        key = state, tuple(frozenset(due for due in part if due[1] in self._ahead[state]) for part in memory)
        if key not in self._states:
            self._states.append(key)
        return self._states.index(key)

    def _in_state(self, formula: Formula, state: str) -> Formula:
        return with_fractional_ages(formula.substitute({"r": self._own_forces[state]}), self.contract.tables)

    def _add_jumps(self, index: int, state: str, memory: _Memory) -> None:
        for jump, entry, numbers in self._entries:
            if jump[0] != state:
                continue
            target, place = self._index(jump[1], memory), _place(numbers, entry.size_key)
            size = self._in_state(entry.probability if entry.is_dated else entry.intensity, state)
            factor = self._factor(entry, size, state), self._scaled(entry), _place(numbers, "factor")
            sums = [n for n, (_, terms) in enumerate(self._payments) if terms.timing == EVENT and jump in terms.jumps]
            if entry.is_dated:
                timing = PERIOD_JUMP if entry.at is None else AT_JUMP
                edge = DatedEdge(index, target, size, timing, entry.frequency, entry.at, label(jump), place, *factor)
                self._add_dated_edge(edge, sums)
            else:
                self.edges.append(Edge(index, target, size, label(jump), place, *factor))
                self.legs += [self._leg(number, index) for number in sums]

    def _factor(self, entry: ParsedTransition, size: Formula, state: str) -> Formula:
        return ONE if entry.factor is None else only_when(size, self._in_state(entry.factor, state), ONE)

    def _scaled(self, entry: ParsedTransition) -> frozenset[int]:
        names = () if entry.factor is None else entry.factor_products or self.products
        return frozenset(map(self.products.index, names))

    def _add_dated_edge(self, edge: DatedEdge, sums: list[int]) -> None:
        """With the payments `sums`; and, for a jump on a period's last day, with those that only it makes owed."""

        def on_edge(number: int) -> Leg:
            leg = self._leg(number, edge.source)
            return replace(leg, timing=edge.timing, edge=-1, dated_edge=len(self.dated_edges), is_owed=False)

        self.legs += [replace(on_edge(number), frequency=edge.frequency, at=edge.at) for number in sums]
        for leg in map(on_edge, sorted(self._owed(edge.target) - self._owed(edge.source))):
            is_scaled = leg.product in edge.scaled
            self.legs.append(replace(leg, mean=Formula("*", edge.factor, leg.mean)) if is_scaled else leg)
        self.dated_edges.append(edge)

    def _owed(self, index: int) -> set[int]:
        """The payments that a life gets if its period ends in this state."""
        state, memory = self._states[index]
        return {number for part in memory for number, end in part if end == state}

    def _add_payments_in_state(self, index: int, state: str) -> None:
        owed = self._owed(index)
        for number, (payment, terms) in enumerate(self._payments):
            if not (number in owed or state in terms.states):
                continue
            if terms.arrivals is not None:
                intensity = self._in_state(only_when(payment.when, terms.arrivals), state)
                place = f"payments[{number + 1}].arrivals"
                self.edges.append(Edge(index, index, intensity, f"arrivals of {payment.product}", place))
            self.legs.append(self._leg(number, index))

    def _add_new_periods(self, state: str, memory: _Memory) -> None:
        fresh = self._fresh_memory(state)
        for part, frequency in enumerate(self._frequencies):
            self.forget[frequency].append(self._index(state, (*memory[:part], fresh[part], *memory[part + 1 :])))

    def _leg(self, number: int, index: int) -> Leg:
        """A leg that is paid at an EVENT belongs to the edge that was added last."""
        (payment, terms), state = self._payments[number], self._states[index][0]

        def gated(formula: Formula, otherwise: Formula) -> Formula:
            if formula == otherwise:
                return formula
            return self._in_state(only_when(payment.when, formula, otherwise), state)

        return Leg(
            payment=number,
            product=self.products.index(payment.product),
            state=index,
            timing=terms.timing,
            family=terms.amount.family,
            mean=gated(finite_only(terms.amount.mean, self.contract.tables), ZERO),
            chance=gated(terms.probability, ONE),
            shape=gated(terms.amount.shape, ONE),
            edge=len(self.edges) - 1 if terms.timing == EVENT else -1,
            frequency=terms.frequency,
            at=terms.at,
            is_owed=bool(terms.jumps and terms.frequency),
        )


def _entries(case: Case) -> list[tuple[Jump, ParsedTransition, tuple[int, ...]]]:
    """Each jump with an entry and its number. Intensities with the same factor are added up, and have all numbers."""
    found: dict[Hashable, tuple[Jump, ParsedTransition, tuple[int, ...]]] = {}
    for number, entry in enumerate(case.transitions, 1):
        for jump in entry.jumps:
            key = (jump, number) if entry.is_dated else (jump, entry.factor, entry.factor_products)
            if key in found:
                _, earlier, numbers = found[key]
                formulas = {name: formula for name, formula in entry.formulas.items() if name != "when"}
                formulas["intensity"] = Formula("+", earlier.intensity, entry.intensity)
                found[key] = jump, replace(entry, formulas=formulas), (*numbers, number)
            else:
                found[key] = jump, entry, (number,)
    return list(found.values())


def _place(numbers: Iterable[int], key: str) -> str:
    return " or ".join(f"model.transitions[{number}].{key}" for number in numbers)
