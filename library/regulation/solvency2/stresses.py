"""The stresses of the life module (Articles 137 to 143) and of the SLT health module (Articles 152 to 159)."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...contracts.boundary import within_boundary
from ...contracts.business import at_valuation
from ...contracts.case import Case
from ...contracts.edits import compose, with_scaled_amounts
from ...contracts.keys import Jump
from ...contracts.labels import HEALTH, LINES, OTHER_LIFE
from ...formulas.evaluate import Scope
from ...formulas.parse import FormulaLike
from ...formulas.tree import ONE, ZERO, Formula, number
from ...numerics.arrays import Bools, Ints
from . import rates
from .exits import Exit, Sizes, exits_of, grouped, stressed_pools, with_sizes
from .lives import lives_of
from .parameters import SolvencySettings

LIFE = "life"
MODULES = (LIFE, HEALTH)
# The `risk` tags that each sub-module stresses.
TAGS = {
    "mortality": {"mortality"},
    "longevity": {"mortality"},
    "disability": {"disability", "recovery", "medical"},
    "expense": {"expense"},
    "revision": {"revision"},
    "lapse": {"lapse", "resumption"},
    "catastrophe": {"mortality"},
}


def module_of(line: str) -> str:
    """The module of the standard formula in which this `line` of business belongs."""
    return HEALTH if line == HEALTH else LIFE


def risk_tags(case: Case) -> set[str]:
    """Every `risk` that a transition or a payment of `case` has."""
    of_transitions = {entry.risk for entry in case.transitions if entry.risk}
    of_payments = {payment.risk for payment in case.payments if payment.risk}
    return of_transitions | of_payments


@dataclass(frozen=True)
class Scaling:
    """The payments that are tagged with `risk` are multiplied by `level * growth**(years since the stress began)`."""

    risk: str
    level: float
    growth: float = 1.0

    def factor(self, start: FormulaLike = 0.0) -> Formula:
        """The factor from `start` on."""
        if self.growth == 1:
            return number(self.level)
        years = compose("t - start", start=start) if start else "t"
        return compose("level * growth**years", level=self.level, growth=self.growth, years=years)


@dataclass(frozen=True, eq=False)
class Stress:
    """One scenario of the standard formula, which can begin at any time.

    Attributes:
        name: As `aggregation` knows it.
        base: The case that is stressed.
        modules: It applies to the policies of these.
        only_where_raised: Whether it counts only for the policies whose provision it raises.
        later_sizes: The transitions' sizes for good.
        first_sizes: Those of the first twelve months, if they differ.
        payments: What happens to the payments.
    """

    name: str
    base: Case
    modules: tuple[str, ...] = MODULES
    only_where_raised: bool = False
    later_sizes: Sizes = field(default_factory=dict)
    first_sizes: Sizes = field(default_factory=dict)
    payments: Scaling | None = None

    @cached_property
    def lasting(self) -> Case | None:
        """The case with the transitions of the later years at all times. None if they are the base's."""
        return with_sizes(self.base, self.later_sizes) if self.later_sizes else None

    @cached_property
    def first_year(self) -> Case | None:
        """The case with the transitions of the first year at all times. None if they are those of the later years."""
        return with_sizes(self.base, self.first_sizes) if self.first_sizes else None

    def begun(self, start: FormulaLike = 0.0) -> Case:
        """The case in which the whole stress begins `start` years after the valuation."""

        def from_start(new: Formula, old: Formula) -> Formula:
            return compose("where(t < start, old, new)", start=start, old=old, new=new) if start else new

        if self.payments is not None:
            risk, factor = self.payments.risk, from_start(self.payments.factor(start), ONE)
            return with_scaled_amounts(self.base, lambda payment: factor if payment.risk == risk else None)
        sizes = dict(self.later_sizes)
        for one, first in self.first_sizes.items():
            later = sizes.get(one, one.size)
            if first != later:
                sizes[one] = compose("where(t < start + 1, first, later)", start=start, first=first, later=later)
        return with_sizes(self.base, {one: from_start(size, one.size) for one, size in sizes.items()})


