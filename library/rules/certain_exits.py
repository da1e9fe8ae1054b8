"""States that are left at once, as when q = 1.

Those who are in such a state, and those who enter it, go on at that instant by its large exits, in proportion to their
intensities. They are paid what these jumps pay. No time passes, so the state's other formulas are not read; but a rate
of payment that is itself infinite there is a fault.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

import numpy as np

from .. import limits
from ..formulas.evaluate import Evaluator
from ..formulas.tree import Formula, number
from ..numerics.arrays import Bools, Floats
from ..numerics.tolerances import INSTANT, STABLE_STEP
from ..tables.decrement import Table, is_ever_certain

# Beside an exit that is certain, one below this intensity is never taken.
WAY_OUT = 1e3


def is_left_at_once(total_exits: Floats) -> Bools:
    return total_exits >= INSTANT


def is_too_fast(hazard: Floats) -> Bools:
    """Whether an intensity that falls short of certainty has an integral that would take too many steps."""
    return hazard > STABLE_STEP * limits.SOLVER_STEPS


def is_way_out(intensity: Floats) -> Bools:
    """Whether lives go by this exit, if its state is left at once."""
    return intensity > WAY_OUT


def longest_line(ways_out: Collection[tuple[int, int]]) -> float:
    """The most jumps that a life can make in one instant by these links; inf if they close a circle."""
    line, length = list(ways_out), 0
    while line:
        length += 1
        if length > len(ways_out):
            return math.inf
        arrived = {target for _, target in line}
        line = [link for link in ways_out if link[0] in arrived]
    return length


def may_read_certainty(formula: Formula, tables: Mapping[str, Table]) -> bool:
    return any(is_ever_certain(tables[name]) for name in formula.tables)


def finite_only(amount: Formula, tables: Mapping[str, Table]) -> Formula:
    """The amount, or nan where it depends on the size of the number that stands for an infinite force."""

    def capped(node: Formula) -> Formula:
        if node.op == "table":
            return Formula("min", node, number(INSTANT))
        return Formula(node.op, *map(capped, node.args), value=node.value) if node.tables else node

    if not may_read_certainty(amount, tables):
        return amount
    return Formula("where", Formula("==", amount, capped(amount)), amount, number(math.nan))


def is_infinite(rate: Formula, at: Evaluator) -> Bools:
    """Where a rate of payment, made `finite_only`, has no value because it reads a table where q is 1."""
    reads_certainty = np.array(False)
    for node in rate.walk():
        if node.op == "table":
            reads_certainty = reads_certainty | is_left_at_once(at(node))
    return np.asarray(reads_certainty & np.isnan(at(rate)))
