"""The moves of each stage: of a date, or of a step in time.

The table for a tiny time has at most one jump, and composing it with itself doubles the time. The work for a step thus
grows only with the logarithm of the intensities.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ....numerics.arrays import Bools, Floats, Ints
from ....numerics.compiling import inner, kernel, subroutine
from ....rules.dated_jumps import is_all
from ....rules.timing import ADVANCE, ARREARS, AT, AT_JUMP, PERIOD_JUMP
from ..legs import NO_JUMP, Legs
from .amount_pieces import NO_TABLE, PIECE_MEAN, PIECE_PROBABILITY, PIECE_VARIANCE
from .composition import compose
from .moves import COV, DRIFT, SOURCE, TARGET, THIRD, VAR_A, VAR_B, WIDTH, A, B, Fineness, P, append, put

_MOST_SKEW = 0.55  # about that of a triangle, the most that one block can show
_LUMP_SHARE = 1e-3  # lump sums are added with the tolerances of this share of a step

_is_all: Callable[..., Any] = inner(is_all)


class Steps(NamedTuple):
    """The stages' coefficients. Their first axis is the stage and their last the phase.

    Money is discounted to the stage's start at one state's force, and `excess` is each state's force above that.
    """

    length: Floats  # 0 for a date
    forget: Ints  # state
    unit: Floats  # the money in which bins are measured
    discount: Floats
    excess: Floats  # state
    instant: Bools  # state: it is left at once
    rate: Floats  # state
    rate_drift: Floats
    intensity: Floats  # edge
    share: Floats  # dated edge
    amount: Floats  # leg
    amount_drift: Floats
    chance: Floats
    table: Ints  # of `pieces`, or NO_TABLE
    pieces: Floats  # table, piece, (probability, mean, variance)


class Graph(NamedTuple):
    reachable: Bools  # state
    source: Ints  # edge
    target: Ints
    dated_jumps: Ints  # dated edge, (source, target, timing)
    legs: Legs


@kernel
def build_moves(steps: Steps, graph: Graph, fine: Fineness, first: Ints) -> Floats:
    """The moves of all stages and phases. `first` receives the row at which each begins, and then the end.

    In the result B is the whole discount factor.
    """
    stages, phases = steps.discount.shape
    moves, rows = np.empty((4 * stages * phases, WIDTH)), 0
    for stage in range(stages):
        for phase in range(phases):
            first[stage * phases + phase] = rows
            if steps.length[stage] > 0:
                table = _step(steps, graph, fine, stage, phase)
            else:
                table = _date(steps, graph, fine, stage, phase)
            _discount(table, steps.discount[stage, phase])
            for row in range(len(table)):
                moves = append(moves, rows, table[row : row + 1])
                rows += 1
                if _is_too_skewed(table, row, fine.skew * steps.unit[stage] ** 3):
                    moves = append(moves, rows, table[row : row + 1])
                    rows += 1
                    _split(moves, rows - 2)
    first[stages * phases] = rows
    return moves[:rows]


@subroutine
def _date(steps: Steps, graph: Graph, fine: Fineness, stage: int, phase: int) -> Floats:
    """A life's route through a date has two choices: a jump or none as the period ends, and again after `at` sums."""
    table, rows = np.empty((graph.reachable.size, WIDTH)), 0
    edges, is_paid = graph.source.size, np.empty(graph.legs.state.size, np.bool_)
    for state in range(graph.reachable.size):
        if not graph.reachable[state]:
            continue
        for first in range(NO_JUMP, len(graph.dated_jumps)):
            first_share, middle = _choice(steps, graph, stage, phase, state, PERIOD_JUMP, first)
            if first_share == 0:
                continue
            for second in range(NO_JUMP, len(graph.dated_jumps)):
                second_share, end = _choice(steps, graph, stage, phase, middle, AT_JUMP, second)
                if second_share == 0:
                    continue
                for leg in range(is_paid.size):
                    jump, timing, payee = graph.legs.jump[leg], graph.legs.timing[leg], graph.legs.state[leg]
                    in_state = (timing, payee) in ((ARREARS, state), (AT, middle), (ADVANCE, end))
                    is_paid[leg] = in_state or (jump >= edges and jump - edges in (first, second))
                lump = _lump(steps, graph, fine, stage, phase, is_paid)
                for row in range(len(lump)):
                    lump[row, SOURCE], lump[row, TARGET] = state, end
                    lump[row, P] *= first_share * second_share
                table = append(table, rows, lump)
                rows += len(lump)
    return table[:rows]


