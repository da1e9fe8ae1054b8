"""Random amounts of mean 1, cut into pieces that each have a probability, a mean and a variance."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ....numerics.arrays import Floats, Ints
from ....rules.amounts import FIXED, GAMMA, LOGNORMAL, LOWEST_SHAPES, at_score

NO_TABLE = -1
PIECE_PROBABILITY, PIECE_MEAN, PIECE_VARIANCE = range(3)

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_LOWEST_SCORE, _HIGHEST_SCORE = -6.0, 8.0
_MOST_EXTRA_SCORE = 4.0
_MOST_SHAPES = 64
_UNDERFLOW = 1e-300


@lru_cache(maxsize=512)
def _pieces(family: int, shape: float, count: int) -> Floats:
    """Cut at even steps of the normal score, which reaches far into the tail."""
    highest = _HIGHEST_SCORE
    if family == LOGNORMAL:  # its mean comes from scores near its shape
        highest += min(shape, _MOST_EXTRA_SCORE)
    edges = np.linspace(_LOWEST_SCORE, highest, count + 1)
    score = (edges[1:] + edges[:-1])[:, None] / 2 + (edges[1] - edges[0]) / 2 * _NODES
    weight = _WEIGHTS * np.exp(-(score**2) / 2)
    weight /= weight.sum()
    amount = at_score(family, shape, score)
    amount /= max((weight * amount).sum(), _UNDERFLOW)
    probability = weight.sum(axis=1)
    mean = (weight * amount).sum(axis=1) / probability
    variance = (weight * (amount - mean[:, None]) ** 2).sum(axis=1) / probability
    return np.column_stack([probability, mean, variance])


def amount_pieces(families: Ints, shapes: Floats, count: int) -> tuple[Floats, Ints]:
    """The tables of pieces, and the table for each of `shapes` (by stage, leg and phase): NO_TABLE if it is fixed."""
    tables: list[Floats] = []
    table = np.full(shapes.shape, NO_TABLE)
    for leg in np.flatnonzero(families != FIXED):
        own = shapes[:, leg]
        if np.unique(own).size > _MOST_SHAPES:
            # A shape that moves with time is rounded, the more finely the more pieces there are.
            own = np.exp(np.round(np.log(own.clip(LOWEST_SHAPES[GAMMA])) * 4 * count) / (4 * count))
        distinct, position = np.unique(own, return_inverse=True)
        random = distinct > 0
        numbers = np.where(random, len(tables) + np.cumsum(random) - 1, NO_TABLE)
        table[:, leg] = numbers[position.reshape(own.shape)]
        tables += [_pieces(int(families[leg]), float(shape), count) for shape in distinct[random]]
    return np.array(tables).reshape(-1, count, 3), table
