"""The policies that are issued after the valuation date, apart from those in force."""

from __future__ import annotations

from ...results.run import RunResults
from ..charts import INK, Axis, Series, chart, stack
from ..tables import COUNT, PLAIN, facts, money
from .section import YEAR, Section, by_period, by_year, summed


def new_business(results: RunResults) -> Section | None:
    if not (block := results.portfolio.new_business if results.portfolio else None):
        return None
    products, flows = block.products, block.cash_flows
    style = money(block.reserve, *products.means)
    net = [Series("Net", flows.years, summed(flows.products), tone=INK)] if len(products.names) > 1 else []
    columns = [*flows.products.items(), *((each.name, each.y) for each in net)]
    columns.append(("Present value", summed(flows.discounted)))
    values = [(name, mean, style) for name, mean in zip(products.names, products.means, strict=True)]
    amount = Axis("Amount a year", "amount", from_zero=True)
    parts = {
        "totals": facts(
            "Totals",
            ("Policies", block.policies, COUNT),
            ("Lives", block.lives, PLAIN),
            ("Reserve", block.reserve, style),
            ("Sum of the premiums", block.premium.total if block.premium else None, style),
        ),
        "products": facts("Reserve by product", *values, ("All products", block.reserve, style), totalled=True)
        if net
        else None,
        "chart": chart("Expected cash flow by product", YEAR, amount, *stack(flows.years, flows.products), *net),
        "periods": by_period("Expected cash flows", len(flows.years), columns),
    }
    series = {"New business by year": by_year("Expected cash flows of the new business", flows.years, columns)}
    return Section("new_business", "New business", parts, series)
