"""The part of a contract that some policies use, and the way in which interest enters its equations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, replace

import numpy as np

from ...contracts.pricing import YEARS_BACK
from ...formulas.breakpoints import is_stepped
from ...formulas.evaluate import Scope
from ...formulas.tree import Formula
from ...model.jump_process import JumpProcess, Leg
from ...model.uses import force_use, intensity_use, leg_uses
from ...rules.poles import may_have_pole
from ...rules.reachability import leading_to, reachable
from ...rules.timing import BETWEEN_DATES, EVENT
from ...rules.uses import Role, Use
from .cohorts import names_beside_table
from .factors import Term
from .rate_shift import SHIFT
from .tracks import Stretches, has_plain_steps, switches_of


@dataclass(frozen=True)
class Wanted:
    """What is asked for beside the means.

    Attributes:
        variance: Each row's own.
        cash_flows: The book's, by period, and the lives at the end of each.
        reserves: The book's expected reserve at those times. It needs the cash flows.
        monthly: Whether a period is a month, and not a year.
        derivatives: The parameters to which the reserve's derivatives are wanted, in place of all the above.
    """

    variance: bool = False
    cash_flows: bool = False
    reserves: bool = False
    monthly: bool = False
    derivatives: frozenset[str] = frozenset()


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

    The other states that can be reached are `idle`: lives are counted as they enter one, and followed no further. If
    the model is `wide`, only those that cannot be left are idle.

    It is `coupled` if discounting and the life are not independent. Otherwise it is `random` if the variance needs
    the phases of a chain; for means, the chain's bond prices are enough. The life's own equations have one *slice*,
    or one for each phase if they are coupled, and keep these `powers` of the discount factor.
    """

    def __init__(
        self, setting: Setting, starts: Iterable[int], edges: Sequence[int], legs: Sequence[int], *, wide: bool = False
    ) -> None:
        self.process = process = setting.process
        self.scope, self.columns, self.terms, self.wanted = (
            setting.scope,
            setting.columns,
            setting.terms,
            setting.wanted,
        )
        legs = [n for n in legs if process.legs[n].timing != EVENT or process.legs[n].edge in edges]
        links = process.links(edges)
        reached, followed = reachable(starts, links), [process.legs[n].state for n in legs]
        left = {source for source, target in links if process.base[source] != process.base[target]}
        self.states = sorted(reached & leading_to([*followed, *(left if wide else ())], links))
        self.idle = sorted(reached - set(self.states))
        self.unfollowed = left.intersection(self.idle)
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
        self._tracks: dict[tuple[Use, int], Stretches] = {}

    @property
    def pays_between_dates(self) -> bool:
        return any(payout.leg.timing in BETWEEN_DATES for payout in self.payouts)

    @property
    def is_steady(self) -> bool:
        """Whether, between dates and jumps, the equations are linear with constant coefficients."""
        chain = self.scope.chain
        uses = [*self.intensities.values(), *(self.forces if self.coupled or chain is None else ())]
        if (
            self.pays_between_dates
            or SHIFT in self.wanted.derivatives
            or (chain is not None and chain.time_scale is not None)
        ):
            return False
        return all(is_stepped(use.formula, self.scope) for use in uses)

    @property
    def has_one_discount(self) -> bool:
        """Whether every life is discounted by the same known function of time."""
        if self.scope.chain is not None:
            return self.scope.chain.phases == 1
        forces = {use.formula for use in self.forces}
        return len(forces) <= 1 and not any(self.scope.runs(force) or force.names & self.columns for force in forces)

    @property
    def looks_back(self) -> bool:
        """Whether the backward pass is needed."""
        needs_reserves = self.wanted.reserves and not self.has_one_discount
        return bool(self.states and (needs_reserves or self.wanted.derivatives))

    @property
    def reads_factors(self) -> bool:
        """Whether the equations are those of a whole policy, and not just of a unit of each of its terms."""
        return self.wanted.variance or self.looks_back

    @property
    def mixing(self) -> float:
        """A bound on the rates at which the phases of the chain mix and discount, if the equations follow them."""
        chain = self.scope.chain
        if chain is None or not (self.phases > 1 or (self.wanted.reserves and chain.phases > 1)):
            return 0.0
        return float(np.abs(2 * chain.matrix - chain.intensities).sum(axis=1).max())

    @property
    def cuts_a_year(self) -> float:
        """The fewest rows that a year has."""
        return max([12 if self.wanted.monthly else 1, *self.frequencies()])

    @property
    def listed_dates_a_year(self) -> float:
        """Those of the instalments that are evaluated date by date."""
        listed = [one for one in self.payouts if not all(has_plain_steps(use.formula, self.scope) for use in one.uses)]
        return sum({payout.leg.frequency or 0.0 for payout in listed})

    def differs_by_lane(self, formula: Formula) -> bool:
        return bool(self._columns_of(formula))

    def _columns_of(self, formula: Formula) -> set[str]:
        """Policies that are priced at their issue each have a calendar of their own."""
        reads_year = "year" in formula.names or any(self.scope.tables[name].needs_year for name in formula.tables)
        return {*formula.names, *([YEARS_BACK] if reads_year else ())} & {*self.columns}

    def exits(self, state: int) -> dict[int, Use]:
        """The intensities by which a state is left, by their edges."""
        return {n: use for n, use in self.intensities.items() if use.state == state and use.role is Role.EXIT}

    def track_of(self, use: Use, phase: int) -> Stretches:
        """That of a formula which acts between dates."""
        if (use, phase) not in self._tracks:
            formula, steep = use.formula, use if use in self.steep else None
            is_exit = use.role is Role.EXIT
            switches = switches_of(formula, self.scope)
            self._tracks[use, phase] = Stretches(
                switches,
                phase if "r" in formula.names or steep else 0,
                shared=not (self.differs_by_lane(formula) or steep or (is_exit and self.scope.runs(formula))),
                yearly=is_exit and not is_stepped(formula, self.scope),
                steep=steep,
                cohort_names=names_beside_table(formula, switches, self.scope),
            )
        return self._tracks[use, phase]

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
        names = {name for formula in self.formulas() for name in (*formula.names, *self._columns_of(formula))}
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