@inner
def _choice(
    steps: Steps, graph: Graph, stage: int, phase: int, state: int, timing: int, edge: int
) -> tuple[float, int]:
    """The share of a state that takes a dated edge at this step, or stays with NO_JUMP; and where it then is."""
    leaving = 0.0
    for other in range(len(graph.dated_jumps)):
        if graph.dated_jumps[other, 0] == state and graph.dated_jumps[other, 2] == timing:
            if other == edge:
                return steps.share[stage, edge, phase], steps.forget[stage, graph.dated_jumps[edge, 1]]
            leaving += steps.share[stage, other, phase]
    return (1 - leaving if edge == NO_JUMP and not _is_all(leaving) else 0.0), steps.forget[stage, state]


@subroutine
def _step(steps: Steps, graph: Graph, fine: Fineness, stage: int, phase: int) -> Floats:
    states, length = graph.reachable.size, steps.length[stage]
    exits = np.zeros(states)
    for edge in range(graph.source.size):
        exits[graph.source[edge]] += steps.intensity[stage, edge, phase]
    fastest = 0.0
    for state in range(states):
        fastest = max(fastest, exits[state] + abs(steps.excess[stage, state, phase]))
    time = length / 2
    while fastest * time > fine.jumps:
        time /= 2

    table, rows = np.empty((states + graph.source.size, WIDTH)), 0
    stay, is_paid = np.empty((1, WIDTH)), np.empty(graph.legs.state.size, np.bool_)
    for state in range(states):
        if not graph.reachable[state]:
            continue
        _put_stay(stay, steps, stage, phase, state, exits, time)
        table = append(table, rows, stay)
        rows += 1
        for edge in range(graph.source.size):
            if graph.source[edge] == state and steps.intensity[stage, edge, phase] > 0:
                for leg in range(is_paid.size):
                    is_paid[leg] = graph.legs.jump[leg] == edge
                jump = _lump(steps, graph, fine, stage, phase, is_paid)
                _make_jump(jump, steps, graph, stage, phase, edge, exits, time)
                table = append(table, rows, jump)
                rows += len(jump)

    table, twice = table[:rows], True
    while time < length:
        table = compose(table, table, states, fine, steps.unit[stage], time / 2, 2 * time / length, twice)
        time, twice = 2 * time, False
    return table


@inner
def _put_stay(table: Floats, steps: Steps, stage: int, phase: int, state: int, exits: Floats, time: float) -> None:
    """The move without a jump in a tiny time."""
    excess = steps.excess[stage, state, phase]
    halfway = math.exp(-excess * time / 2)
    paid = halfway * steps.rate[stage, state, phase] * time
    drift = halfway * steps.rate_drift[stage, state, phase] * time
    put(table, 0, state, state, math.exp(-exits[state] * time), paid, drift)
    table[0, B] = math.expm1(-excess * time)


@inner
def _make_jump(
    lump: Floats, steps: Steps, graph: Graph, stage: int, phase: int, edge: int, exits: Floats, time: float
) -> None:
    """Turn an edge's lump sum into the moves that have its jump, and no other, somewhere in a tiny time."""
    state, target = graph.source[edge], graph.target[edge]
    chance = steps.intensity[stage, edge, phase] * time * math.exp(-(exits[state] + exits[target]) * time / 2)
    chance *= 1 + ((exits[state] - exits[target]) * time) ** 2 / 24
    excess, later_excess = steps.excess[stage, state, phase], steps.excess[stage, target, phase]
    rate, later_rate = steps.rate[stage, state, phase], steps.rate[stage, target, phase]
    rates_drift = steps.rate_drift[stage, state, phase] + steps.rate_drift[stage, target, phase]
    halfway = math.exp(-excess * time / 2)
    time_variance = 0.0 if steps.instant[stage, state, phase] else time * time / 12
    for row in range(len(lump)):
        move = lump[row]
        # The change in A and B for each year that the jump comes later.
        slope_a = rate - later_rate + move[DRIFT] - excess * move[A]
        slope_b = later_excess - excess
        move[SOURCE], move[TARGET] = state, target
        move[P] *= chance
        move[A] = halfway * (move[A] + (rate + later_rate) * time / 2)
        move[B] = math.expm1(-(excess + later_excess) * time / 2)
        move[VAR_A] = halfway * halfway * move[VAR_A] + time_variance * slope_a * slope_a
        move[COV] = time_variance * slope_a * slope_b
        move[VAR_B] = time_variance * slope_b * slope_b
        move[DRIFT] = halfway * (move[DRIFT] + rates_drift * time / 2)


