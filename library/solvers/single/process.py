"""The one object that every method reads: a Markov jump process with interest and payments, in numbers.

Its states are pairs of a layout state and an interest phase. The phases move with the generator `speed(t) * generator`
in every state, and the states move along the layout's edges at intensities that may depend on the phase. Where they
do not, this is the Kronecker sum of the two generators; that matrix is never formed.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.jump_process import JumpProcess
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.piecewise import Piecewise
from ...numerics.tolerances import INSTANT, SAME_TIME
from ...rules.timing import EVENT

# The least integral of an intensity over a panel beside its pole, if the pole is one that nobody survives.
POLE_HAZARD = 1e-2


@dataclass(frozen=True)
class NumericProcess:
    """The integer arrays, whose last axis is the phase, name columns.

    They are columns of `series`, except for legs paid on dates, whose columns are those of `dated`. On a date when
    such a leg is not due, its chance and mean are zero. Every jump of a column is an edge of `series`.
    """

    model: JumpProcess
    state: int  # at t = 0
    initial: Floats  # of the phases at t = 0
    generator: Floats
    horizon: float  # finite: an infinite one is cut where the rest no longer matters
    perpetual: bool
    highest_order: int  # of the moments that exist
    series: Piecewise
    speed: int
    force: Ints  # state, phase
    intensity: Ints  # edge, phase
    mean: Ints  # leg, phase
    chance: Ints
    shape: Ints
    dates: Floats
    dated: Floats  # date, column
    forget: Ints  # date, state: the state that it becomes on that date
    unknown: Bools  # panel, state: a life there can meet an age that a table lacks; the policy itself never does
    warnings: tuple[str, ...] = ()
    unpaid: tuple[tuple[str, list[int]], ...] = ()  # a warning, if a life can be in these states at the horizon

    @property
    def states(self) -> int:
        return len(self.model.base)

    @property
    def phases(self) -> int:
        return int(self.initial.size)

    @cached_property
    def source(self) -> Ints:
        return np.array([edge.source for edge in self.model.edges], dtype=np.int64)

    @cached_property
    def target(self) -> Ints:
        return np.array([edge.target for edge in self.model.edges], dtype=np.int64)

    @cached_property
    def live(self) -> Bools:
        """The states from which something can still happen."""
        live = np.zeros(self.states, dtype=bool)
        live[self.source] = True
        live[[leg.state for leg in self.model.legs]] = True
        for forget in [*self.model.forget.values()] * 2:
            live |= live[forget]
        return live

    @cached_property
    def exits(self) -> Floats:
        """The total intensity of leaving, with the axes panel, node, state, phase."""
        leaves = (self.source == np.arange(self.states)[:, None]) & (self.source != self.target)
        return leaves.astype(float) @ self.series.samples[:, :, self.intensity]

    @cached_property
    def instant(self) -> Bools:
        """Where a state is left at once, as when q = 1; the axes are panel, state, phase."""
        least = self.exits.min(axis=1)
        # Beside a pole the intensity is huge but brief: all leave under 1 / (w - t), and few under t**-0.5.
        needed = np.where(self.exits[:, 0] <= self.exits[:, -1], POLE_HAZARD, 1e3)
        return np.ascontiguousarray((least >= INSTANT) & (least * np.diff(self.series.edges)[:, None, None] >= needed))

    @cached_property
    def first_leg(self) -> Ints:
        """For each edge, the range of its legs, which are adjacent."""
        ranges = np.zeros((len(self.model.edges), 2), dtype=np.int64)
        for number, leg in enumerate(self.model.legs):
            if leg.timing == EVENT:
                ranges[leg.edge] = (ranges[leg.edge, 0] if ranges[leg.edge, 1] else number), number + 1
        return ranges

    @property
    def repeats_yearly(self) -> bool:
        return self.perpetual and all((leg.frequency or 1) % 1 == 0 for leg in self.model.legs)

    def snap(self, times: Floats) -> Floats:
        """Move times that miss a date or a jump by a rounding error onto it."""
        return snap(snap(np.asarray(times, dtype=float), self.series.edges), self.dates)


def snap(times: Floats, marks: Floats) -> Floats:
    if not marks.size:
        return times
    nearest = marks[np.searchsorted((marks[1:] + marks[:-1]) / 2, times)]
    return np.where(np.abs(nearest - times) < SAME_TIME, nearest, times)
