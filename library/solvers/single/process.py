"""The one object that every method reads: a Markov jump process with interest and payments, in numbers.

Its states are pairs of a state of the jump process and an interest phase. The phases move with the generator
`speed(t) * generator` in every state, and the states move along their edges at intensities that may depend on the
phase. Where they do not, this is the Kronecker sum of the two generators; that matrix is never formed.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...formulas.evaluate import Scope
from ...model.features import Features
from ...model.jump_process import JumpProcess
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.piecewise import Piecewise
from ...numerics.times import snap
from ...rules.certain_exits import is_left_at_once
from ...rules.faults import Fault
from ...rules.reachability import leading_to
from ...rules.timing import EVENT


@dataclass(frozen=True)
class NumericProcess:
    """The integer arrays, whose last axis is the phase, name columns.

    They are columns of `series`, except for legs paid on dates, whose columns are those of `dated`. On a date when
    such a leg is not due, its chance and mean are zero. Every jump of a column is an edge of `series`.
    """

    model: JumpProcess
    features: Features
    scope: Scope  # its lanes are the phases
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
    unknown: Bools  # panel, state: a life there can meet a fault, such as an age that a table lacks; the policy cannot
    fault_beyond_payments: Fault | None = None  # that the policy can meet when nothing is left to pay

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
        active = [*self.source.tolist(), *(leg.state for leg in self.model.legs)]
        live = np.zeros(self.states, dtype=bool)
        live[list(leading_to(active, self.model.links()))] = True
        return live

    @cached_property
    def exits(self) -> Floats:
        """The total intensity of leaving, with the axes panel, node, state, phase."""
        leaves = (self.source == np.arange(self.states)[:, None]) & (self.source != self.target)
        return leaves.astype(float) @ self.series.samples[:, :, self.intensity]

    @cached_property
    def instant(self) -> Bools:
        """Where a state is left at once, as when q = 1; the axes are panel, state, phase."""
        return np.ascontiguousarray(is_left_at_once(self.exits.min(axis=1)))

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

    def require_probabilities(self) -> None:
        """Values need no intensity of a state that leads to no payment, but the probabilities of the states do."""
        if self.fault_beyond_payments is not None:
            raise self.fault_beyond_payments.error()

    def snap(self, times: Floats) -> Floats:
        """Move times that miss a date or a jump by a rounding error onto it."""
        return snap(snap(np.asarray(times, dtype=float), self.series.edges), self.dates)
