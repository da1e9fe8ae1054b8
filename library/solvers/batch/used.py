"""The edges and legs of a process that some policies use, and the reserves that they read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...formulas.evaluate import Scope
from ...formulas.tree import Formula, ReserveOf
from ...model.jump_process import JumpProcess
from ...numerics.arrays import Bools
from ...rules.reachability import reachable
from ...rules.timing import EVENT
from .factors import Switches


def switched_on(process: JumpProcess, scope: Scope, size: int) -> Bools:
    """Which jumps, and then which legs, each row can use; the axes are those, and the row."""
    switches = Switches(scope)
    dated = [(edge.share, edge.at) for edge in process.dated_edges] + [(leg.mean, leg.at) for leg in process.legs]
    used = [switches.is_on(edge.intensity) for edge in process.edges]
    used += [switches.is_on(formula) & (switches.can_be(at, True) if at else True) for formula, at in dated]
    return np.array([np.broadcast_to(flags, size) for flags in used])


@dataclass(frozen=True)
class Used:
    """By their numbers in the process."""

    process: JumpProcess
    edges: Sequence[int]
    dated_edges: Sequence[int]
    legs: Sequence[int]

    @classmethod
    def of(cls, process: JumpProcess, flags: Bools) -> Used:
        """From the flags of `switched_on`. A sum on a jump that is not used is left out."""
        parts = np.split(flags, [len(process.edges), len(process.jumps)])
        edges, dated, legs = (np.flatnonzero(part).tolist() for part in parts)
        legs = [n for n in legs if process.legs[n].timing != EVENT or process.legs[n].edge in edges]
        return cls(process, edges, dated, [n for n in legs if process.legs[n].dated_edge in (-1, *dated)])

    @property
    def links(self) -> list[tuple[int, int]]:
        return self.process.links(self.edges, self.dated_edges)

    def states_of(self, calls: Iterable[ReserveOf]) -> list[int]:
        return [self.process.contract.states.index(call.state) for call in calls]

    def calls_from(self, starts: Iterable[int], basis: str | None) -> set[ReserveOf]:
        """The reserves that are read from these states on, and from those whose reserves on this `basis` are read."""
        states, links = set(starts), self.links
        while True:
            states = reachable(states, links)
            calls = {call for state, formula in self._formulas() if state in states for call in formula.reserves}
            if states >= (read := set(self.states_of(call for call in calls if call.basis == basis))):
                return calls
            states |= read

    def _formulas(self) -> Iterator[tuple[int, Formula]]:
        for edge in (self.process.edges[n] for n in self.edges):
            yield from ((edge.source, formula) for formula in (edge.intensity, edge.factor))
        for dated in (self.process.dated_edges[n] for n in self.dated_edges):
            yield from ((dated.source, formula) for formula in (dated.share, dated.factor))
        for leg in (self.process.legs[n] for n in self.legs):
            yield from ((leg.state, formula) for formula in (leg.mean, leg.chance, leg.shape))
