"""What all the simulated lives of a case share: its process, sorted by state, and how its formulas are read."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ....contracts.case import Case
from ....formulas.evaluate import Evaluator, Scope
from ....formulas.tree import ONE, STAY, Formula
from ....model.jump_process import DatedEdge, Edge, JumpProcess, Leg
from ....model.stays import reads_stay
from ....numerics.arrays import Bools, Floats, Ints
from ....numerics.tolerances import NUDGE, SAME_TIME
from ....rules.amounts import FIXED
from ....rules.dates import Recurrence, comes_true, dates_of, read_on, to_nearest_period_end
from ....rules.reachability import leading_to
from ....rules.timing import PERIOD_JUMP, PIVOT, RATE
from ...single.reserve_paths import ReservePaths, with_reserves


@dataclass(frozen=True)
class State:
    """One state of the process. The edges are by their numbers in it.

    *Instalments* are sure payments on dates, and *period edges* are those that a share takes at the end of a period.
    A life must stop on the dates of `stops`, for anything else that may happen then.
    """

    number: int
    force: Formula
    edges: dict[int, Edge]
    dated_edges: dict[int, DatedEdge]
    legs: list[Leg]
    forgetting: list[float]  # the frequencies at whose dates it becomes another state

    @cached_property
    def rates(self) -> list[Leg]:
        return [leg for leg in self.legs if leg.timing == RATE]

    @cached_property
    def instalments(self) -> list[Leg]:
        return [leg for leg in self._paid_on_dates if leg.family == FIXED and leg.chance == ONE]

    @cached_property
    def period_edges(self) -> list[DatedEdge]:
        return [edge for edge in self.dated_edges.values() if edge.timing == PERIOD_JUMP]

    @cached_property
    def stops(self) -> list[Recurrence]:
        of_legs = [leg.recurrence for leg in self._paid_on_dates if leg.recurrence and leg not in self.instalments]
        of_edges = [edge.at for edge in self.dated_edges.values() if edge.at is not None]
        return list(dict.fromkeys([*self.forgetting, *of_legs, *of_edges]))

    @cached_property
    def flowing(self) -> list[Formula]:
        """The formulas that are integrated over a stay."""
        return [self.force, *(edge.intensity for edge in self.edges.values()), *(leg.mean for leg in self.rates)]

    @cached_property
    def conditions(self) -> list[Formula]:
        """Those that set dates, and read the time in state."""
        found = [leg.at for leg in self._paid_on_dates] + [edge.at for edge in self.dated_edges.values()]
        return [at for at in found if at is not None and STAY in at.names]

    @cached_property
    def has_own_clock(self) -> bool:
        """Whether the course of a stay depends on when it began."""
        on_dates = [*(leg.mean for leg in self.instalments), *(edge.share for edge in self.period_edges)]
        return reads_stay([*self.flowing, *on_dates, *self.conditions])

    @cached_property
    def _paid_on_dates(self) -> list[Leg]:
        return [leg for leg in self.legs if leg.recurrence and leg.dated_edge < 0]


@dataclass(frozen=True)
class _LaterScope(Scope):
    """Its times count from each lane's own `origin`."""

    origin: Floats = field(default_factory=lambda: np.zeros(1))

    def at(self, t: ArrayLike, beside: ArrayLike | None = None) -> Evaluator:
        return super().at(np.add(self.origin, t), None if beside is None else np.add(self.origin, beside))


class Setting:
    """A formula with no value counts as 0: the solver of the moments has already refused any that a life can meet.

    Args:
        case: Its horizon is finite.
        reserves: Those that its formulas read.
        size: That of the payments' value.
    """

    def __init__(self, case: Case, reserves: ReservePaths, size: float) -> None:
        self.process = process = JumpProcess(case)
        self.horizon, self.size, self.reserves = case.horizon(), size, reserves
        self._scope = case.scope()
        self.chain = self._scope.chain
        generator = np.zeros((1, 1)) if self.chain is None else self.chain.intensities
        self.changes = generator - np.diag(np.diag(generator))  # the intensities between phases
        self.changing = self.changes.sum(axis=1)
        live = leading_to([leg.state for leg in process.legs], process.links())
        self.states = {number: _state(process, number) for number in sorted(live)}  # something can still be paid
        # A *group* is the products that the same jumps' factors multiply.
        patterns = [tuple(product in jump.scaled for jump in process.jumps) for product in range(len(process.products))]
        groups = list(dict.fromkeys(patterns))
        self.groups, self.group_of = len(groups), [groups.index(pattern) for pattern in patterns]
        self._dates = {
            recurrence: dates_of(recurrence, self._scope, np.array([self.horizon]))[:, 0]
            for recurrence in process.recurrences()
            if not (isinstance(recurrence, Formula) and STAY in recurrence.names)
        }

    def scope(self, entered: Floats, phase: Ints, after: int | None = None) -> Scope:
        """A lane for each life. `after` is the step of a date at which the formulas are read."""
        return with_reserves(replace(self._scope.entered_at(entered), phase=phase), self.reserves, after)

    def scope_from(self, origin: Floats, entered: Floats, phase: Ints) -> Scope:
        """For a search of the near future alone."""
        scope = self.scope(entered, phase)
        return _LaterScope(scope.values, scope.tables, scope.chain, scope.phase, scope.reserves, origin)

    def speed(self, times: Floats) -> Floats:
        return np.ones(times.shape) if self.chain is None else self.chain.speed(times)

    def common_dates(self, recurrence: Recurrence) -> Floats | None:
        """Its dates, unless they depend on the time of entry."""
        return self._dates.get(recurrence)

    def is_date(self, recurrence: Recurrence, times: Floats, entered: Floats) -> Bools:
        if isinstance(recurrence, Formula):
            return comes_true(recurrence, self._scope.entered_at(entered), times)
        return np.abs(to_nearest_period_end(self._scope.values["duration"] + times, recurrence)) < SAME_TIME

    def on_dates(self, step: Leg | DatedEdge, dates: Floats, entered: Floats, phase: Ints) -> Evaluator:
        """Reads the formulas of a leg or a dated edge on dates of its own."""
        if step.timing < PIVOT:  # it is read just before its date, which must not be before the entry
            entered = np.minimum(entered, dates - NUDGE)
        return read_on(dates, step.timing, step.at, self.scope(entered, phase, after=step.timing))


def read(at: Evaluator, formula: Formula, shape: int | tuple[int, ...]) -> Floats:
    values = at(formula)
    return np.broadcast_to(np.where(np.isfinite(values), values, 0.0), shape)


def _state(process: JumpProcess, number: int) -> State:
    return State(
        number,
        process.forces[number],
        {n: edge for n, edge in enumerate(process.edges) if edge.source == number},
        {n: edge for n, edge in enumerate(process.dated_edges) if edge.source == number},
        [leg for leg in process.legs if leg.state == number],
        [frequency for frequency, becomes in process.forget.items() if becomes[number] != number],
    )
