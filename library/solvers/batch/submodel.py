"""The part of a contract that some policies use, and the way in which interest enters its equations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from dataclasses import dataclass, replace

import numpy as np

from ...contracts.pricing import YEARS_BACK
from ...formulas.breakpoints import is_stepped
from ...formulas.evaluate import STEPS
from ...formulas.tree import Formula, ReserveOf
from ...model.jump_process import DatedEdge, Edge, Leg
from ...model.uses import factor_use, force_use, intensity_use, leg_uses, share_use
from ...rules.poles import may_have_pole
from ...rules.reachability import leading_to, reachable
from ...rules.timing import AT_JUMP, BETWEEN_DATES, NEW_PERIOD
from ...rules.uses import Role, Use
from .cohorts import names_beside_table
from .rate_shift import SHIFT
from .setting import Setting, Wanted
from .tracks import Stretches, has_levels, has_plain_steps, switches_of
from .used import Used
from .weights import PLAIN, Classes, Weight


@dataclass(frozen=True)
class Reach:
    """Where lives start, which reserves are read, and which states are `followed` though they lead to no payment."""

    starts: Sequence[int]
    calls: frozenset[ReserveOf] = frozenset()
    followed: Set[int] = frozenset()
    wide: bool = False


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
    """Keeps the edges and legs that are used, in the states that can be reached and can lead to a payment.

    The other states that can be reached are `idle`: lives are counted as they enter one, and followed no further. If
    its reach is `wide`, only those that cannot be left are idle.

    It is `coupled` if discounting and the life are not independent. Otherwise it is `random` if the variance needs
    the phases of a chain; for means, the chain's bond prices are enough. The life's own equations have one *slice*,
    or one for each phase if they are coupled. They keep these `moments`: a power of the discount factor, and a weight.

    The valuation's has those of its `bases`, each after those that it reads. With them it makes a `family`.
    """

    def __init__(
        self, setting: Setting, used: Used, reach: Reach, bases: Sequence[Submodel] = (), projected: Sequence[str] = ()
    ) -> None:
        self.process = process = setting.process
        self.scope, self.columns, self.terms = setting.scope, setting.columns, setting.terms
        self.wanted: Wanted = setting.wanted
        self.basis, self.calls, self.projected = setting.basis, reach.calls, projected
        links = used.links
        reached, paying = reachable(reach.starts, links), [process.legs[n].state for n in used.legs]
        left = {source for source, target in links if process.base[source] != process.base[target]}
        followed = leading_to([*paying, *reach.followed, *(left if reach.wide else ())], links)
        self.states = sorted(reachable([*reached, *used.states_of(reach.calls)], links) & followed)
        self.idle = sorted(reached - set(self.states))
        self.unfollowed = left.intersection(self.idle)
        self.bases = bases if self.states else ()
        self._keep(used)
        self.steep = [
            use
            for use in self.uses_between_dates()
            if not use.formula.reserves and may_have_pole(use.formula, self.scope)
        ]
        self.steep += [use for basis in self.bases for use in basis.steep]

        self.coupled = setting.reads_random_rate or len({use.formula for use in self.forces}) > 1
        phases = 1 if self.scope.chain is None else self.scope.chain.phases
        self.phases = phases if self.coupled or self.wanted.variance else 1
        # Today's reserve needs only the bond prices of a chain that the life does not depend on; later ones need more.
        self.reserve_phases = phases if self.coupled or self.wanted.reserves or self.is_watched else 1
        self.random = self.phases > 1 and not self.coupled
        self.slices = range(self.phases if self.coupled else 1)
        paid = [payout.leg.product for payout in self.payouts]
        products = range(len(process.products)) if projected or self.wanted.year_ends else paid
        jumps: list[Edge | DatedEdge] = [*self.edges.values(), *self.dated_edges.values()]
        self.classes = Classes(products, [jump.scaled for jump in jumps])
        self.moments = self._moments()
        self._tracks: dict[tuple[Use, int], Stretches] = {}

    def _keep(self, used: Used) -> None:
        process, states, own = self.process, self.states, self._own
        self.edges = {n: process.edges[n] for n in used.edges if process.edges[n].source in states}
        self.intensities = {n: own(intensity_use(process, edge)) for n, edge in self.edges.items()}
        self.factors = {n: own(factor_use(edge, n)) for n, edge in self.edges.items() if self._scales(edge)}
        dated = {n: process.dated_edges[n] for n in used.dated_edges if process.dated_edges[n].source in states}
        self.dated_edges = dated
        self.shares = {n: own(share_use(edge)) for n, edge in dated.items()}
        self.dated_factors = {n: own(factor_use(edge)) for n, edge in dated.items() if self._scales(edge)}
        self.forces = [own(force_use(process, state)) for state in states]
        self.payouts = [self._payout(n) for n in used.legs if process.legs[n].state in states]
        self.forget = {
            frequency: moves
            for frequency, becomes in process.forget.items()
            if (moves := [(state, becomes[state]) for state in states if becomes[state] != state])
        }

    def _scales(self, jump: Edge | DatedEdge) -> bool:
        return bool(jump.scaled) and jump.target in self.states

    def _own(self, use: Use) -> Use:
        return use if self.basis is None else replace(use, what=f"on the basis '{self.basis}', {use.what}")

    def _moments(self) -> list[tuple[int, Weight]]:
        """The first has no weight, and so says where there are lives."""
        singles, pairs = self.classes.singles, self.classes.pairs if self.wanted.variance else []
        if not self.coupled:
            return [(0, weight) for weight in dict.fromkeys([PLAIN, *singles, *pairs])]
        powers = [0, 1] if self.wanted.cash_flows else [1]
        moments = [(powers[0], PLAIN), *((power, weight) for power in powers for weight in singles)]
        return list(dict.fromkeys([*moments, *((2, weight) for weight in pairs)]))

    def moment(self, power: int, weight: Weight) -> int:
        """Its place among the `moments`."""
        return self.moments.index((power if self.coupled else 0, weight))

    @property
    def family(self) -> list[Submodel]:
        return [*self.bases, self]

    @property
    def is_watched(self) -> bool:
        """Whether its reserves are needed where the forward pass does not show that no life meets a bad value."""
        return self.basis is not None or bool(self.calls)

    @property
    def bases_read_between_dates(self) -> set[str | None]:
        return {call.basis for use in self.uses_between_dates() for call in use.formula.reserves}

    @property
    def jumps_with_reserves(self) -> bool:
        """Whether a formula jumps between dates at a time that only a reserve decides."""
        nodes = (node for use, _ in self.uses_of_family() if use.formula.reserves for node in use.formula.walk())
        return any(node.op in STEPS and node.reserves for node in nodes)

    @property
    def pays_between_dates(self) -> bool:
        return any(payout.leg.timing in BETWEEN_DATES for payout in self.payouts)

    @property
    def is_steady(self) -> bool:
        """Whether, between dates and jumps, the equations are linear with constant coefficients."""
        chain = self.scope.chain
        uses = [*self.intensities.values(), *(self.forces if self.coupled or chain is None or self.is_watched else ())]
        if (
            self.pays_between_dates
            or self.factors
            or SHIFT in self.wanted.derivatives
            or (chain is not None and chain.time_scale is not None)
        ):
            return False
        return all(has_levels(use.formula, self.scope) for use in uses) and all(one.is_steady for one in self.bases)

    @property
    def has_one_discount(self) -> bool:
        """Whether every life is discounted by the same known function of time."""
        if self.scope.chain is not None:
            return self.scope.chain.phases == 1
        forces = {use.formula for use in self.forces}
        return len(forces) <= 1 and not any(self.scope.runs(force) or force.names & self.columns for force in forces)

    @property
    def solves_own_reserves(self) -> bool:
        needs_reserves = self.wanted.year_ends or (self.wanted.reserves and not self.has_one_discount)
        return bool(self.states and (needs_reserves or self.wanted.derivatives or self.calls))

    @property
    def solved_backward(self) -> list[Submodel]:
        return self.family if self.solves_own_reserves else list(self.bases)

    @property
    def looks_back(self) -> bool:
        """Whether the backward pass is needed."""
        return any(model.payouts for model in self.solved_backward)

    @property
    def reads_factors(self) -> bool:
        """Whether the equations are those of a whole policy, and not just of a unit of each of its terms."""
        return self.wanted.variance or self.solves_own_reserves

    @property
    def mixing(self) -> float:
        """A bound on the rates at which the phases of the chain mix and discount, if the equations follow them."""
        chain = self.scope.chain
        if chain is None or max(self.phases, self.reserve_phases) == 1:
            return 0.0
        return float(np.abs(2 * chain.matrix - chain.intensities).sum(axis=1).max())

    @property
    def cuts_a_year(self) -> float:
        """The fewest rows that a year has."""
        return max([12 if self.wanted.monthly else 1, *self.frequencies()])

    @property
    def listed_dates_a_year(self) -> float:
        """Those of the instalments that are evaluated date by date."""
        dated = [pair for model in self.family for pair in model.uses_on_dates()]
        return sum({due.frequency or 0.0 for due, use in dated if not has_plain_steps(use.formula, self.scope)})

    def differs_by_lane(self, formula: Formula) -> bool:
        return bool(self._columns_of(formula))

    def _columns_of(self, formula: Formula) -> set[str]:
        """Policies that are priced at their issue each have a calendar of their own."""
        reads_year = "year" in formula.names or any(self.scope.tables[name].needs_year for name in formula.tables)
        return {*formula.names, *([YEARS_BACK] if reads_year else ())} & {*self.columns}

    def periods_ended(self, timing: int) -> list[float]:
        """The frequencies whose memory is forgotten at one of the `NEW_PERIODS`."""
        has_moved = timing == NEW_PERIOD or any(edge.timing == AT_JUMP for edge in self.dated_edges.values())
        return list(self.forget) if has_moved else []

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
                cohort_names=None if formula.reserves else names_beside_table(formula, switches, self.scope),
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
        yield from self.factors.values()
        for payout in self.payouts:
            if payout.leg.timing in BETWEEN_DATES:
                yield from payout.uses

    def uses_of_family(self) -> list[tuple[Use, int]]:
        """Those between dates, in each slice."""
        return [(use, part) for one in self.family for use in one.uses_between_dates() for part in one.slices]

    def uses_on_dates(self) -> Iterator[tuple[Leg | DatedEdge, Use]]:
        """Each with what sets its dates."""
        yield from ((payout.leg, use) for payout in self.payouts if payout.leg.recurrence for use in payout.uses)
        yield from ((self.dated_edges[n], use) for n, use in (*self.shares.items(), *self.dated_factors.items()))

    def formulas(self) -> Iterator[Formula]:
        """Those of the family."""
        for model in self.family:
            yield from (use.formula for use in model.uses_between_dates())
            for due, use in model.uses_on_dates():
                yield from (use.formula, due.at) if due.at else (use.formula,)

    def frequencies(self) -> set[float]:
        """Those of the family."""
        dated = {due.frequency for model in self.family for due, _ in model.uses_on_dates() if due.frequency}
        return dated.union(*(model.forget for model in self.family))

    def names(self) -> set[str]:
        """The columns in which two policies must agree to have the same value for a unit of each term."""
        formulas = [*self.formulas(), *(term.factor for term in self.terms if self.calls)]
        names = {name for formula in formulas for name in (*formula.names, *self._columns_of(formula))}
        if self.frequencies():
            names.add("duration")
        return names & {*self.columns, "age", "duration"}

    def _payout(self, number: int) -> Payout:
        leg = self.process.legs[number]
        mean, chance, shape = map(self._own, leg_uses(self.process, leg))
        units = {
            n: replace(mean, formula=term.shapes[number]) for n, term in enumerate(self.terms) if number in term.shapes
        }
        return Payout(leg, units, chance, shape)
