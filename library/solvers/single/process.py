"""The one object that every method reads: a Markov jump process with interest and payments, in numbers.

Its states are pairs of a state of the jump process and an interest phase. The phases move with the generator
`speed(t) * generator` in every state, and the states move along their edges at intensities that may depend on the
phase. Where they do not, this is the Kronecker sum of the two generators; that matrix is never formed.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...formulas.evaluate import Scope
from ...model.features import Features
from ...model.jump_process import JumpProcess
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.piecewise import Piecewise
from ...numerics.times import snap
from ...rules.certain_exits import is_left_at_once
from ...rules.dated_jumps import is_all
from ...rules.faults import Fault
from ...rules.reachability import leading_to
from ...rules.timing import EVENT


@dataclass(frozen=True)
class NumericProcess:
    """The integer arrays, whose last axis is the phase, name columns.

    They are columns of `series`, except for legs paid on dates, whose columns are those of `dated`. On a date when
    such a leg is not due, its chance and mean are zero. Every jump of a column is an edge of `series`.

    A *jump* is one of the model's `edges` or `dated_edges`; the latter are numbered on from the former. A dated edge's
    share and factor are columns of `dated`, and its share is zero on a date when it is not due. Every date on which a
    share leaves is an edge of `series`. Reserves in formulas have been solved, and are plain numbers in the columns.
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
    share: Ints  # dated edge, phase
    factor: Ints  # jump, phase; -1 for a jump without a factor
    scaled: Bools  # jump, leg: whether the factor multiplies the leg's later payments
    mean: Ints  # leg, phase
    chance: Ints
    shape: Ints
    dates: Floats
    dated: Floats  # date, column
    forget: Ints  # date, state: the state that it becomes on that date
    unknown: Bools  # panel, state: a life there can meet a fault, such as an age that a table lacks; the policy cannot
    fault_beyond_payments: Fault | None = None  # that the policy can meet when nothing is left to pay
    # As `unknown`, for a life in each state on a date when shares leave.
    unknown_on_dates: Mapping[float, Bools] = field(default_factory=dict)
    reserve_error: float = 0.0  # relative, of the reserves that the formulas read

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
    def dated_jumps(self) -> Ints:
        """The source, the target and the timing of each dated edge."""
        rows = [(edge.source, edge.target, edge.timing) for edge in self.model.dated_edges]
        return np.array(rows, dtype=np.int64).reshape(-1, 3)

    @cached_property
    def jump_dates(self) -> Floats:
        """The dates on which a share leaves."""
        return np.asarray(self.dates[self.dated[:, self.share].any(axis=(1, 2))])

    @cached_property
    def jump_of_leg(self) -> Ints:
        """The jump on which each leg is paid, or -1."""
        edges = len(self.model.edges)
        return np.array([edges + leg.dated_edge if leg.dated_edge >= 0 else leg.edge for leg in self.model.legs])

    @cached_property
    def live(self) -> Bools:
        """The states from which something can still happen."""
        active = [*self.source.tolist(), *self.dated_jumps[:, 0].tolist(), *(leg.state for leg in self.model.legs)]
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

    def shares(self, values: Floats, timing: int) -> tuple[Floats, Floats]:
        """At one step of the date with these `values`: each dated edge's share, and each state's share that stays."""
        source, _, timings = self.dated_jumps.T
        leaving = values[self.share] * (timings == timing)[:, None]
        total = np.eye(self.states)[source].T @ leaving
        return leaving, np.where(is_all(total), 0.0, 1 - total)

    def require_probabilities(self) -> None:
        """Values need no intensity of a state that leads to no payment, but the probabilities of the states do."""
        if self.fault_beyond_payments is not None:
            raise self.fault_beyond_payments.error()

    def snap(self, times: Floats) -> Floats:
        """Move times that miss a date or a jump by a rounding error onto it."""
        return snap(snap(np.asarray(times, dtype=float), self.series.edges), self.dates)
