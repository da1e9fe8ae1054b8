"""The part of a contract that some policies use, and the way in which interest enters its equations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass

from ...formulas.evaluate import Scope
from ...formulas.tree import Formula
from ...model.jump_process import JumpProcess
from ...rules.timing import EVENT, RATE
from ...tables.decrement import is_ever_certain
from .factors import Term
from .poles import may_have_pole


@dataclass(frozen=True)
class Wanted:
    """What is asked for beside the means."""

    variance: bool = False
    cash_flows: bool = False


def depends_on_rate(layout: JumpProcess, scope: Scope) -> bool:
    """Whether an intensity or a payment depends on a short rate that is random."""
    formulas = [edge.intensity for edge in layout.edges]
    formulas += [formula for leg in layout.legs for formula in (leg.mean, leg.chance, leg.shape)]
    return scope.chain is not None and scope.chain.phases > 1 and any("r" in formula.names for formula in formulas)


def _closure(start: Iterable[int], links: Sequence[tuple[int, int]]) -> set[int]:
    reached = set(start)
    while more := {target for source, target in links if source in reached} - reached:
        reached |= more
    return reached


class Model:
    """Keeps the given edges and legs, in the states that can be reached from `starts` and can lead to a payment.

    It is `coupled` if discounting and the life are not independent. Otherwise it is `random` if the variance needs
    the phases of a chain; for means, the chain's bond prices are enough.
    """

    def __init__(
        self,
        layout: JumpProcess,
        scope: Scope,
        columns: Set[str],
        terms: Sequence[Term],
        wanted: Wanted,
        *,
        starts: Iterable[int],
        edges: Sequence[int],
        legs: Sequence[int],
    ) -> None:
        self.layout, self.scope, self.columns, self.terms, self.wanted = layout, scope, columns, terms, wanted
        legs = [n for n in legs if layout.legs[n].timing != EVENT or layout.legs[n].edge in edges]
        links = [(layout.edges[n].source, layout.edges[n].target) for n in edges]
        links += [link for mapping in layout.forget.values() for link in enumerate(mapping)]
        paying = _closure((layout.legs[n].state for n in legs), [link[::-1] for link in links])
        self.states = sorted(_closure(starts, links) & paying)
        self.edges = {n: layout.edges[n] for n in edges if layout.edges[n].source in self.states}
        self.legs = {n: layout.legs[n] for n in legs if layout.legs[n].state in self.states}
        self.forget = {
            frequency: moves
            for frequency, mapping in layout.forget.items()
            if (moves := [(state, mapping[state]) for state in self.states if mapping[state] != state])
        }
        self.steep_edges = [n for n, edge in self.edges.items() if may_have_pole(edge.intensity, scope)]
        self.forces = {state: layout.forces[state] for state in self.states}
        self.coupled = depends_on_rate(layout, scope) or len(set(self.forces.values())) > 1
        phases = 1 if scope.chain is None else scope.chain.phases
        self.phases = phases if self.coupled or wanted.variance else 1
        self.random = self.phases > 1 and not self.coupled
        # The life's own equations have one slice, or one for each phase.
        self.slices = range(self.phases if self.coupled else 1)

    def legs_in(self, state: int, timing: int) -> list[int]:
        return [number for number, leg in self.legs.items() if (leg.state, leg.timing) == (state, timing)]

    def shapes(self, leg: int) -> list[tuple[int, Formula]]:
        """The terms of a leg, with its shape in each."""
        return [(number, term.shapes[leg]) for number, term in enumerate(self.terms) if leg in term.shapes]

    def rates_from_tables(self, state: int) -> list[Formula]:
        """The shapes of this state's continuous payments that read a table in which some q is 1."""
        shapes = [shape for number in self.legs_in(state, RATE) for _, shape in self.shapes(number)]
        return [shape for shape in shapes if any(is_ever_certain(self.scope.tables[name]) for name in shape.tables)]

    def formulas(self, *, dated: bool) -> Iterator[Formula]:
        """The formulas that act on dates, or those that act between them."""
        if not dated:
            yield from self.forces.values() if self.scope.chain is None else ()
            yield from (edge.intensity for edge in self.edges.values())
        for number, leg in self.legs.items():
            if (leg.timing not in (RATE, EVENT)) == dated:
                yield from (leg.chance, leg.shape, *(shape for _, shape in self.shapes(number)))
                yield from [leg.at] if leg.at else []

    def names(self) -> set[str]:
        """The columns, other than those of the factors, in which two policies must agree to share a lane."""
        names = {name for dated in (False, True) for formula in self.formulas(dated=dated) for name in formula.names}
        if self.forget or any(leg.frequency for leg in self.legs.values()):
            names.add("duration")
        return names & {*self.columns, "age", "duration"}
