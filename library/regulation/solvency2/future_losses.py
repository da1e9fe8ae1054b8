"""What each stress costs if it begins at the end of each year, on the lives that are expected then.

Nothing is nested. With H(case) the reserve that is expected to be held at year k, by policy and state:

- a lasting stress costs H(stressed) - H(base), from one pass;
- a stress of one year, and the mass lapse, need one more pass, which restarts at each year's end;
- payments that rise by `level * growth**(t - k)` cost (X + Y) / growth**k - Y. Here X is the cost of the stress from
  time 0 on, and Y is the reserve of those payments.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from ...contracts.business import at_valuation
from ...contracts.case import Case
from ...contracts.keys import Jump
from ...contracts.labels import LINES
from ...contracts.scenarios import under
from ...formulas.evaluate import Scope
from ...formulas.parse import parse
from ...numerics.arrays import Bools, Floats
from ...numerics.tolerances import SAME_TIME
from ...solvers.year_ends import YearEnds
from .aggregation import LAPSES
from .losses import Exposure, Exposures, on_costly_options
from .mass_lapse import FIRST_OPEN, LAST_OPEN, Option, lapsed_each_year, options_of
from .stresses import Scaling, Stress, Stresses, module_of

_Made = TypeVar("_Made")
_START = "_start_of_stress"


@dataclass(frozen=True)
class LineLosses:
    """Sums over policies of one line of business. The arrays are by year from 0, and the keys are names of stresses.

    Attributes:
        best_estimate: The reserve that is expected to be held.
        losses: The rise in it under each stress, for the policies that this counts for.
        exposed: Today's best estimate of the policies that each stress moves today.
    """

    best_estimate: Floats
    losses: dict[str, Floats]
    exposed: dict[str, float]

    @classmethod
    def total(cls, parts: Collection[LineLosses], years: int) -> LineLosses:
        """Those of several groups of policies, for so many `years`."""

        def added(arrays: Iterable[Floats]) -> Floats:
            return np.asarray(np.sum([np.pad(array, (0, years - array.size)) for array in arrays], axis=0))

        names = list(dict.fromkeys(name for part in parts for name in part.losses))
        return cls(
            added(part.best_estimate for part in parts),
            {name: added(part.losses[name] for part in parts if name in part.losses) for name in names},
            {name: sum(part.exposed.get(name, 0.0) for part in parts) for name in names},
        )


def exposures_today(modules: dict[str, LineLosses]) -> Exposures:
    """The losses of year 0, from the sums of each of the `modules`."""
    return {
        module: {name: Exposure(own.exposed[name], loss[0]) for name, loss in own.losses.items()}
        for module, own in modules.items()
    }


@dataclass(frozen=True)
class FutureStresses:
    """The work for each group of policies. It builds each stressed case once, since a solver keeps its equations."""

    stresses: Stresses
    _built: dict[Hashable, Any] = field(default_factory=dict)

    def __call__(self, solver: YearEnds, scope: Scope, counts: Floats) -> dict[str, LineLosses]:
        """The sums for each line of the policies of this `solver`, whose names are in `scope`."""
        lines = self.stresses.lines(scope, counts.size)
        weights = {LINES[place]: counts * (lines == place) for place in np.unique(lines)}
        group = _Group(self, solver, scope)
        reserves = group.base.sum(axis=1)
        found = {line: LineLosses((reserves * own).sum(axis=1), {}, {}) for line, own in weights.items()}
        for name, modules, by_state in group.losses({module_of(line) for line in weights}):
            losses = by_state.sum(axis=1)
            for line, own in weights.items():
                if module_of(line) in modules:
                    found[line].losses[name] = (losses * own).sum(axis=1)
                    found[line].exposed[name] = Exposure.of(reserves[0] * own, losses[0] * own).before
        return found

    def once(self, key: Hashable, build: Callable[[], _Made]) -> _Made:
        """What `build` gave when it was first asked for under this `key`."""
        made: _Made = self._built[key] if key in self._built else self._built.setdefault(key, build())
        return made


class _Group:
    """The policies of one solver. The arrays have the axes year, state, policy, and are for one life of each."""

    def __init__(self, work: FutureStresses, solver: YearEnds, scope: Scope) -> None:
        self._stresses, self._once, self._solver, self._scope = work.stresses, work.once, solver, scope
        self._case = work.stresses.case
        self.base = solver.held(self._case)
        self._tagged: dict[str, Floats] = {}

    def losses(self, modules: Collection[str]) -> Iterator[tuple[str, Collection[str], Floats]]:
        """For each stress on these `modules`: its name, the modules that it applies to, and what it costs."""
        stresses = self._stresses
        for stress in self._once("other than lapse", stresses.other_than_lapse):
            if not set(stress.modules).isdisjoint(modules):
                change = self._under(stress)
                yield stress.name, stress.modules, change.clip(0.0) if stress.only_where_raised else change
        if stresses.options:
            for key, stress_of in (("up", stresses.lapse_up), ("down", stresses.lapse_down)):
                change_of = partial(self._on_options, key, stress_of)
                yield LAPSES[key], modules, on_costly_options(stresses.options, change_of)
            yield LAPSES["mass"], modules, self._mass_lapse()

    def _on_options(
        self, key: str, stress_of: Callable[[Collection[Jump]], Stress], options: Collection[Jump]
    ) -> Floats:
        return self._under(self._once((key, *options), partial(stress_of, options)))

    def _under(self, stress: Stress) -> Floats:
        with under(f"the {stress.name} stress"):
            if stress.payments is not None:
                return self._on_payments(stress, stress.payments)
            lasting = stress.lasting or self._case
            if stress.first_year is None:
                return self._solver.held(lasting) - self.base
            if not self._solver.restarts:
                return self._begun_each_year(stress)
            return self._solver.held_after(stress.first_year, lasting) - self.base

    def _on_payments(self, stress: Stress, scaling: Scaling) -> Floats:
        if scaling.growth != 1 and self._case.reads_own_reserve:  # so it need not be linear in its payments
            return self._begun_each_year(stress)
        from_today = self._solver.held(self._once(stress, stress.begun)) - self.base
        if scaling.growth == 1:
            return from_today
        tagged, years = self._reserve_of(scaling.risk), np.arange(len(self.base))
        return np.asarray((from_today + tagged) / scaling.growth ** years[:, None, None] - tagged)

    def _reserve_of(self, risk: str) -> Floats:
        """That of the payments with this tag."""
        if risk not in self._tagged:
            doubled = self._once(("doubled", risk), Stress(risk, self._case, payments=Scaling(risk, 2.0)).begun)
            self._tagged[risk] = self._solver.held(doubled) - self.base
        return self._tagged[risk]

    def _begun_each_year(self, stress: Stress) -> Floats:
        return self._year_by_year(self._once((stress, "later"), partial(stress.begun, parse(_START))), _START)

    def _year_by_year(self, stressed: Case, *names: str, wanted: Bools | None = None) -> Floats:
        """A pass for each year, or each that is `wanted`, in which the case reads that year under these `names`."""
        change = np.zeros(self.base.shape)
        for year in range(len(change)) if wanted is None else np.flatnonzero(wanted).tolist():
            values = dict.fromkeys(names, np.full(self.base.shape[2], float(year)))
            change[year] = self._solver.held(stressed, values)[year] - self.base[year]
        return change

    def _mass_lapse(self) -> Floats:
        """Each policy is discontinued in its worst way, if any is a loss."""
        worst, size = np.zeros(self.base.shape), self.base.shape[2]
        for number, option in enumerate(options_of(self._case)):
            worst = np.maximum(worst, self._strain(number, option))
        return np.asarray(at_valuation(self._stresses.mass_lapse_share, self._scope, size) * worst)

    def _strain(self, number: int, option: Option) -> Floats:
        """If all who can use the option do so. One with a date of its own is also open to those who arrive by then."""
        years, states, _ = self.base.shape
        is_open = self._is_open(option)
        if not is_open.any():
            return np.zeros(self.base.shape)
        # Outside these years the option's sum or its factor may have no value.
        first = np.where(is_open.any(axis=0), is_open.argmax(axis=0), years)
        span = {FIRST_OPEN: first.astype(float), LAST_OPEN: years - 1.0 - is_open[::-1].argmax(axis=0)}
        with under(f"the {LAPSES['mass']} stress"):
            lapsed = self._once(("mass", number), partial(lapsed_each_year, self._case, option))
            if self._solver.restarts:
                strain = self._solver.held_after(lapsed, self._case, span) - self.base
            else:
                strain = self._year_by_year(lapsed, *span, wanted=np.asarray(is_open.any(axis=1)))
        can_use = (np.arange(states) == self._case.contract.states.index(option.jump[0])) | (option.at is not None)
        return np.where(is_open[:, None] & can_use[:, None], strain, 0.0)

    def _is_open(self, option: Option) -> Bools:
        """By year and policy."""
        years, _, size = self.base.shape
        horizons = at_valuation(self._case.horizon_formula, self._scope, size)
        is_open = np.array([option.is_open(self._scope, horizons, float(year)) for year in range(years)])
        if option.depends_on_stay:
            # Only today's lives have a known time in their state. The lapsed case tells the others apart.
            first_unknown = 1 if option.at is None else 0
            is_open[first_unknown:] = True
            is_open &= np.arange(years)[:, None] < horizons - SAME_TIME
        return is_open
