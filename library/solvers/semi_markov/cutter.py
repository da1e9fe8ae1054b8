"""Cuts the way of each cohort into steps, at the edges of the panels and at its own marks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiling import kernel
from ...numerics.tolerances import SAME_TIME
from .mesh import Cohorts

OPENS, CLOSES = 1, 2  # a step begins, or ends, at an edge


class Steps(NamedTuple):
    """By panel, then by cohort, then in time. `start` and `end` are times in state."""

    cohort: Ints
    panel: Ints
    sides: Ints
    start: Floats
    end: Floats


def steps_of(cohorts: Cohorts, edges: Floats, first: int, last: int) -> tuple[Steps, Ints]:
    """In the panels from `first` to before `last`. For each: its first step, its first of a cohort that begins within
    it, and one past its last.
    """
    begun = np.searchsorted(cohorts.panel, np.arange(first, last), side="right")
    room = int(begun.sum() + np.diff(cohorts.ranges[: begun[-1]]).sum())
    whole, stays = np.empty((3, room), dtype=np.int64), np.empty((2, room))
    bounds = np.empty((last - first, 3), dtype=np.int64)
    begins = np.where(cohorts.weight > 0, cohorts.panel, -1)
    _cut(edges, first, begun, cohorts.entered, begins, cohorts.marks, cohorts.ranges.copy(), whole, stays, bounds)
    count = bounds[-1, 2]
    return Steps(*whole[:, :count], *stays[:, :count]), bounds


@kernel
def _cut(
    edges: Floats,
    first: int,
    begun: Ints,
    entered: Floats,
    begins: Ints,
    marks: Floats,
    ranges: Ints,
    whole: Ints,
    stays: Floats,
    bounds: Ints,
) -> None:
    """A mark that all but falls on an edge is left to that edge. Those just after entry are kept, however near."""
    step = 0
    for row in range(begun.size):
        panel = first + row
        bounds[row, 0] = bounds[row, 1] = step
        for cohort in range(begun[row]):
            is_new = begins[cohort] == panel
            start, end = 0.0 if is_new else edges[panel] - entered[cohort], edges[panel + 1] - entered[cohort]
            sides, mark = 0 if is_new else OPENS, ranges[cohort, 0]
            lowest = start + SAME_TIME if start > 0 else 0.0
            while mark < ranges[cohort, 1] and marks[mark] < end - SAME_TIME:
                if marks[mark] > max(lowest, start):
                    whole[0, step], whole[1, step], whole[2, step] = cohort, panel, sides
                    stays[0, step], stays[1, step] = start, marks[mark]
                    start, sides, step = marks[mark], 0, step + 1
                mark += 1
            ranges[cohort, 0] = mark
            whole[0, step], whole[1, step], whole[2, step] = cohort, panel, sides | CLOSES
            stays[0, step], stays[1, step] = start, end
            step += 1
            if not is_new:
                bounds[row, 1] = step
        bounds[row, 2] = step
