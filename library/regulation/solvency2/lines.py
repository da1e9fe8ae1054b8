"""The best estimate and its cash flows, by line of business and by category of payment."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...contracts.business import at_valuation
from ...contracts.case import Case
from ...contracts.labels import CATEGORIES, EXPENSE, GUARANTEED, LINES, PREMIUM
from ...numerics.alike import alike
from ...numerics.arrays import Floats
from .policies import Policies
from .stresses import Stresses


@dataclass(frozen=True)
class Line:
    """The figures of one line of business. Outflows are positive, and the last axis is that of `CATEGORIES`.

    Attributes:
        present_values: They add up to the best estimate.
        cash_flows: The expected payments, not discounted, by year.
        assumed: The category that was taken for each product that states none and that the line pays.
    """

    present_values: Floats
    cash_flows: Floats
    assumed: dict[str, str]

    @property
    def best_estimate(self) -> float:
        return float(self.present_values.sum())


def lines_of(stresses: Stresses, policies: Policies) -> dict[str, Line]:
    """Those that have policies. Rows are valued together if they have the same line and the same categories."""
    case, size = stresses.case, policies.states.size
    scope = policies.scope(case)
    lines = stresses.lines(scope, size)
    stated = {name: at_valuation(formula, scope, size) for name, (_, formula) in case.business.categories.items()}
    group, firsts = alike([lines, *stated.values()], size)
    flows = [policies.flows(case, group == number) for number in range(firsts.size)]
    found = {}
    for place in np.unique(lines):
        parts = [(first, *flow) for first, flow in zip(firsts, flows, strict=True) if lines[first] == place]
        by_year = np.zeros((max(len(yearly) for _, yearly, _ in parts), len(CATEGORIES)))
        values = np.zeros(len(CATEGORIES))
        assumed = _assumed(case, np.sum([by_product for *_, by_product in parts], axis=0))
        for first, yearly, by_product in parts:
            for number, product in enumerate(case.contract.products):
                default = CATEGORIES.index(assumed.get(product, GUARANTEED))
                category = int(stated[product][first]) if product in stated else default
                by_year[: len(yearly), category] += yearly[:, number]
                values[category] += by_product[number]
        found[LINES[place]] = Line(values, by_year, assumed)
    return found


def _assumed(case: Case, values: Floats) -> dict[str, str]:
    """A product that is tagged `expense` is one. Any other is a premium if it brings money in, or else a benefit."""
    expenses = {payment.product for payment in case.payments if payment.risk == "expense"}
    return {
        product: EXPENSE if product in expenses else PREMIUM if value < 0 else GUARANTEED
        for product, value in zip(case.contract.products, values, strict=True)
        if value and product not in case.business.categories
    }
