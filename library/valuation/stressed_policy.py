"""One policy, as the stresses of Solvency II ask for it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..contracts.case import Case
from ..formulas.evaluate import Scope
from ..numerics.arrays import Bools, Floats, Ints
from .changed_reserve import single
from .priced_policy import PricedPolicy
from .through_time import cash_flows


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
