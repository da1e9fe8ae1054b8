"""A section of the report, which is also a sheet of the workbook."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...results.block import Numbers
from ..charts import Axis
from ..tables import PLAIN, Style, Table, column, money, table

YEARS = Axis("Years from the valuation")
YEAR = Axis("Year from the valuation", "whole")


@dataclass(frozen=True)
class Section:
    """`parts` go to the template `sections/KEY.html`, and those that are tables also go on the section's sheet.

    `series` are tables too long for a page. Each gets a sheet of its own, by name.
    """

    key: str
    title: str
    parts: Mapping[str, Any]
    series: Mapping[str, Table | None] = field(default_factory=dict)


def arrow(transition: str) -> str:
    return transition.replace("->", "\N{RIGHTWARDS ARROW}")


def through_time(title: str, times: Numbers, named: Mapping[str, Numbers], style: Style | None = None) -> Table | None:
    """A column for each name, of money unless another style is given."""
    style = style or money(*(value for values in named.values() for value in values))
    return table(
        title, column("Years ahead", times, PLAIN), *(column(name, values, style) for name, values in named.items())
    )