@subroutine
def _lump(steps: Steps, graph: Graph, fine: Fineness, stage: int, phase: int, is_paid: Bools) -> Floats:
    """The sum of the legs that are paid together: on an edge, or on one route through a date."""
    lump = np.empty((1, WIDTH))
    _put_amount(lump, 0, 1.0, 0.0, 0.0)
    for leg in range(graph.legs.state.size):
        if not is_paid[leg]:
            continue
        amount, drift = steps.amount[stage, leg, phase], steps.amount_drift[stage, leg, phase]
        chance, table = steps.chance[stage, leg, phase], steps.table[stage, leg, phase]
        if chance <= 0 or (amount == 0 and drift == 0):
            continue
        if table == NO_TABLE and chance >= 1:
            for row in range(len(lump)):
                lump[row, A] += amount
                lump[row, DRIFT] += drift
        else:
            outcomes = _outcomes(steps.pieces, table, chance, amount, drift)
            lump = compose(lump, outcomes, 1, fine, steps.unit[stage], 0.0, _LUMP_SHARE, False)
    return lump


@subroutine
def _outcomes(pieces: Floats, table: int, chance: float, amount: float, drift: float) -> Floats:
    """Of one random payment: nothing, or else its fixed amount or each piece of its random one."""
    count = 1 if table == NO_TABLE else pieces.shape[1]
    outcomes = np.empty((1 + count, WIDTH))
    _put_amount(outcomes, 0, max(1 - chance, 0.0), 0.0, 0.0)
    if table == NO_TABLE:
        _put_amount(outcomes, 1, chance, amount, drift)
        return outcomes
    for piece in range(count):
        probability, mean = pieces[table, piece, PIECE_PROBABILITY], pieces[table, piece, PIECE_MEAN]
        _put_amount(outcomes, piece + 1, chance * probability, amount * mean, drift * mean)
        outcomes[piece + 1, VAR_A] = amount * amount * pieces[table, piece, PIECE_VARIANCE]
    return outcomes


@inner
def _put_amount(table: Floats, row: int, probability: float, amount: float, drift: float) -> None:
    """A lump sum is a table of moves within a single state."""
    put(table, row, 0, 0, probability, amount, drift)


@inner
def _discount(table: Floats, factor: float) -> None:
    for row in range(len(table)):
        table[row, B] = (1 + table[row, B]) * factor
        table[row, COV] *= factor
        table[row, VAR_B] *= factor * factor


@inner
def _is_too_skewed(table: Floats, row: int, negligible_third: float) -> bool:
    third, variance = abs(table[row, THIRD]), table[row, VAR_A]
    return bool(table[row, P] * third > negligible_third and variance > 0 and third > _MOST_SKEW * variance**1.5)


@inner
def _split(table: Floats, row: int) -> None:
    """Turn the two copies of a skewed move, in this row and the next, into two parts with its three moments of A."""
    variance, covariance = table[row, VAR_A], table[row, COV]
    skewness = table[row, THIRD] / variance**1.5
    # The share of the variance that lies between the parts; without skewness, they are the halves of a uniform block.
    between = (skewness**2 + 3) / (skewness**2 + 4)
    tilt = skewness / between**1.5 / 2
    root = math.sqrt(1 + tilt * tilt)
    high = root + tilt if tilt > 0 else 1 / (root - tilt)  # the same number, without cancellation
    for move, score in ((table[row], -1 / high), (table[row + 1], high)):
        shift = score * math.sqrt(between * variance)
        move[P] /= 1 + score * score
        move[A] += shift
        move[B] += shift * covariance / variance
        move[VAR_A] *= 1 - between
        move[COV] *= 1 - between
        move[VAR_B] -= between * covariance**2 / variance
        move[THIRD] = 0.0
