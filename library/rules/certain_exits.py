"""States that are left at once, as when q = 1."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ..formulas.tree import Formula, number
from ..numerics.tolerances import INSTANT
from ..tables.decrement import Table, is_ever_certain


def finite_only(amount: Formula, tables: Mapping[str, Table]) -> Formula:
    """The amount, or nan where it depends on the size of the number that stands for an infinite force."""

    def capped(node: Formula) -> Formula:
        if node.op == "table":
            return Formula("min", node, number(INSTANT))
        return Formula(node.op, *map(capped, node.args), value=node.value) if node.tables else node

    if not any(is_ever_certain(tables[name]) for name in amount.tables):
        return amount
    return Formula("where", Formula("==", amount, capped(amount)), amount, number(math.nan))
