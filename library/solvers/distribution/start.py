"""Where a distribution is seen from, and what the moment equations say of it."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.tolerances import SAME_TIME
from ..single.moment_series import is_unknown, money_scale, state_moments
from ..single.probabilities import phase_weights
from ..single.process import NumericProcess
from ..single.solver import Solver
from .law import Law

# A standard deviation below this share of the payments is within the solver's own error.
_NO_SPREAD = 1e-7


@dataclass(frozen=True)
class Start:
    process: NumericProcess
    time: float
    state: int
    phases: Floats  # their probabilities
    mean: float
    std: float  # 0 for a sure value
    size: float  # of the payments

    def sure_law(self) -> Law:
        return Law.discrete(np.array([self.mean]), np.ones(1))

    def reachable(self) -> Bools:
        """The layout's states that can follow."""
        process = self.process
        reached = np.arange(process.states) == self.state
        for _ in range(process.states):
            reached[process.target[reached[process.source]]] = True
            for mapping in process.model.forget.values():
                reached[np.array(mapping)[reached]] = True
        return reached

    def points(self) -> Floats:
        """From now to the horizon, the times at which a formula jumps or a payment falls due."""
        points = np.unique(np.concatenate([[self.time], self.process.series.edges, self.process.dates]))
        return points[points >= self.time]


def check_start(process: NumericProcess, time: float, state: int | None) -> tuple[float, int]:
    """The time, moved onto a date that it just misses, and the state."""
    endless = process.perpetual and not process.dates.size
    last = math.inf if endless else process.horizon
    if not (isinstance(time, numbers.Real) and math.isfinite(time) and -SAME_TIME <= time <= last + SAME_TIME):
        raise InputError(f"the time is {time!r}", f"Give a time from 0 to {last:g} years.", place="time")
    times = process.snap(np.array([time], dtype=float))
    state = process.state if state is None else state
    if is_unknown(process, times)[0, state]:
        raise InputError(
            f"a life in '{process.model.contract.states[state]}' at t = {time:g} can reach an age that a table lacks",
            "Choose another time or state, or use a table that has those ages.",
            place="time",
        )
    return float(times[0]), state


def find_start(solver: Solver, time: float, state: int | None) -> Start:
    process = solver.process
    time, state = check_start(process, time, state)
    mean, variance = state_moments(solver, 2, central=True, time=time, state=state).in_money()[1:]
    if not math.isfinite(variance):
        raise InputError("the variance of the present value is too large to compute", "Check the amounts and spreads.")
    size = max(float(money_scale(process, np.ones((len(process.model.legs), 1)))[0]), abs(mean))
    std = math.sqrt(max(variance, 0.0))
    phases = phase_weights(solver, np.array([time]))[0, state]
    # Without an end or dates, every time has the same future.
    time = 0.0 if process.perpetual and not process.dates.size else time
    return Start(process, time, state, phases, float(mean), std if std > _NO_SPREAD * size else 0.0, size)


def leg_table(process: NumericProcess) -> Ints:
    """Rows of (state, timing, family, edge)."""
    rows = [(leg.state, leg.timing, leg.family, leg.edge) for leg in process.model.legs]
    return np.array(rows, dtype=np.int64).reshape(-1, 4)


def date_rows(process: NumericProcess, times: Floats) -> Ints:
    """The row of each time among the process's dates, or -1."""
    row = np.searchsorted(process.dates, times)
    return np.where(np.append(process.dates, np.nan)[row] == times, row, -1)
