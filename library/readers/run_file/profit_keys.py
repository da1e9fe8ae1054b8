"""The keys of `[profit_test]`."""

from __future__ import annotations

from ...valuation.profit_terms import ProfitTerms
from .contract_keys import Term
from .fields import Formula, Names, Number


class ProfitKeys(Term):
    risk_discount_rate: Number
    initial_expenses: Formula = 0
    strain: bool | None = None
    premiums: Names | None = None

    def build(self) -> ProfitTerms:
        return ProfitTerms(**dict(self))
