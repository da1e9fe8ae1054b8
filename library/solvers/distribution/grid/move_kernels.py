"""What can happen in one step of time, in one interest phase, as a short table of *moves*.

A move goes from one state to another with probability P, and turns the value x at the step's end into A + B x at its
start. It stands for a group of paths, so it holds the means, variances and covariance of A and B, and the third central
moment of A. The table for a tiny time has at most one jump; composing it with itself doubles the time. The work thus
grows only with the logarithm of the intensities.

After each composition, moves with a sure A are merged only if they are equal, which keeps the atoms. The others are
merged in bins of A. DRIFT is the change in A for each year that the move is put off.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ....numerics.arrays import Bools, Floats, Ints
from ....numerics.compiling import inner, kernel, subroutine
from ....numerics.tolerances import INSTANT
from ....rules.timing import ARREARS

# B is held as B - 1, which a tiny time does not round away.
SOURCE, TARGET, P, A, B, VAR_A, COV, VAR_B, THIRD, DRIFT = range(10)
_ORIGIN_A, _ORIGIN_B, _WIDTH = 10, 11, 12
_NEGLIGIBLE = 1e-16
_FAR = 0.03  # beyond 1 / _FAR units, a small probability counts for its share of the variance
_MOST_SKEW = 0.55  # about that of a triangle, the most that one block can show
_BIN_RANGE = 12.0  # in the logarithm of A
# A kernel is compiled anew for each Python constant that it is passed, but not for these.
_int: Any = np.int64
_bool: Any = np.bool_


class Steps(NamedTuple):
    """The stages' coefficients. Their first axis is the stage and their last the phase.

    Money is discounted to the stage's start at one state's force, and `excess` is each state's force above that.
    """

    length: Floats  # 0 for a date
    forget: Ints  # state
    unit: Floats  # the money in which bins are measured
    discount: Floats
    excess: Floats  # state
    rate: Floats  # state
    rate_drift: Floats
    intensity: Floats  # edge
    amount: Floats  # leg
    amount_drift: Floats
    chance: Floats
    table: Ints  # of `pieces`, or -1
    pieces: Floats  # table, piece, (probability, mean, variance)


class Graph(NamedTuple):
    reachable: Bools
    source: Ints
    target: Ints
    legs: Ints  # rows of (state, timing, family, edge)


class Fineness(NamedTuple):
    bins: float  # for each unit near the mean; further out they widen in proportion
    same: float  # values this many units apart are one value
    most_sure: int  # moves from one state
    jumps: float  # expected in the tiny time
    skew: float  # a third moment, in units, that is too small to matter


@inner
def _put(table: Floats, row: int, source: int, target: int, probability: float, amount: float, drift: float) -> None:
    for column in range(_WIDTH):
        table[row, column] = 0.0
    table[row, SOURCE], table[row, TARGET], table[row, P] = source, target, probability
    table[row, A], table[row, DRIFT] = amount, drift


@subroutine
def _append(table: Floats, rows: int, more: Floats) -> Floats:
    """Write `more` after the first `rows`, into a larger table if need be."""
    result = table if rows + len(more) <= len(table) else np.empty((2 * (rows + len(more)), _WIDTH))
    for row in range(0 if len(result) > len(table) else rows, rows + len(more)):
        for column in range(_WIDTH):
            result[row, column] = table[row, column] if row < rows else more[row - rows, column]
    return result


@inner
def _centre_sums(table: Floats, row: int, sure: bool) -> None:
    """Turn a row of weighted sums about its origin into moments."""
    weight = 1.0 / table[row, P]
    a, b, square = table[row, A] * weight, table[row, B] * weight, table[row, VAR_A] * weight
    table[row, A], table[row, B] = table[row, _ORIGIN_A] + a, table[row, _ORIGIN_B] + b
    table[row, VAR_A] = 0.0 if sure else max(square - a * a, 0.0)
    table[row, COV] = 0.0 if sure else table[row, COV] * weight - a * b
    table[row, THIRD] = 0.0 if sure else table[row, THIRD] * weight - 3 * a * square + 2 * a * a * a
    table[row, VAR_B] = max(table[row, VAR_B] * weight - b * b, 0.0)
    table[row, DRIFT] *= weight


@subroutine
def _compose(
    first: Floats, second: Floats, states: int, fine: Fineness, unit: float, lag: float, share: float, twice: bool
) -> Floats:
    """`first`, made `lag` earlier, and then `second`, made `lag` later. Both tables are sorted by source.

    The result covers `share` of a step. With `twice`, two jumps weigh double: they could also fall in the same half.
    """
    begin = np.zeros(states + 1, np.int64)
    for j in range(len(second)):
        begin[int(second[j, SOURCE]) + 1] += 1
    for state in range(states):
        begin[state + 1] += begin[state]
    pairs = 0
    for i in range(len(first)):
        pairs += begin[int(first[i, TARGET]) + 1] - begin[int(first[i, TARGET])]
    most = min(pairs, fine.most_sure + states * (2 * int(_BIN_RANGE * fine.bins) + 3))
    out, size = np.empty((min(pairs, states * most), _WIDTH)), 4
    while size < 2 * most:
        size *= 2
    slots, totals = np.zeros(2 * size, np.int64), np.empty(2 * states)  # a hash table of (row + 1, key)
    same, far, rows, low = fine.same * unit, _FAR / unit, 0, 0
    while low < len(first):
        high, opening, sure_rows = low, rows, 0
        for index in range(2 * states):
            totals[index] = 0.0
        while high < len(first) and first[high, SOURCE] == first[low, SOURCE]:
            for j in range(begin[int(first[high, TARGET])], begin[int(first[high, TARGET]) + 1]):
                p, target = first[high, P] * second[j, P], int(second[j, TARGET])
                p *= 1.0 if first[high, VAR_A] + second[j, VAR_A] > 0 else 1e-30  # bins centre on what is not sure
                totals[2 * target] += p
                totals[2 * target + 1] += p * (first[high, A] + (1 + first[high, B]) * second[j, A])
            high += 1
        for i in range(low, high):
            middle = int(first[i, TARGET])
            a1, b1, c1, vb1 = first[i, A] - lag * first[i, DRIFT], 1 + first[i, B], first[i, COV], first[i, VAR_B]
            for j in range(begin[middle], begin[middle + 1]):
                p = first[i, P] * second[j, P] * (2.0 if twice and i > low and j > begin[middle] else 1.0)
                target, a2, b2 = int(second[j, TARGET]), second[j, A] + lag * second[j, DRIFT], 1 + second[j, B]
                va2, c2, vb2 = second[j, VAR_A], second[j, COV], second[j, VAR_B]
                a, b = a1 + b1 * a2, first[i, B] + b1 * second[j, B]
                if p * (1 + (a * far) ** 2) < _NEGLIGIBLE * share:
                    continue
                va = first[i, VAR_A] + 2 * a2 * c1 + (a2 * a2 + va2) * vb1 + b1 * b1 * va2
                vb = (b2 * b2 + vb2) * vb1 + b1 * b1 * vb2
                sure = va <= (same * share) ** 2 and abs(a) < 1e15 * same
                while True:
                    if sure:
                        key = 3 * math.floor(a / same + 0.5) + (1 if vb <= (1e-12 * share) ** 2 else 2)
                    else:
                        z = (a - totals[2 * target + 1] / totals[2 * target]) / unit
                        place = 0.0 if 2 * abs(z) * fine.bins < 1 else min(math.log1p(abs(z)), _BIN_RANGE)
                        key = 3 * int(math.copysign(place * fine.bins + 0.5, z))
                    key = key * states + target
                    slot = ((key * 0x2545F4914F6CDD1D) >> 32) & (size - 1)
                    while slots[2 * slot] > opening and slots[2 * slot + 1] != key:
                        slot = (slot + 1) & (size - 1)
                    if slots[2 * slot] > opening or not sure or sure_rows < fine.most_sure:
                        break
                    sure = False
                if slots[2 * slot] <= opening:
                    _put(out, rows, int(first[i, SOURCE]), target, 0.0, 0.0, 0.0)
                    out[rows, _ORIGIN_A], out[rows, _ORIGIN_B] = a, b
                    rows, sure_rows = rows + 1, sure_rows + sure
                    slots[2 * slot], slots[2 * slot + 1] = rows, key
                row = slots[2 * slot] - 1
                a, b = a - out[row, _ORIGIN_A], b - out[row, _ORIGIN_B]
                out[row, P] += p
                out[row, A] += p * a
                out[row, B] += p * b
                out[row, VAR_A] += p * (va + a * a) if not sure else -p
                out[row, COV] += p * (b2 * c1 + (a2 * b2 + c2) * vb1 + b1 * b1 * c2 + a * b)
                out[row, VAR_B] += p * (vb + b * b)
                out[row, THIRD] += p * (first[i, THIRD] + b1 * b1 * b1 * second[j, THIRD] + a * (3 * va + a * a))
                out[row, DRIFT] += p * (first[i, DRIFT] + b1 * second[j, DRIFT])
        total = 0.0
        for row in range(opening, rows):
            total += out[row, P]
        for row in range(opening, rows):
            _centre_sums(out, row, out[row, VAR_A] < 0)
            out[row, P] /= total  # or rounding errors would double with the time
        low = high
    return out[:rows]


@subroutine
def _lump(steps: Steps, graph: Graph, fine: Fineness, stage: int, phase: int, state: int, edge: int) -> Floats:
    """The sum paid on an edge or, if that is -1, on a date to a life in `state`."""
    lump = np.empty((1, _WIDTH))
    _put(lump, 0, _int(0), _int(0), 1.0, 0.0, 0.0)
    for leg in range(len(graph.legs)):
        payee = state if graph.legs[leg, 1] <= ARREARS else steps.forget[stage, state]
        amount, chance = steps.amount[stage, leg, phase], steps.chance[stage, leg, phase]
        drift, table = steps.amount_drift[stage, leg, phase], steps.table[stage, leg, phase]
        if graph.legs[leg, 0] != payee or graph.legs[leg, 3] != edge or chance <= 0 or (amount == 0 and drift == 0):
            continue
        if table < 0 and chance >= 1:
            for row in range(len(lump)):
                lump[row, A] += amount
                lump[row, DRIFT] += drift
            continue
        own = np.empty((2 if table < 0 else 1 + steps.pieces.shape[1], _WIDTH))
        _put(own, 0, _int(0), _int(0), max(1 - chance, 0.0), 0.0, 0.0)
        for row in range(1, len(own)):
            p, size = (1.0, 1.0) if table < 0 else (steps.pieces[table, row - 1, 0], steps.pieces[table, row - 1, 1])
            _put(own, row, _int(0), _int(0), chance * p, amount * size, drift * size)
            own[row, VAR_A] = 0.0 if table < 0 else amount * amount * steps.pieces[table, row - 1, 2]
        lump = _compose(lump, own, _int(1), fine, steps.unit[stage], 0.0, 1e-3, _bool(False))
    return lump


@subroutine
def _date(steps: Steps, graph: Graph, fine: Fineness, stage: int, phase: int) -> Floats:
    table, rows = np.empty((graph.reachable.size, _WIDTH)), _int(0)
    for state in range(graph.reachable.size):
        if graph.reachable[state]:
            lump = _lump(steps, graph, fine, stage, phase, state, _int(-1))
            for row in range(len(lump)):
                lump[row, SOURCE], lump[row, TARGET] = state, steps.forget[stage, state]
            table, rows = _append(table, rows, lump), rows + len(lump)
    return table[:rows]


@subroutine
def _interval(steps: Steps, graph: Graph, fine: Fineness, stage: int, phase: int) -> Floats:
    states, length = graph.reachable.size, steps.length[stage]
    exits, fastest = np.zeros(states), 0.0
    for edge in range(graph.source.size):
        exits[graph.source[edge]] += steps.intensity[stage, edge, phase]
    for state in range(states):
        fastest = max(fastest, exits[state] + abs(steps.excess[stage, state, phase]))
    time = length / 2
    while fastest * time > fine.jumps:
        time /= 2
    table, rows = np.empty((states + graph.source.size, _WIDTH)), _int(0)
    for state in range(states):
        if not graph.reachable[state]:
            continue
        excess, rate = steps.excess[stage, state, phase], steps.rate[stage, state, phase]
        half, drift = math.exp(-excess * time / 2), steps.rate_drift[stage, state, phase]
        stay = np.empty((1, _WIDTH))
        _put(stay, 0, state, state, math.exp(-exits[state] * time), half * rate * time, half * drift * time)
        stay[0, B] = math.expm1(-excess * time)
        table, rows = _append(table, rows, stay), rows + 1
        for edge in range(graph.source.size):
            target, intensity = graph.target[edge], steps.intensity[stage, edge, phase]
            if graph.source[edge] != state or intensity <= 0:
                continue
            lump = _lump(steps, graph, fine, stage, phase, state, edge)
            later_excess, later_rate = steps.excess[stage, target, phase], steps.rate[stage, target, phase]
            # The chance of this jump and no other.
            chance = intensity * time * math.exp(-(exits[state] + exits[target]) * time / 2)
            chance *= 1 + ((exits[state] - exits[target]) * time) ** 2 / 24
            smear = 0.0 if exits[state] >= INSTANT else time * time / 12  # the variance of the jump's time
            for row in range(len(lump)):
                slope_a = rate - later_rate + lump[row, DRIFT] - excess * lump[row, A]
                slope_b = later_excess - excess
                lump[row, SOURCE], lump[row, TARGET], lump[row, P] = state, target, chance * lump[row, P]
                lump[row, A] = half * (lump[row, A] + (rate + later_rate) * time / 2)
                lump[row, B] = math.expm1(-(excess + later_excess) * time / 2)
                lump[row, VAR_A] = half * half * lump[row, VAR_A] + smear * slope_a * slope_a
                lump[row, COV], lump[row, VAR_B] = smear * slope_a * slope_b, smear * slope_b * slope_b
                lump[row, DRIFT] = half * (
                    lump[row, DRIFT] + (drift + steps.rate_drift[stage, target, phase]) * time / 2
                )
            table, rows = _append(table, rows, lump), rows + len(lump)
    table, twice = table[:rows], _bool(True)
    while time < length:
        table = _compose(table, table, states, fine, steps.unit[stage], time / 2, 2 * time / length, twice)
        time, twice = 2 * time, _bool(False)
    return table


@subroutine
def _split(table: Floats, row: int) -> None:
    """Turn a skewed move into two, in this row and the next, with the same three moments of A."""
    variance = table[row, VAR_A]
    skewness = table[row, THIRD] / variance**1.5
    between = (skewness**2 + 3) / (skewness**2 + 4)  # without skewness, the two halves of a uniform block
    tilt = skewness / between**1.5 / 2
    high = math.sqrt(1 + tilt * tilt) + tilt if tilt > 0 else 1 / (math.sqrt(1 + tilt * tilt) - tilt)
    for part in range(1, -1, -1):
        score = high if part else -1 / high
        shift = score * math.sqrt(between * variance)
        for column in range(_WIDTH):
            table[row + part, column] = table[row, column]
        table[row + part, P] /= 1 + score * score
        table[row + part, A] += shift
        table[row + part, B] += shift * table[row, COV] / variance
        table[row + part, VAR_B] -= between * table[row, COV] ** 2 / variance
        table[row + part, THIRD] = 0.0
        table[row + part, COV] *= 1 - between
        table[row + part, VAR_A] *= 1 - between


@kernel
def build_moves(steps: Steps, graph: Graph, fine: Fineness, first: Ints) -> Floats:
    """The moves of all stages and phases. `first` receives the row at which each begins, and then the end.

    In the result B is the whole discount factor.
    """
    stages, phases = steps.discount.shape
    moves, rows, spare = np.empty((4 * stages * phases, _WIDTH)), _int(0), np.zeros((1, _WIDTH))
    for stage in range(stages):
        for phase in range(phases):
            first[stage * phases + phase] = rows
            if steps.length[stage] > 0:
                table = _interval(steps, graph, fine, stage, phase)
            else:
                table = _date(steps, graph, fine, stage, phase)
            discount = steps.discount[stage, phase]
            for row in range(len(table)):
                table[row, B] = (1 + table[row, B]) * discount
                table[row, COV] *= discount
                table[row, VAR_B] *= discount * discount
                moves, rows = _append(moves, rows, table[row : row + 1]), rows + 1
                third, variance = abs(table[row, THIRD]), table[row, VAR_A]
                matters = table[row, P] * third > fine.skew * steps.unit[stage] ** 3
                if matters and variance > 0 and third > _MOST_SKEW * variance**1.5:
                    moves, rows = _append(moves, rows, spare), rows + 1
                    _split(moves, rows - 2)
    first[stages * phases] = rows
    return moves[:rows]
