"""One step of one cohort, in either direction.

Each quantity u, in each phase, follows u' = -loss u + source + (the flow between the phases). With g the exponential
of the integral of the loss,

    u(x) = (u(0) + integral from 0 to x of g (source + flow)) / g(x).

The integrals are those of the polynomial through Gauss's nodes, so a step of n nodes has the order 2 n. The flow
between the phases is found by iteration. A *point* is a phase and a node, numbered `phase * nodes + node`.
"""

from __future__ import annotations

import numpy as np

from ....numerics.arrays import Floats
from ....numerics.compiling import inner
from ....numerics.tolerances import INSTANT
from ....rules.certain_exits import WAY_OUT
from ....rules.dated_jumps import NOBODY
from ....rules.timing import RATE
from ..gauss import Rule
from ..grading import LEFT_AT_ONCE
from ..layout import SIZE, TARGET, Tables
from .workspace import (
    END,
    END_GROWTH,
    GROWTH,
    LOSS,
    PUSHED,
    RATE_OF_JUMP,
    SPEED,
    START,
    Flow,
    Work,
)

_IN_A_STEP = 0.01  # of `Rule.settled`, for the flow between phases, whose errors add up over the steps
MOST_ROUNDS = 200


@inner
def set_loss(tables: Tables, state: int, nodes: int, width: float, work: Work) -> None:
    """The intensity of leaving, and the phases in which the state is left at once (`rules.certain_exits`)."""
    first, last = tables.jumps_from[state, RATE, 0], tables.jumps_from[state, RATE, 1]
    for phase in range(work.is_instant.size):
        large = 0.0
        for jump in range(first, last):
            rate = work.now[tables.jumps[jump, SIZE], phase * nodes]
            large += rate if rate > WAY_OUT and tables.jumps[jump, TARGET] != state else 0.0
        work.is_instant[phase] = is_instant = large >= INSTANT and large * width > LEFT_AT_ONCE
        for point in range(phase * nodes, (phase + 1) * nodes):
            total = 0.0
            for jump in range(first, last):
                rate = work.now[tables.jumps[jump, SIZE], point]
                total += rate if tables.jumps[jump, TARGET] != state and (not is_instant or rate > WAY_OUT) else 0.0
            work.rows[LOSS, point] = total


@inner
def set_rate(tables: Tables, jump: int, state: int, nodes: int, work: Work) -> bool:
    """Set RATE_OF_JUMP to the intensity with which a jump or an arrival happens. Returns whether it ever does."""
    happens, is_exit = False, tables.jumps[jump, TARGET] != state
    for phase in range(work.is_instant.size):
        for point in range(phase * nodes, (phase + 1) * nodes):
            rate = work.now[tables.jumps[jump, SIZE], point]
            if work.is_instant[phase] and not (is_exit and rate > WAY_OUT):
                rate = 0.0
            work.rows[RATE_OF_JUMP, point] = rate
            happens |= rate != 0.0
    return happens


@inner
def set_growth(rule: Rule, flow: Flow, force: int, power: int, width: float, work: Work) -> None:
    """g at the nodes and at the end, where values are discounted to this `power`."""
    rows, nodes = work.rows, rule.nodes.size
    for phase in range(work.is_instant.size):
        first, total = phase * nodes, 0.0
        for i in range(nodes):
            discount = power * work.now[force, first + i] if power else 0.0
            rows[PUSHED, i] = width * (rows[LOSS, first + i] + discount + rows[SPEED, i] * flow.leaving[phase])
            total += rule.weights[i] * rows[PUSHED, i]
        rows[END_GROWTH, phase] = np.exp(total)
        for i in range(nodes):
            total = 0.0
            for j in range(nodes):
                total += rule.so_far[i, j] * rows[PUSHED, j]
            rows[GROWTH, first + i] = np.exp(total)


@inner
def carry(rule: Rule, flow: Flow, width: float, source: Floats, u: Floats, slot: int, work: Work) -> None:
    """From START, set the slot of `u` at the points, and END. A phase that is left at once ends at 0."""
    rows, nodes, phases = work.rows, rule.nodes.size, work.is_instant.size
    for phase in range(phases):
        for i in range(nodes):
            u[slot, phase * nodes + i] = 0.0 if work.is_instant[phase] else rows[START, phase]
    earlier = 0.0
    for _ in range(MOST_ROUNDS):
        change, size = _pass_phases(rule, flow, width, source[slot], u[slot], work)
        # Each round gains at least as much as the last, so this is what the next would change.
        coming = change * change / earlier if change < earlier < np.inf else change
        if phases == 1 or not coming > _IN_A_STEP * rule.settled * size:
            break
        earlier = change


@inner
def _pass_phases(rule: Rule, flow: Flow, width: float, source: Floats, u: Floats, work: Work) -> tuple[float, float]:
    """One round. Returns the largest change and the largest value.

    Its indices are unsigned, which spares numba a test for negative ones at each use.
    """
    rows, nodes = work.rows, np.uint64(rule.nodes.size)
    change = size = 0.0
    for phase in range(np.uint64(work.is_instant.size)):
        first, is_instant, total = phase * nodes, work.is_instant[phase], 0.0
        moves = np.uint64(flow.bounds[phase]), np.uint64(flow.bounds[phase + np.uint64(1)])
        for i in range(nodes):
            inflow = 0.0
            for move in range(moves[0], moves[1]):
                inflow += flow.rate[move] * u[np.uint64(flow.other[move]) * nodes + i]
            pushed = source[first + i] + rows[SPEED, i] * inflow
            rows[PUSHED, i] = pushed if is_instant else width * pushed * rows[GROWTH, first + i]
            total += rule.weights[i] * rows[PUSHED, i]
        rows[END, phase] = 0.0 if is_instant else (rows[START, phase] + total) / rows[END_GROWTH, phase]
        for i in range(nodes):
            total = rows[START, phase]
            for j in range(nodes):
                total += rule.so_far[i, j] * rows[PUSHED, j]
            value = rows[PUSHED, i] / rows[LOSS, first + i] if is_instant else total / rows[GROWTH, first + i]
            change, size = max(change, difference(value, u[first + i])), max(size, abs(value))
            u[first + i] = value
    return change, size


@inner
def difference(new: float, old: float) -> float:
    """A value that has become nan has changed without bound, and one that stays nan not at all."""
    if np.isnan(new):
        return 0.0 if np.isnan(old) else np.inf
    return abs(new - old)


@inner
def staying(tables: Tables, state: int, timing: int, phase: int, work: Work) -> float:
    """The share that no dated jump takes (`rules.dated_jumps`); nan if they take more than all."""
    left = 1.0
    for jump in range(tables.jumps_from[state, timing, 0], tables.jumps_from[state, timing, 1]):
        left -= work.now[tables.jumps[jump, SIZE], phase]
    if abs(left) <= NOBODY:
        return 0.0
    return left if left > 0 else np.nan


@inner
def scaled(value: float, factor: float, power: int) -> float:
    for _ in range(power):
        value *= factor
    return value


@inner
def has_settled(rule: Rule, new: Floats, old: Floats) -> bool:
    """Of values with the axes state, slot, point. `old` becomes `new`."""
    is_settled = True
    for slot in range(new.shape[1]):
        change = size = 0.0
        for state in range(new.shape[0]):
            for point in range(new.shape[2]):
                value = new[state, slot, point]
                change = max(change, difference(value, old[state, slot, point]))
                size = abs(value) if abs(value) > size else size
                old[state, slot, point] = value
        is_settled &= not change > rule.settled * size
    return is_settled
