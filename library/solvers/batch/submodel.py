"""The part of a contract that some policies use, and the way in which interest enters its equations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, replace

from ...formulas.evaluate import Scope
from ...formulas.tree import Formula
from ...model.jump_process import JumpProcess, Leg
from ...model.uses import force_use, intensity_use, leg_uses
from ...rules.poles import may_have_pole
from ...rules.reachability import leading_to, reachable
from ...rules.timing import BETWEEN_DATES, EVENT
from ...rules.uses import Use
from .factors import Term


@dataclass(frozen=True)
class Wanted:
    """What is asked for beside the means."""

    variance: bool = False
    cash_flows: bool = False


@dataclass(frozen=True)
class Setting:
    """What all the policies of a book have in common. `columns` are the names in which they may differ."""

    process: JumpProcess
    scope: Scope
    columns: Set[str]
    terms: Sequence[Term]
    wanted: Wanted
    reads_random_rate: bool


@dataclass(frozen=True)
class Payout:
    """A leg, with its mean split into a unit of each of its terms."""

    leg: Leg
    units: dict[int, Use]
    chance: Use
    shape: Use

    @property
    def uses(self) -> tuple[Use, ...]:
        return *self.units.values(), self.chance, self.shape


class Submodel:
    """Keeps the given edges and legs, in the states that can be reached from `starts` and can lead to a payment.

    It is `coupled` if discounting and the life are not independent. Otherwise it is `random` if the variance needs
    the phases of a chain; for means, the chain's bond prices are enough. The life's own equations have one *slice*,
    or one for each phase if they are coupled, and keep these `powers` of the discount factor.
    """

    def __init__(self, setting: Setting, starts: Iterable[int], edges: Sequence[int], legs: Sequence[int]) -> None:
        self.process = process = setting.process
        self.scope, self.columns, self.terms, self.wanted = (
            setting.scope,
            setting.columns,
            setting.terms,
            setting.wanted,
        )
        legs = [n for n in legs if process.legs[n].timing != EVENT or process.legs[n].edge in edges]
        links = process.links(edges)
        self.states = sorted(reachable(starts, links) & leading_to((process.legs[n].state for n in legs), links))
        self.edges = {n: process.edges[n] for n in edges if process.edges[n].source in self.states}
        self.intensities = {n: intensity_use(process, edge) for n, edge in self.edges.items()}
        self.forces = [force_use(process, state) for state in self.states]
        self.payouts = [self._payout(n) for n in legs if process.legs[n].state in self.states]
        self.forget = {
            frequency: moves
            for frequency, becomes in process.forget.items()
            if (moves := [(state, becomes[state]) for state in self.states if becomes[state] != state])
        }
        self.steep = [use for use in self.uses_between_dates() if may_have_pole(use.formula, self.scope)]

        self.coupled = setting.reads_random_rate or len({use.formula for use in self.forces}) > 1
        phases = 1 if self.scope.chain is None else self.scope.chain.phases
        self.phases = phases if self.coupled or self.wanted.variance else 1
        self.random = self.phases > 1 and not self.coupled
        self.slices = range(self.phases if self.coupled else 1)
        is_needed = {0: self.wanted.cash_flows, 1: True, 2: self.wanted.variance}
        self.powers = [power for power in is_needed if is_needed[power]] if self.coupled else [0]

    def number(self, state: int) -> int | None:
        """The place of a state of the process among those that are kept."""
        return self.states.index(state) if state in self.states else None

    def phases_of(self, part: int) -> slice:
        """The phases that move with a life in this slice."""
        return slice(part, part + 1) if self.coupled else slice(None)

    def uses_between_dates(self) -> Iterator[Use]:
        if self.scope.chain is None:
            yield from self.forces
        yield from self.intensities.values()
        for payout in self.payouts:
            if payout.leg.timing in BETWEEN_DATES:
                yield from payout.uses

    def formulas(self) -> Iterator[Formula]:
        yield from (use.formula for use in self.uses_between_dates())
        for payout in self.payouts:
            yield from (use.formula for use in payout.uses)
            if payout.leg.at:
                yield payout.leg.at

    def frequencies(self) -> set[float]:
        return {*self.forget, *(payout.leg.frequency for payout in self.payouts if payout.leg.frequency)}

    def names(self) -> set[str]:
        """The columns, other than those of the factors, in which two policies must agree to share a lane."""
        names = {name for formula in self.formulas() for name in formula.names}
        if self.frequencies():
            names.add("duration")
        return names & {*self.columns, "age", "duration"}

    def _payout(self, number: int) -> Payout:
        leg = self.process.legs[number]
        mean, chance, shape = leg_uses(self.process, leg)
        units = {
            n: replace(mean, formula=term.shapes[number]) for n, term in enumerate(self.terms) if number in term.shapes
        }
        return Payout(leg, units, chance, shape)
