"""The moments of the present value."""

from __future__ import annotations

from ...results.block import Numbers
from ...results.run import RunResults
from ..formats import largest
from ..key_figures import money_size
from ..tables import PLAIN, SCIENTIFIC, Cell, Column, column, facts, fixed, money, table
from .section import Section


def moments(results: RunResults) -> Section | None:
    if not (value := results.present_value):
        return None
    raw, size = value.moments, money_size(results)
    parts = {
        "shape": facts(
            "The present value",
            ("Mean", value.mean, money(size)),
            ("Standard deviation", value.std, money(size)),
            ("Variance", value.variance, money(value.variance, size)),
            ("Skewness", value.skewness, fixed(4)),
            ("Excess kurtosis", value.excess_kurtosis, fixed(4)),
            note="A normal distribution has a skewness and an excess kurtosis of zero.",
        ),
        "orders": table(
            "Moments by order",
            column("Order", range(1, len(raw) + 1), PLAIN),
            _growing("Raw", raw, size),
            _growing("Central", value.central_moments, size),
            _growing("Standardised", value.standardized_moments, 1.0),
        ),
    }
    return Section("moments", "Moments", parts)


def _growing(title: str, values: Numbers, size: float) -> Column:
    """Moments span too many powers of ten to share a format. The first is rounded like any amount of `size`."""
    styles = [money(size), *(SCIENTIFIC if largest([value]) >= 1e7 else money(value) for value in values[1:])]
    return Column(title, [Cell(value, style) for value, style in zip(values, styles, strict=False)])
