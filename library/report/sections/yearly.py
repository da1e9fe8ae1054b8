"""What happens year by year: the expected cash flows, and where the variance arises."""

from __future__ import annotations

from ...results.block import Numbers
from ...results.run import RunResults
from ..charts import INK, Axis, Series, bars, chart, stack
from ..formats import largest, ratio, total
from ..tables import PLAIN, Table, amounts, column, money, percent, table
from .section import YEAR, Section, arrow

_MOST_BARS = 12


def cash_flows(results: RunResults) -> Section | None:
    flows = results.cash_flows
    if not flows or not flows.years:
        return None
    years, products = flows.years, flows.by_product
    net = [Series("Net", years, flows.total, tone=INK)] if len(products) > 1 else []
    columns = [*products.items(), *[("Net", flows.total)] * len(net)]
    columns.append(("Present value", flows.discounted_total))
    amount = Axis("Amount a year", "amount", from_zero=True)
    parts = {
        "chart": chart("Expected cash flow by product", YEAR, amount, *stack(years, products), *net),
        "discounted": chart(
            "Net cash flow, before and after discounting",
            YEAR,
            amount,
            Series("Present value", years, flows.discounted_total, "bars"),
            Series("Not discounted", years, flows.total, tone=INK),
        ),
        "periods": _periods(len(years), columns),
    }
    series = {"Cash flows by year": _by_year("Expected cash flows", years, columns)}
    return Section("cash_flows", "Cash flows", parts, series)


def _by_year(title: str, years: Numbers, columns: list[tuple[str, Numbers]]) -> Table | None:
    style = money(*(value for _, values in columns for value in values))
    return table(title, column("Year", years, PLAIN), *(column(name, values, style) for name, values in columns))


def _periods(count: int, columns: list[tuple[str, Numbers]]) -> Table | None:
    """The first years one by one, and then longer spans, so that the table is short and still adds up."""
    step = next((step for step in (5, 10, 25, 50) if count <= 10 * step), 100)
    starts = range(count) if count <= 15 else sorted({*range(6), *range(step, count, step)})
    spans = list(zip(starts, [*starts[1:], count], strict=True))
    labels = [f"Years {start + 1} to {end}" if end - start > 1 else f"Year {end}" for start, end in spans]
    sums = [(name, [total(values[start:end]) for start, end in [*spans, (0, count)]]) for name, values in columns]
    style = money(*(value for _, values in sums for value in values))
    return table(
        "Expected cash flows",
        column("Period", [*labels, f"All {count} years" if count > 1 else "Total"]),
        *(column(name, values, style) for name, values in sums),
        note="The workbook has every year." if len(spans) < count else "",
        totalled=True,
    )


def variance_sources(results: RunResults) -> Section | None:
    sources = results.variance_sources
    if not sources or not largest(sources.totals.values()):
        return None
    totals = sources.totals
    whole = total(totals.values())
    ranked = sorted(totals, key=lambda name: -(totals[name] or 0.0))
    shares = {arrow(name): ratio(totals[name], whole) for name in ranked}
    years, yearly = sources.years, {arrow(name): sources.by_source[name] for name in ranked}
    yearly_shares = {name: [ratio(value, whole) for value in values] for name, values in yearly.items()}
    parts = {
        "shares": bars(
            "What causes it",
            "Share of the variance",
            dict(list(shares.items())[:_MOST_BARS]),
            percent(1),
            f"The largest {_MOST_BARS} of {len(shares)} sources." if len(shares) > _MOST_BARS else "",
        ),
        "chart": chart(
            "When it arises", YEAR, Axis("Share of the variance", "percent", True), *stack(years, yearly_shares)
        ),
        "totals": table(
            "Variance by source",
            column("Source", [*shares, "All sources"]),
            amounts("Variance", [*(totals[name] for name in ranked), whole]),
            column("Share", [*shares.values(), ratio(whole, whole)], percent(1)),
            totalled=True,
        ),
    }
    series = {"Variance by year": _by_year("Variance by year and source", years, list(yearly.items()))}
    return Section("variance_sources", "Sources of variance", parts, series)
