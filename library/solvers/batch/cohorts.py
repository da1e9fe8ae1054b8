"""Lanes that read the same rates of a table, one after the other, and differ only in when their birthdays fall.

The table is then read for one lane of each *cohort*. A book has a few dozen, however many policies it has.
"""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from ...formulas.breakpoints import is_stepped
from ...formulas.evaluate import Scope
from ...formulas.tree import CLOCKS, Formula
from ...numerics.alike import alike
from ...numerics.arrays import Floats, Ints
from ...numerics.tolerances import ROUNDING
from ...tables.decrement import step_of


@dataclass(frozen=True)
class Cohorts:
    first: Ints  # the lane that stands for each
    of_lane: Ints
    delay: Floats  # of each lane's times, after those of the lane that stands for it

    @classmethod
    def one(cls, lanes: int) -> Cohorts:
        return cls(np.zeros(1, dtype=np.int64), np.zeros(lanes, dtype=np.int64), np.zeros(lanes))

    @classmethod
    def each(cls, lanes: int) -> Cohorts:
        return cls(np.arange(lanes), np.arange(lanes), np.zeros(lanes))

    @classmethod
    def of_table(cls, call: Formula, names: Set[str], scope: Scope, lanes: int) -> Cohorts:
        """For a formula that has this `call` of a table, and these `names` beside it."""
        age = np.broadcast_to(scope.at(0.0)(call.args[0]), lanes)
        keys = [np.floor(age + ROUNDING), np.ceil(age - ROUNDING)]
        if scope.tables[call.value].needs_year:
            keys.append(np.floor(scope.values["year"] - age + ROUNDING))
        keys += [scope.values[name] for name in sorted(names) if np.ndim(scope.values.get(name, 0))]
        codes, first = alike(keys, lanes)
        return cls(first, codes, np.nan_to_num(age[first][codes] - age))

    def totals(self, values: Floats) -> Floats:
        """Each row of values, which has the first lanes or all, added up by cohort."""
        cohorts = self.of_lane[: values.shape[1]]
        return np.array([np.bincount(cohorts, row, self.first.size) for row in values], dtype=float)

    def ends(self, horizon: Floats) -> Floats:
        """How far each cohort's track must go to serve all its lanes."""
        ends = np.zeros(self.first.size)
        np.maximum.at(ends, self.of_lane, horizon - self.delay)
        return ends


def names_beside_table(formula: Formula, switches: Set[Formula], scope: Scope) -> frozenset[str] | None:
    """The names outside the calls of a table by year of age; None unless those calls are all that move with time."""
    if len(switches) != 1 or "r" in formula.names or not is_stepped(formula, scope):
        return None
    (call,) = switches
    if call.op != "table" or len(call.args) != 1 or step_of(scope.tables[call.value]) != "year":
        return None
    return _names_outside(formula, call.args) if pace_of(call.args[0], scope) == 1 else None


def pace_of(formula: Formula, scope: Scope) -> int | None:
    """How fast a sum of clocks and constants runs; None for any other formula."""
    if not scope.runs(formula):
        return 0
    if formula.op not in ("+", "-"):
        return 1 if formula.op == "name" and formula.value in CLOCKS else None
    left, right = (pace_of(arg, scope) for arg in formula.args)
    if left is None or right is None:
        return None
    return left + right if formula.op == "+" else left - right


def _names_outside(formula: Formula, age: tuple[Formula, ...]) -> frozenset[str]:
    if formula.op == "table" and formula.args == age:
        return frozenset()
    if not formula.args:
        return formula.names
    return frozenset().union(*(_names_outside(arg, age) for arg in formula.args))
