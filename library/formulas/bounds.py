"""Bounds on a formula between two times, by interval arithmetic. They may be wide, but are never too narrow."""

from __future__ import annotations

from functools import reduce
from itertools import product

import numpy as np

from ..numerics.arrays import Floats
from .evaluate import Scope
from .tree import ARITHMETIC, CLOCKS, Formula

# Each of these takes its extremes where each argument is at one of its own, if it has no pole between them.
_EXTREME_AT_CORNERS = frozenset(ARITHMETIC) - {"abs", "yearly"}


def bounds_between(formula: Formula, scope: Scope, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value from each start to its end. They are nan where nothing is known."""
    at_start, at_end = scope.at(starts), scope.at(ends)
    known: dict[Formula, tuple[Floats, ...]] = {}

    def extremes(node: Formula) -> tuple[Floats, ...]:
        if node not in known:
            known[node] = found(node)
        return known[node]

    def found(node: Formula) -> tuple[Floats, ...]:
        if not scope.runs(node):
            return (at_start(node),)
        if node.op == "name" and node.value in CLOCKS:
            return at_start(node), at_end(node)
        if node.op == "where":
            return _outermost([*extremes(node.args[1]), *extremes(node.args[2])])
        if node.op not in _EXTREME_AT_CORNERS:
            return (np.array(np.nan),)
        args = [extremes(arg) for arg in node.args]
        low, high = _outermost([ARITHMETIC[node.op](*corner) for corner in product(*args)])
        if node.op not in ("/", "**"):
            return low, high
        # A divisor must keep its sign, and the base of a power must be positive. Even nan has powers that are 1.
        is_plain = args[1][0] * args[1][-1] > 0 if node.op == "/" else (args[0][0] > 0) & ~np.isnan(args[1][0])
        return np.where(is_plain, low, np.nan), np.where(is_plain, high, np.nan)

    with np.errstate(all="ignore"):
        whole = extremes(formula)
    return np.broadcast_to(whole[0], starts.shape), np.broadcast_to(whole[-1], starts.shape)


def _outermost(values: list[Floats]) -> tuple[Floats, Floats]:
    return reduce(np.minimum, values), reduce(np.maximum, values)
