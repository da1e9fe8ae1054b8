"""One policy, as the stresses of Solvency II ask for it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ..contracts.case import Case
from ..errors import InputError
from ..formulas.evaluate import Scope
from ..model.stays import needs_stays
from ..numerics.arrays import Bools, Floats, Ints
from ..solvers.single.year_ends import SingleYearEnds
from ..solvers.year_ends import Work, YearEnds
from .bond_prices import bond_prices
from .changed_reserve import single
from .priced_policy import PricedPolicy
from .through_time import cash_flows

_Made = TypeVar("_Made")
_FINEST_FOR_A_BOOK = 1e-12


@dataclass(frozen=True)
class StressedPolicy:
    """The `Policies` of one row, which is always the one that is chosen. `warn` is told of a missed tolerance."""

    policy: PricedPolicy
    warn: Callable[[str], None]

    @property
    def states(self) -> Ints:
        return np.array([self.policy.case.state])

    def scope(self, case: Case) -> Scope:
        return case.scope()

    def reserves(self, case: Case, chosen: Bools | None = None) -> Floats:
        return single(case, self.policy.tolerance, self.warn)

    def flows(self, case: Case, chosen: Bools) -> tuple[Floats, Floats]:
        own = self.policy if case is self.policy.case else PricedPolicy(case, tolerance=self.policy.tolerance)
        return cash_flows(own).to_numpy(), cash_flows(own, discounted=True).to_numpy().sum(axis=0)

    def bond_prices(self, case: Case, years: int) -> Floats | None:
        return bond_prices(case, years)

    def at_year_ends(self, case: Case, work: Work[_Made]) -> list[_Made]:
        return [work(self._year_ends(case), case.scope(), np.ones(1))]

    def _year_ends(self, case: Case) -> YearEnds:
        """Only the solver of books can restart a policy that reads its own reserve."""
        if needs_stays(case):
            from ..solvers.semi_markov.year_ends import StayYearEnds

            return StayYearEnds(case, self.policy.tolerance, self.warn)
        if not (case.reads_own_reserve and _suits_a_book(case)):
            return SingleYearEnds(case, self.policy.tolerance, self.warn)
        from ..solvers.batch.year_ends import BatchYearEnds, PolicyColumns

        columns = {name: np.array([float(getattr(case.policy, name))]) for name in ("age", "duration")}
        row = PolicyColumns(columns, self.states, np.array([case.horizon()]), lambda _: "the policy")
        return BatchYearEnds(case, row, max(self.policy.tolerance / 100, _FINEST_FOR_A_BOOK))


def _suits_a_book(case: Case) -> bool:
    from ..solvers.batch.setting import Wanted, setting_of

    try:
        setting_of(case, frozenset(), Wanted())
    except InputError:
        return False
    return True
