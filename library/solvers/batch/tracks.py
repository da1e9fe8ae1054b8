"""The times at which a formula's steps change, for each lane: its *track*.

A table's rate changes once a year, however many dates and other jumps there are. So it is evaluated once a year, on its
own track, and the sweep merges the tracks as it goes. Formulas with the same jumps share a track.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...formulas.breakpoints import is_stepped, straight_lines
from ...formulas.evaluate import STEPS, Evaluator, Scope
from ...formulas.tree import Formula
from ...numerics.arrays import Bools, Floats
from ...numerics.tolerances import NUDGE, SAME_TIME
from ...rules.dates import Recurrence
from ...rules.timing import ADVANCE
from ...rules.uses import Use
from ...tables.decrement import step_of
from .cohorts import Cohorts, pace_of

_BENDS = ("min", "max", "abs")


@dataclass(frozen=True)
class Stretches:
    """The track of formulas that act between dates. If `shared`, it is the same in every lane."""

    switches: frozenset[Formula]
    phase: int
    shared: bool
    yearly: bool = False  # it is also cut at whole years, to see where a smooth intensity becomes a certainty
    steep: Use | None = None  # the use whose poles it cuts off
    cohort_names: frozenset[str] | None = None  # those beside a table, if lanes can share it by cohort

    @property
    def of_jumps(self) -> Stretches:
        """Without the yearly cuts, which would only shorten the steps."""
        return replace(self, yearly=False)


@dataclass(frozen=True)
class Instalments:
    """The track of the steps in an amount that is due every period. They are read just inside that period."""

    switches: frozenset[Formula]
    timing: int
    shared: bool

    @property
    def nudge(self) -> float:
        return NUDGE if self.timing == ADVANCE else -NUDGE


@dataclass(frozen=True)
class Dates:
    """The track of formulas that are evaluated on each of their dates."""

    recurrence: Recurrence
    timing: int


TrackKey = Stretches | Instalments | Dates


class Track:
    """Arrays have the axes piece, cohort. There is one more piece than there are `times`, which are padded with nan.

    Args:
        times: Those at which one piece gives way to the next.
        end: Of the last piece.
        cohorts: Which lanes share each column.
        scope: That of the columns.
    """

    def __init__(self, times: Floats, end: Floats, cohorts: Cohorts, scope: Scope) -> None:
        self.times, self.end, self.cohorts, self.scope = times, end, cohorts, scope
        self.evaluators: dict[int, Evaluator] = {}  # by phase

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.times) + 1, self.end.size

    @cached_property
    def points(self) -> Floats:
        points = np.empty((len(self.times) + 2, self.end.size))
        points[0], points[-1] = 0.0, self.end
        np.fmin(self.times, self.end, out=points[1:-1])
        return points

    @cached_property
    def middle(self) -> Floats:
        """The pieces that only pad a lane lie just before its end, where its formulas still have a value."""
        middle = self.points[:-1] + self.points[1:]
        middle *= 0.5
        return np.minimum(middle, (self.end - SAME_TIME / 2).clip(0.0), out=middle)

    @cached_property
    def open(self) -> Bools:
        return self.points[1:] > self.points[:-1]

    def by_lane(self, values: Floats) -> Floats:
        """A figure for each cohort, or one for all, as one for each lane."""
        return np.broadcast_to(values, self.end.shape)[self.cohorts.of_lane]


def switches_of(formula: Formula, scope: Scope) -> frozenset[Formula]:
    """Its parts that jump or bend in time. Tables that are read alike all stand as the first of them."""
    return frozenset(_as_first_table(node, scope) for node in formula.walk() if _is_switch(node, scope))


def has_levels(formula: Formula, scope: Scope) -> bool:
    """Whether it is constant on each piece of its track. The steps of a reserve are not known beforehand."""
    return not formula.reserves and is_stepped(formula, scope)


def has_plain_steps(formula: Formula, scope: Scope) -> bool:
    """Whether its steps are few, and can be found without a search."""
    if formula.opaque or "r" in formula.names:
        return False
    steps = [node for node in formula.walk() if node.op in STEPS and _is_switch(node, scope)]
    return all(
        pace_of(arg, scope) is not None if node.op == "floor" else is_stepped(arg, scope) or straight_lines(arg, scope)
        for node in steps
        for arg in node.args
    )


def _is_switch(node: Formula, scope: Scope) -> bool:
    if node.reserves or not (node.op in STEPS or node.op in _BENDS):
        return False
    moves_with_calendar = node.op == "table" and scope.tables[node.value].needs_year
    return moves_with_calendar or not all(is_stepped(arg, scope) for arg in node.args)


def _as_first_table(node: Formula, scope: Scope) -> Formula:
    if node.op != "table":
        return node
    kinds = {name: (step_of(table), table.needs_year) for name, table in scope.tables.items()}
    return Formula("table", *node.args, value=next(name for name in kinds if kinds[name] == kinds[node.value]))
