"""What can happen in a stretch of time, in one interest phase, as a short table of *moves*.

A move goes from one state to another with probability P, and turns the value x at the stretch's end into A + B x at its
start. It stands for a group of paths, so it holds the means, variances and covariance of A and B, and the third central
moment of A. DRIFT is the change in A for each year that the move is put off.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Floats
from ....numerics.compiling import inner, subroutine

# While tables are composed, B is held as B - 1, which a tiny time does not round away.
SOURCE, TARGET, P, A, B, VAR_A, COV, VAR_B, THIRD, DRIFT = range(10)
# While a move is being merged from others: the A and B about which its sums are taken, and whether its A is sure.
ORIGIN_A, ORIGIN_B, IS_SURE = range(10, 13)
WIDTH = 13

NEGLIGIBLE = 1e-16  # an `importance`
FAR = 0.03  # beyond 1 / FAR units, a small probability counts for its share of the variance


class Fineness(NamedTuple):
    """How closely the moves follow the paths. Money is measured in *units*, about half a standard deviation."""

    bins: float  # for each unit near the mean; further out they widen in proportion
    same: float  # values this many units apart are one value
    most_sure: int  # moves from one state
    jumps: float  # expected in the tiny time from which a step is doubled
    skew: float  # a third moment, in units, that is too small to matter


@inner
def importance(probability: float, z: float) -> float:
    """Of a probability that lies z units out."""
    return probability * (1 + (FAR * z) ** 2)


@inner
def put(table: Floats, row: int, source: int, target: int, probability: float, amount: float, drift: float) -> None:
    """Write a move that pays a sure amount and does not discount."""
    for column in range(WIDTH):
        table[row, column] = 0.0
    table[row, SOURCE] = source
    table[row, TARGET] = target
    table[row, P] = probability
    table[row, A] = amount
    table[row, DRIFT] = drift


@subroutine
def append(table: Floats, rows: int, more: Floats) -> Floats:
    """Write `more` after the first `rows`, into a larger table if need be."""
    if rows + len(more) > len(table):
        larger = np.empty((2 * (rows + len(more)), WIDTH))
        _copy(table, rows, larger, 0)
        table = larger
    _copy(more, len(more), table, rows)
    return table


@inner
def _copy(source: Floats, rows: int, target: Floats, offset: int) -> None:
    for row in range(rows):
        for column in range(WIDTH):
            target[offset + row, column] = source[row, column]
