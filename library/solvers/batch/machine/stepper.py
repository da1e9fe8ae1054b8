"""Takes the lanes of a block across one row, each with steps of its own, forward or backward in time."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....limits import SOLVER_STEPS
from ....numerics.arrays import Floats
from ....numerics.compiling import in_place, inner
from .interpreter import Code, run
from .registers import END, ERROR, FAILED, FASTEST, GROWTH, INSIDE, NOW, PROPOSED, START, STEP, TIME
from .simd import if_below, if_nan, if_zero, lanes_below, load, magnitude, root, spread, store

# The routines of a pass. Each of the first three is followed by its wary version, for rows in which an intensity is
# large or lacking.
PACE, STEADY_STEP, SLOPE = 0, 2, 4
CLOSING, CENSUS, PIVOTING, OPENING, SETTLING, ROUTINES = range(6, 12)

MARGIN = 2e-9  # by which INSIDE keeps off both ends of a row
FIRST_STEP = 0.5
_LONGEST_STEP = 5.0
_SHORTEST_STEP = 1e-13  # in the first year, relative to the time
_EARLIEST = 1e-100
_PATIENCE = 20_000  # steps in one row, before the pace is judged
_CLEAR = 1e-10  # of the end of a row


class Pass(NamedTuple):
    """Where one system of equations has its routines and its registers.

    Of its `unknowns`, the first `fed` enter the equations and the first `checked` have their error controlled.
    """

    routines: int
    fed: int
    checked: int
    unknowns: int
    state: int
    stage: int
    floor: int
    slopes: int
    recorded: int  # the first of the registers that are written down at the edge of each period
    direction: float  # of time: 1 or -1
    steady_reach: float  # the most that the length of a row times FASTEST may be for STEADY_STEP; 0 if there is none


@inner
def _attempt(code: Code, at: Pass, r: Floats, tableau: Floats, routine: int) -> None:
    """The slopes of one step. The rows of `tableau` are the stages, the weights and two error estimates."""
    start, end = load(r, START), load(r, END)
    margin = if_below(end - start, 2 * MARGIN, (end - start) * 0.5, MARGIN)
    # A formula may be infinite at an end, as a logarithm is, and yet too mild a pole to need a sliver.
    earliest = start + (_EARLIEST if at.direction > 0 else _CLEAR)
    stages = tableau.shape[1] - 1
    for stage in range(stages):
        t = at.direction * (load(r, NOW) + tableau[stage, stages] * load(r, STEP))
        store(r, TIME, if_below(t, end - _CLEAR, if_below(t, earliest, earliest, t), end - _CLEAR))
        store(r, INSIDE, if_below(t, start + margin, start + margin, if_below(t, end - margin, t, end - margin)))
        for unknown in range(at.fed):
            total = spread(0.0)
            for earlier in range(stage):
                weight = tableau[np.uint64(stage), np.uint64(earlier)]
                if weight != 0:
                    total = total + weight * load(r, at.slopes + earlier * at.unknowns + unknown)
            store(r, at.stage + unknown, load(r, at.state + unknown) + load(r, STEP) * total)
        # A stage that the error estimate leaves out has no weight either, and serves only later stages.
        spared = 0 if tableau[stages + 1, stage] != 0 else at.unknowns - at.fed
        run(code, r, routine, at.slopes + stage * at.unknowns, spared)


@inner
def _judge(at: Pass, r: Floats, tableau: Floats, tolerance: float) -> None:
    """Take the step in the lanes where the error estimates, combined as Hairer's DOP853 does, allow it."""
    stages, fifth, third = tableau.shape[1] - 1, spread(0.0), spread(0.0)
    result = at.slopes + at.unknowns  # the second stage is no longer needed
    for unknown in range(at.unknowns):
        total, high, low = spread(0.0), spread(0.0), spread(0.0)
        for stage in range(stages):
            if tableau[stages + 1, stage] != 0:
                slope = load(r, at.slopes + stage * at.unknowns + unknown)
                total = total + tableau[stages, stage] * slope
                high = high + tableau[stages + 1, stage] * slope
                low = low + tableau[stages + 2, stage] * slope
        old = load(r, at.state + unknown)
        new = old + load(r, STEP) * total
        store(r, result + unknown, new)
        if unknown < at.checked:
            weight = 1.0 / (load(r, at.floor + unknown) + 0.5 * (magnitude(old) + magnitude(new)))
            high, low = high * weight, low * weight
            fifth, third = fifth + high * high, third + low * low
    error = load(r, STEP) * fifth / (root(fifth + 0.01 * third + 1e-300) * tolerance)
    error = if_zero(load(r, STEP), np.inf, error)
    for unknown in range(at.unknowns):
        store(r, at.state + unknown, if_below(error, 1.0, load(r, result + unknown), load(r, at.state + unknown)))
    growth = 0.9 / root(root(root(error)))
    store(r, ERROR, error)
    store(r, GROWTH, if_below(0.1, growth, if_below(growth, 6.0, growth, 6.0), 0.1))


