"""A contract laid out as a Markov jump process, with formulas where a solver needs numbers.

A payment at the end of a period depends on the state in which the period began. The process restores the Markov
property with extra states that remember this, such as "dead, benefit owed", and forgets it on each period's last day.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..contracts.case import Case
from ..contracts.keys import Jump, label
from ..formulas.tree import ONE, ZERO, Formula, only_when
from ..rules.certain_exits import finite_only
from ..rules.dates import Recurrence
from ..rules.fractional_ages import with_fractional_ages
from ..rules.reachability import reachable
from ..rules.timing import BETWEEN_DATES, EVENT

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


@dataclass(frozen=True)
class Leg:
    """One payment in one state. It is made with probability `chance`, and then has this `family`, `mean` and `shape`.

    Legs are independent of each other. The `mean` of a RATE leg is its yearly rate. `when` is already in the formulas.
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
        self._intensities = _total_intensities(case)
        self._own_forces = dict(zip(contract.states, case.forces, strict=True))
        self._frequencies = sorted({terms.frequency for _, terms in self._payments if terms.jumps and terms.frequency})
        self._ahead = {state: reachable([state], self._intensities) for state in contract.states if self._frequencies}
        self._states: list[_State] = [(state, self._fresh_memory(state)) for state in contract.states]
        self.edges: list[Edge] = []
        self.legs: list[Leg] = []
        self.forget: dict[float, list[int]] = {frequency: [] for frequency in self._frequencies}
        for index, (state, memory) in enumerate(self._states):  # grows as new states are met
            self._add_jumps(index, state, memory)
            self._add_payments_in_state(index, state, memory)
            self._add_new_periods(state, memory)
        self.base = [contract.states.index(state) for state, _ in self._states]
        self.forces = [self._own_forces[state] for state, _ in self._states]

    def formulas(self) -> Iterator[Formula]:
        """The formulas that act between dates."""
        yield from self.forces
        yield from (edge.intensity for edge in self.edges)
        for leg in self.legs:
            if leg.timing in BETWEEN_DATES:
                yield from (leg.mean, leg.chance, leg.shape)

    def recurrences(self) -> list[Recurrence]:
        """All that set dates, each once."""
        return list(dict.fromkeys([*self.forget, *(leg.recurrence for leg in self.legs if leg.recurrence)]))

    def links(self, edges: Iterable[int] | None = None) -> list[tuple[int, int]]:
        """The pairs of states that are joined by these edges, by default all, or by the end of a period."""
        chosen = self.edges if edges is None else [self.edges[number] for number in edges]
        new_periods = [link for mapping in self.forget.values() for link in enumerate(mapping)]
        return [(edge.source, edge.target) for edge in chosen] + new_periods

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
        for jump, (intensity, place) in self._intensities.items():
            if jump[0] != state:
                continue
            target = self._index(jump[1], memory)
            self.edges.append(Edge(index, target, self._in_state(intensity, state), label(jump), place))
            for number, (_, terms) in enumerate(self._payments):
                if terms.timing == EVENT and jump in terms.jumps:
                    self._add_leg(number, index)

    def _add_payments_in_state(self, index: int, state: str, memory: _Memory) -> None:
        for number, (payment, terms) in enumerate(self._payments):
            is_owed = any((number, state) in part for part in memory)
            if not (is_owed or state in terms.states):
                continue
            if terms.arrivals is not None:
                intensity = self._in_state(only_when(payment.when, terms.arrivals), state)
                place = f"payments[{number + 1}].arrivals"
                self.edges.append(Edge(index, index, intensity, f"arrivals of {payment.product}", place))
            self._add_leg(number, index)

    def _add_new_periods(self, state: str, memory: _Memory) -> None:
        fresh = self._fresh_memory(state)
        for part, frequency in enumerate(self._frequencies):
            self.forget[frequency].append(self._index(state, (*memory[:part], fresh[part], *memory[part + 1 :])))

    def _add_leg(self, number: int, index: int) -> None:
        """A leg that is paid at an EVENT belongs to the edge that was added last."""
        (payment, terms), state = self._payments[number], self._states[index][0]

        def gated(formula: Formula, otherwise: Formula) -> Formula:
            if formula == otherwise:
                return formula
            return self._in_state(only_when(payment.when, formula, otherwise), state)

        self.legs.append(
            Leg(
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
        )


def _total_intensities(case: Case) -> dict[Jump, tuple[Formula, str]]:
    """For each jump, the sum of its entries and their places."""
    total: dict[Jump, tuple[Formula, str]] = {}
    for number, transition in enumerate(case.transitions, 1):
        place = f"model.transitions[{number}].intensity"
        for jump in transition.jumps:
            if jump in total:
                earlier, places = total[jump]
                total[jump] = Formula("+", earlier, transition.intensity), f"{places} or {place}"
            else:
                total[jump] = transition.intensity, place
    return total
