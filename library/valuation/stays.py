"""The figures of one policy whose contract reads the time in state. It is imported only for such a policy."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..contracts.case import Case
from ..numerics.arrays import Floats, Ints
from ..numerics.indices import Indices, indices_below
from ..numerics.tolerances import SAME_TIME
from ..solvers.semi_markov import moments, run_off
from ..solvers.semi_markov.outline import Lives
from ..solvers.semi_markov.setup import Setup
from ..solvers.semi_markov.solver import StaySolver
from ..solvers.single.moment_series import Moments
from ..solvers.year_ends import year_count


class Stays:
    """A life in a state has just entered it, unless it is the policy itself at time 0 or a time in state is given."""

    def __init__(self, case: Case, tolerance: float) -> None:
        self.solver = StaySolver(Setup(case), tolerance)
        self.problem = self.solver.setup.problem
        self._series: dict[tuple[int, float, int, bytes], Moments] = {}

    @cached_property
    def product_means(self) -> Floats:
        return moments.product_means(self.solver)

    @property
    def year_ends(self) -> Floats:
        return np.minimum(np.arange(1.0, year_count(self.problem.horizon)), self.problem.horizon)

    def moments(
        self,
        weight: Floats,
        indices: Indices,
        times: Floats,
        states: Ints,
        *,
        time_in_state: Floats | None = None,
        until: Floats | None = None,
        by_phase: bool = False,
        is_needed: bool = True,
    ) -> Moments:
        """Central ones, for each life. The times, the states and any times in state have an entry for each."""
        problem, times = self.problem, np.minimum(times, self.problem.horizon)
        if time_in_state is None:
            time_in_state = np.where((times < SAME_TIME) & (states == problem.state), problem.time_in_state, 0.0)
        distinct, place = np.unique(times, return_inverse=True)
        phases = None if by_phase else self.phase_weights(distinct)[place, states]
        lives = Lives(states, times, time_in_state)
        return moments.central_moments(self.solver, weight, indices, lives, phases, until=until, is_needed=is_needed)

    def series(self, order: int, time: float, state: int, weight: Floats) -> Moments:
        """The central moments of one present value, up to this order or the second."""
        key = max(order, 2), time, state, weight.tobytes()
        if key not in self._series:
            found = self.moments(weight[:, None], indices_below(key[:1]), np.array([time]), np.array([state]))
            self._series[key] = found[0]
        return self._series[key]

    def phase_weights(self, times: Floats) -> Floats:
        """The probability of each phase, by time and state."""
        return run_off.phase_weights(self.solver, times)

    def chances(self, times: Floats) -> Floats:
        """By time and state."""
        distinct, place = np.unique(np.minimum(times, self.problem.horizon), return_inverse=True)
        return np.asarray(run_off.chances(self.solver, distinct).sum(axis=2)[place])

    def chances_at_horizon(self) -> Floats:
        """Of the jump process's states."""
        return np.asarray(run_off.chances(self.solver, np.array([self.problem.horizon]), by_member=True)[0].sum(axis=1))

    @cached_property
    def cash_flows(self) -> Floats:
        """The payments and their present values, each by year and product."""
        return run_off.cash_flows(self.solver, self.year_ends)

    @cached_property
    def years(self) -> Floats:
        """The whole years up to the horizon, from 0."""
        return np.minimum(np.arange(math.floor(self.problem.horizon + SAME_TIME) + 1.0), self.problem.horizon)

    def held(self, case: Case | None = None) -> Floats:
        """The reserve that is expected on this or another case, as it is and discounted, each at the `years`."""
        setup = self.solver.setup if case is None else Setup(case)
        return np.asarray(run_off.held(self.solver, self.years, setup, [0, 1]).sum(axis=1).T)