class Stresses:
    """The stresses of one case.

    Args:
        case: What was valued.
        settings: The parameter set, and how its stresses are applied.

    Attributes:
        case: The base of every stress, whose reserve is the best estimate: `case` within its contract boundary.
    """

    def __init__(self, case: Case, settings: SolvencySettings) -> None:
        self.case = within_boundary(case)
        self.has_boundary = self.case is not case
        self.settings = settings
        self.parameters = settings.chosen()
        self.sizes = self.parameters.stresses
        self.on_rates = settings.applied_to == "rate"
        self.tags = risk_tags(case)

    def reaches(self, submodule: str) -> bool:
        """Whether anything is tagged for this `submodule`."""
        return bool(TAGS[submodule] & self.tags)

    def lines(self, scope: Scope, size: int) -> Ints:
        """For each of `size` policies, the place of its line in `LINES`."""
        line = self.case.business.line or number(LINES.index(OTHER_LIFE))
        return at_valuation(line, scope, size).astype(np.int64)

    def members(self, scope: Scope, size: int) -> dict[str, Bools]:
        """For each module, which of `size` policies belong in it."""
        is_health = self.lines(scope, size) == LINES.index(HEALTH)
        return {LIFE: ~is_health, HEALTH: is_health}

    @property
    def mass_lapse_share(self) -> Formula:
        """The share of the policies that leave in the mass lapse (Articles 142 and 159). It is read at time 0."""
        business = self.case.business
        return compose(
            "where(is_group and line != health, higher, usual)",
            is_group=ONE if self.settings.group_pension_funds else business.group_pension_fund or ZERO,
            line=business.line or LINES.index(OTHER_LIFE),
            health=LINES.index(HEALTH),
            higher=self.sizes["mass_lapse_group_pension_funds"],
            usual=self.sizes["mass_lapse"],
        )

    def other_than_lapse(self, modules: Collection[str] = MODULES) -> list[Stress]:
        """Those of these `modules` for which something is tagged."""
        stresses = (*self._of_mortality(), *self._of_disability(), *self._of_payments())
        return [stress for stress in stresses if set(stress.modules) & set(modules)]

    @property
    def options(self) -> list[Jump]:
        """The jumps that the rise and the fall of lapses can reach."""
        return list(dict.fromkeys(one.jump for one in exits_of(self.case, *TAGS["lapse"])))

    def lapse_up(self, options: Collection[Jump]) -> Stress:
        """The use of these `options` rises for good. For an option to resume, it is the rate of not resuming."""
        rise = self.sizes["lapse_up"]
        return self._of_lapses("lapse up", options, self._times(1 + rise), rates.more_stay(rise))

    def lapse_down(self, options: Collection[Jump]) -> Stress:
        """The same rates fall for good, by no more than a limit."""
        fall, limit = self.sizes["lapse_down"], self.sizes["lapse_down_limit"]
        of_lapses = rates.limited_fall(fall, limit, on_rates=self.on_rates)
        return self._of_lapses("lapse down", options, of_lapses, rates.fewer_stay(fall, limit))

    def _of_lapses(self, name: str, options: Collection[Jump], lapse: rates.Rule, resumption: rates.Rule) -> Stress:
        sizes: dict[Exit, Formula] = {}
        for risk, rule in (("lapse", lapse), ("resumption", resumption)):
            chosen = [one for one in exits_of(self.case, risk) if one.jump in options]
            sizes |= stressed_pools(self.case, grouped(chosen, lambda one: (one.jump, *_unit(one))), rule)
        return Stress(name, self.case, only_where_raised=True, later_sizes=sizes)

    def _of_mortality(self) -> Iterator[Stress]:
        case, sizes, lives = self.case, self.sizes, lives_of(self.case)
        if not lives:
            return
        pools = [pool for causes in lives for pool in grouped(causes, _unit)]
        for name, factor in (("mortality", 1 + sizes["mortality"]), ("longevity", 1 - sizes["longevity"])):
            new = stressed_pools(case, pools, self._times(factor))
            yield Stress(name, case, only_where_raised=True, later_sizes=new)
        # The points are added once to each life's yearly rate. Deaths on one date are part of it only if all are.
        yearly = []
        for causes in lives:
            running = [one for one in causes if one.entry.at is None]
            yearly += [running] if running else grouped(causes, _unit)
        new = stressed_pools(case, yearly, rates.plus(sizes["catastrophe"], on_rates=self.on_rates), period=1.0)
        yield Stress("catastrophe", case, (LIFE,), only_where_raised=True, first_sizes=new)

    def _of_disability(self) -> Iterator[Stress]:
        if not self.tags & {"disability", "recovery"}:
            return
        case, sizes = self.case, self.sizes
        first = self._multiplied("disability", 1 + sizes["disability_first_year"])
        later = self._multiplied("disability", 1 + sizes["disability_later"])
        recoveries = grouped(exits_of(case, "recovery"), lambda one: (one.jump[0], *_unit(one)))
        in_health = stressed_pools(case, recoveries, rates.slower_recovery(sizes["recovery"], on_rates=self.on_rates))
        in_life = self._multiplied("recovery", 1 - sizes["recovery"])
        for name, module, recovery in (("disability", LIFE, in_life), ("income protection", HEALTH, in_health)):
            first_sizes = {**first, **recovery} if first else {}
            yield Stress(name, case, (module,), later_sizes={**later, **recovery}, first_sizes=first_sizes)

    def _multiplied(self, risk: str, factor: float) -> Sizes:
        """An intensity with no `period` is multiplied as it stands: one of 50 a year has no useful yearly rate."""
        exits = exits_of(self.case, risk)
        as_stated = {one: compose("factor * size", factor=factor, size=one.size) for one in exits}
        with_a_period = [[one] for one in exits if one.entry.period]
        return {**as_stated, **stressed_pools(self.case, with_a_period, self._times(factor))}

    def _of_payments(self) -> Iterator[Stress]:
        sizes = self.sizes

        def growth(points: float) -> float:
            return 1 + points / (1 + self.settings.assumed_inflation)

        for name, modules, scaling in (
            ("expense", MODULES, Scaling("expense", 1 + sizes["expense"], growth(sizes["expense_inflation"]))),
            ("revision", (LIFE,), Scaling("revision", 1 + sizes["revision"])),
            ("health revision", (HEALTH,), Scaling("revision", 1 + sizes["health_revision"])),
            ("medical up", (HEALTH,), Scaling("medical", 1 + sizes["medical"], growth(sizes["medical_inflation"]))),
            ("medical down", (HEALTH,), Scaling("medical", 1 - sizes["medical"], growth(-sizes["medical_inflation"]))),
        ):
            if scaling.risk in self.tags:
                yield Stress(name, self.case, modules, payments=scaling)

    def _times(self, factor: float) -> rates.Rule:
        return rates.times(factor, on_rates=self.on_rates)


def _unit(one: Exit) -> tuple[Formula | None, float]:
    """Exits make up one rate only if they have the same period. What happens once is no part of a running rate."""
    return one.entry.at, one.period
