"""The changes in a book's reserve that follow from its kept cash flow, with no new pass over its policies."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..contracts.case import Case
from ..contracts.scenarios import Scenario
from ..interest.curves.curve import BP
from ..solvers.batch.cash_flows import Flows


def flows_follow_interest(case: Case) -> bool:
    """Whether the expected cash flow moves with the interest of the valuation."""
    return case.reads_own_reserve or any("r" in formula.names for _, formula in case.contract_formulas())


@dataclass(frozen=True)
class KeptFlows:
    """Each method gives None for a change that needs a pass.

    Attributes:
        case: What was valued.
        flows: Its expected cash flow.
        by_product: The value of each product.
        is_endless: Whether a horizon was cut where the rest no longer mattered, which other interest would move.
        tolerance: That of the valuation.
    """

    case: Case
    flows: Flows
    by_product: Mapping[str, float]
    is_endless: bool
    tolerance: float

    def under_scenario(self, scenario: Scenario) -> float | None:
        """One that only shifts the curve, or only scales products."""
        if scenario.parameters or not scenario.scale.keys() <= self.by_product.keys():
            return None
        if not scenario.curve_shift_bp:
            changes = ((factor - 1) * self.by_product[product] for product, factor in scenario.scale.items())
            return None if self.case.reads_own_reserve else math.fsum(changes)
        if scenario.scale or not self._can_rediscount:
            return None
        shift = scenario.curve_shift_bp / BP
        return self.flows.change_by(lambda t: np.exp(-shift * t), self.case.scope().chain, self.tolerance)

    def under_interest(self, changed: Case) -> float | None:
        """For a case that differs only in its curve or its chain."""
        old, new = self.case.scope().chain, changed.scope().chain
        if old is None or new is None or not self._can_rediscount:
            return None
        return self.flows.change_by(lambda t: new.price(t) / old.price(t), old, self.tolerance)

    @property
    def _can_rediscount(self) -> bool:
        return not (self.is_endless or flows_follow_interest(self.case))