@inner
def give_up(r: Floats, lanes: Any, t: Any) -> None:
    """Note that the lanes where `lanes` is not zero stopped at `t`, unless they stopped before."""
    store(r, FAILED, if_nan(load(r, FAILED), if_zero(lanes, np.nan, t), load(r, FAILED)))


@inner
def _choose_steps(r: Floats, goal: Any, steps: int, steps_in_row: int) -> None:
    """Set STEP. It is 0 in a lane that has reached its goal, or that never will."""
    now, step = load(r, NOW), load(r, PROPOSED)
    left, t = goal - now, magnitude(now)
    is_stuck = if_below(step, _SHORTEST_STEP, if_below(step, _SHORTEST_STEP * t + 1e5 * _EARLIEST, 1.0, 0.0), 0.0)
    if steps_in_row > _PATIENCE:
        is_stuck = if_below(step * float(SOLVER_STEPS), left, 1.0, is_stuck)
    if steps == SOLVER_STEPS:
        is_stuck = spread(1.0)
    give_up(r, if_below(0.0, left, is_stuck, 0.0), t)
    step = if_below(1.1 * step, left, if_below(left, 2.0 * step, left * 0.5, step), left)
    store(r, STEP, if_nan(load(r, FAILED), step, 0.0))


@in_place
def _by_runge_kutta(
    code: Code, at: Pass, r: Floats, tableau: Floats, tolerance: float, routine: int, steps: int
) -> int:
    """From NOW, which counts time in the direction of travel, to the far end of the row."""
    goal, before = at.direction * load(r, END if at.direction > 0 else START), steps
    while True:
        _choose_steps(r, goal, steps, steps - before)
        if not lanes_below(0.0, load(r, STEP)):
            return steps % SOLVER_STEPS
        steps += 1
        _attempt(code, at, r, tableau, routine)
        _judge(at, r, tableau, tolerance)
        now, step, error = load(r, NOW), load(r, STEP), load(r, ERROR)
        store(r, NOW, if_below(error, 1.0, if_below(step, goal - now, now + step, goal), now))
        old, new = load(r, PROPOSED), step * load(r, GROWTH)
        # A step that was cut short, and went well, says nothing against a longer one.
        new = if_below(error, 0.4, if_below(new, old, old, new), new)
        store(r, PROPOSED, if_zero(step, old, if_below(new, _LONGEST_STEP, new, _LONGEST_STEP)))


@inner
def cross(code: Code, at: Pass, r: Floats, tableau: Floats, tolerance: float, instants: int, steps: int) -> int:
    """Cross the row, for which FASTEST is set. Returns the block's count of Runge-Kutta steps.

    Lanes whose equations are steady, and slow beside the length of the row, need no such step.
    """
    near, far = (START, END) if at.direction > 0 else (END, START)
    length, step = load(r, END) - load(r, START), spread(0.0)
    if at.steady_reach > 0:
        step = if_below(length * load(r, FASTEST), at.steady_reach, length, 0.0)
        store(r, STEP, step)
        if lanes_below(0.0, step):
            run(code, r, at.routines + STEADY_STEP + instants, 0, 0)
        if not lanes_below(step, length):
            return steps
    store(r, NOW, at.direction * if_zero(step, load(r, near), load(r, far)))
    return _by_runge_kutta(code, at, r, tableau, tolerance, at.routines + SLOPE + instants, steps)
