"""One table of moves followed by another:

    P = P1 P2,   A = A1 + B1 A2,   B = B1 B2,   with the two moves independent.

To keep the result short, moves with a sure A are merged if they are equal, which keeps the atoms. The others are merged
in bins of A, which keeps their moments.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import inner, subroutine
from .moves import (
    COV,
    DRIFT,
    IS_SURE,
    NEGLIGIBLE,
    ORIGIN_A,
    ORIGIN_B,
    SOURCE,
    TARGET,
    THIRD,
    VAR_A,
    VAR_B,
    WIDTH,
    A,
    B,
    Fineness,
    P,
    importance,
    put,
)

_BIN_RANGE = 12.0  # in the logarithm of A
_SURE_DISCOUNT = 1e-12  # a standard deviation of B, over a whole step, that is only rounding
_LARGEST_KEY = 1e15
_SURE_WEIGHT = 1e-30  # of a sure move in the centre of the bins, which are for the others
_HASH_FACTOR = 0x2545F4914F6CDD1D
_BINNED, _ALL_SURE, _AMOUNT_SURE, _KINDS = range(4)  # of keys
_END, _KEY = range(2)  # a slot holds the number of its move's row plus 1, and the move's key
_WEIGHT, _WEIGHTED_A = range(2)


class _Move(NamedTuple):
    a: float
    b: float  # less 1
    var_a: float
    cov: float
    var_b: float
    third: float
    drift: float


class _Merger(NamedTuple):
    moves: Floats  # the result
    slots: Ints  # a hash table of the moves from the state in hand; its length is a power of 2
    centres: Floats  # for each target, the sums that give the centre of its bins
    fine: Fineness
    unit: float
    share: float


@subroutine
def compose(
    first: Floats, second: Floats, states: int, fine: Fineness, unit: float, lag: float, share: float, twice: bool
) -> Floats:
    """`first`, made `lag` earlier, and then `second`, made `lag` later. Both tables are sorted by source.

    The result covers `share` of a step. With `twice`, two jumps weigh double: they could also fall in the same half.
    """
    begin = np.zeros(states + 1, np.int64)  # the rows of `second` at which the sources begin
    for row in range(len(second)):
        begin[int(second[row, SOURCE]) + 1] += 1
    for state in range(states):
        begin[state + 1] += begin[state]
    pairs = 0
    for row in range(len(first)):
        middle = int(first[row, TARGET])
        pairs += begin[middle + 1] - begin[middle]

    bins = 2 * int(_BIN_RANGE * fine.bins) + 3
    most = min(pairs, fine.most_sure + states * bins)  # from one state
    slots = 4
    while slots < 2 * most:
        slots *= 2
    moves = np.empty((min(pairs, states * most), WIDTH))
    merger = _Merger(moves, np.zeros((slots, 2), np.int64), np.empty((states, 2)), fine, unit, share)
    return moves[: _merge_all(merger, first, second, begin, lag, twice)]


@inner
def _merge_all(merger: _Merger, first: Floats, second: Floats, begin: Ints, lag: float, twice: bool) -> int:
    """Take the sources one by one, and return the number of moves."""
    rows = low = 0
    while low < len(first):
        high = low
        while high < len(first) and first[high, SOURCE] == first[low, SOURCE]:
            high += 1
        _find_centres(merger.centres, first[low:high], second, begin)
        end = _merge_pairs(merger, rows, first[low:high], second, begin, lag, twice)
        _sums_to_moments(merger.moves[rows:end])
        rows, low = end, high
    return rows


@inner
def _find_centres(centres: Floats, first: Floats, second: Floats, begin: Ints) -> None:
    for target in range(len(centres)):
        centres[target, _WEIGHT] = centres[target, _WEIGHTED_A] = 0.0
    for i in range(len(first)):
        middle = int(first[i, TARGET])
        for j in range(begin[middle], begin[middle + 1]):
            weight, target = first[i, P] * second[j, P], int(second[j, TARGET])
            if first[i, VAR_A] + second[j, VAR_A] <= 0:
                weight *= _SURE_WEIGHT
            centres[target, _WEIGHT] += weight
            centres[target, _WEIGHTED_A] += weight * (first[i, A] + (1 + first[i, B]) * second[j, A])


@inner
def _merge_pairs(
    merger: _Merger, opening: int, first: Floats, second: Floats, begin: Ints, lag: float, twice: bool
) -> int:
    """Sum the pairs that begin in one state into the rows from `opening` on, and return the end of those rows."""
    moves, slots, rows, sure_rows = merger.moves, merger.slots, opening, 0
    same, per_unit = merger.fine.same * merger.unit, 1 / merger.unit
    for i in range(len(first)):
        middle = int(first[i, TARGET])
        for j in range(begin[middle], begin[middle + 1]):
            p, target = first[i, P] * second[j, P], int(second[j, TARGET])
            if twice and i > 0 and j > begin[middle]:  # a state's first move is to stay
                p *= 2
            move = _chain(first[i], second[j], lag)
            if importance(p, move.a * per_unit) < NEGLIGIBLE * merger.share:
                continue

            sure = move.var_a <= (same * merger.share) ** 2 and abs(move.a) < _LARGEST_KEY * same
            key = slot = 0
            if sure:
                key = _sure_key(merger, move, target)
                slot = _find_slot(slots, key, opening)
                sure = slots[slot, _END] > opening or sure_rows < merger.fine.most_sure
            if not sure:
                key = _bin_key(merger, move, target)
                slot = _find_slot(slots, key, opening)
            if slots[slot, _END] <= opening:
                put(moves, rows, int(first[i, SOURCE]), target, 0.0, 0.0, 0.0)
                moves[rows, ORIGIN_A], moves[rows, ORIGIN_B], moves[rows, IS_SURE] = move.a, move.b, sure
                rows += 1
                sure_rows += sure
                slots[slot, _END], slots[slot, _KEY] = rows, key
            _add(moves[slots[slot, _END] - 1], p, move)
    return rows


@inner
def _chain(one: Floats, two: Floats, lag: float) -> _Move:
    """The moments of A1 + B1 A2 and B1 B2. The third leaves out the randomness of B1, which is small."""
    a1, b1 = one[A] - lag * one[DRIFT], 1 + one[B]
    a2, b2 = two[A] + lag * two[DRIFT], 1 + two[B]
    return _Move(
        a=a1 + b1 * a2,
        b=one[B] + b1 * two[B],
        var_a=one[VAR_A] + 2 * a2 * one[COV] + (a2 * a2 + two[VAR_A]) * one[VAR_B] + b1 * b1 * two[VAR_A],
        cov=b2 * one[COV] + (a2 * b2 + two[COV]) * one[VAR_B] + b1 * b1 * two[COV],
        var_b=(b2 * b2 + two[VAR_B]) * one[VAR_B] + b1 * b1 * two[VAR_B],
        third=one[THIRD] + b1 * b1 * b1 * two[THIRD],
        drift=one[DRIFT] + b1 * two[DRIFT],
    )


@inner
def _sure_key(merger: _Merger, move: _Move, target: int) -> int:
    amount = math.floor(move.a / (merger.fine.same * merger.unit) + 0.5)
    kind = _ALL_SURE if move.var_b <= (_SURE_DISCOUNT * merger.share) ** 2 else _AMOUNT_SURE
    return (_KINDS * amount + kind) * len(merger.centres) + target


@inner
def _bin_key(merger: _Merger, move: _Move, target: int) -> int:
    centre = merger.centres[target, _WEIGHTED_A] / merger.centres[target, _WEIGHT]
    z, number = (move.a - centre) / merger.unit, 0
    if 2 * abs(z) * merger.fine.bins >= 1:  # the middle bin needs no logarithm
        number = int(math.copysign(min(math.log1p(abs(z)), _BIN_RANGE) * merger.fine.bins + 0.5, z))
    return (_KINDS * number + _BINNED) * len(merger.centres) + target


@inner
def _find_slot(slots: Ints, key: int, opening: int) -> int:
    """That of this key, or a free one. A slot of an earlier state, whose rows end by `opening`, is free again."""
    mask = len(slots) - 1
    slot = ((key * _HASH_FACTOR) >> 32) & mask
    while slots[slot, _END] > opening and slots[slot, _KEY] != key:
        slot = (slot + 1) & mask
    return slot


@inner
def _add(sums: Floats, p: float, move: _Move) -> None:
    a, b = move.a - sums[ORIGIN_A], move.b - sums[ORIGIN_B]
    sums[P] += p
    sums[A] += p * a
    sums[B] += p * b
    sums[VAR_A] += p * (move.var_a + a * a)
    sums[COV] += p * (move.cov + a * b)
    sums[VAR_B] += p * (move.var_b + b * b)
    sums[THIRD] += p * (move.third + a * (3 * move.var_a + a * a))
    sums[DRIFT] += p * move.drift


@inner
def _sums_to_moments(moves: Floats) -> None:
    """For the moves from one state."""
    total = 0.0
    for row in range(len(moves)):
        total += moves[row, P]
    for row in range(len(moves)):
        move = moves[row]
        weight = 1.0 / move[P]
        a, b, square = move[A] * weight, move[B] * weight, move[VAR_A] * weight
        move[P] /= total  # or rounding errors would double with the time
        move[A] = move[ORIGIN_A] + a
        move[B] = move[ORIGIN_B] + b
        move[VAR_B] = max(move[VAR_B] * weight - b * b, 0.0)
        move[DRIFT] *= weight
        if move[IS_SURE]:
            move[VAR_A] = move[COV] = move[THIRD] = 0.0
        else:
            move[VAR_A] = max(square - a * a, 0.0)
            move[COV] = move[COV] * weight - a * b
            move[THIRD] = move[THIRD] * weight - 3 * a * square + 2 * a * a * a
