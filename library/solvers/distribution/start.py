"""Where a distribution is seen from, and what the moment equations say of it."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats
from ...numerics.tolerances import SAME_TIME
from ..single.moment_series import is_unknown, money_scale, state_moments
from ..single.probabilities import phase_weights
from ..single.process import NumericProcess
from ..single.solver import Solver

# A standard deviation below this share of the payments is within the solver's own error.
_NO_SPREAD = 1e-7


@dataclass(frozen=True)
class Start:
    """A life in `state` at `time`, with the mean and the standard deviation of the value of its later payments."""

    process: NumericProcess
    time: float
    state: int
    phases: Floats  # their probabilities
    mean: float
    std: float  # 0 for a sure value
    size: float  # of the payments


def check_start(process: NumericProcess, time: float, state: int | None) -> tuple[float, int]:
    """The time, moved onto a date that it just misses, and the state."""
    last = math.inf if _is_timeless(process) else process.horizon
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
    if std <= _NO_SPREAD * size:
        std = 0.0
    phases = phase_weights(solver, np.array([time]))[0, state]
    if _is_timeless(process):
        time = 0.0
    return Start(process, time, state, phases, float(mean), std, size)


def _is_timeless(process: NumericProcess) -> bool:
    """Without an end or dates, every time has the same future."""
    return process.perpetual and not process.dates.size
