"""Random amounts of mean 1, cut into pieces that each have a probability, a mean and a variance."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import special

from ....numerics.arrays import Floats, Ints
from ....rules.amounts import FIXED, GAMMA

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_LOWEST_SCORE, _HIGHEST_SCORE = -6.0, 8.0
_MOST_SHAPES = 64


@lru_cache(maxsize=512)
def _pieces(family: int, shape: float, count: int) -> Floats:
    """Cut at even steps of the normal score, which reaches far into the tail."""
    edges = np.linspace(_LOWEST_SCORE, _HIGHEST_SCORE + (0.0 if family == GAMMA else min(shape, 4.0)), count + 1)
    score = (edges[1:] + edges[:-1])[:, None] / 2 + (edges[1] - edges[0]) / 2 * _NODES
    weight = _WEIGHTS * np.exp(-(score**2) / 2)
    weight /= weight.sum()
    amount = special.gammainccinv(shape, special.ndtr(-score)) if family == GAMMA else np.exp(shape * score)
    amount /= max((weight * amount).sum(), 1e-300)
    probability = weight.sum(axis=1)
    mean = (weight * amount).sum(axis=1) / probability
    return np.column_stack([probability, mean, (weight * (amount - mean[:, None]) ** 2).sum(axis=1) / probability])


def amount_pieces(families: Ints, shapes: Floats, count: int) -> tuple[Floats, Ints]:
    """The tables of pieces, and the table for each of `shapes` (by stage, leg and phase), or -1 for a fixed amount."""
    tables: list[Floats] = []
    table = np.full(shapes.shape, -1)
    for leg in np.flatnonzero(families != FIXED):
        own = shapes[:, leg]
        if np.unique(own).size > _MOST_SHAPES:
            # A shape that moves with time is rounded, the more finely the more pieces there are.
            own = np.exp(np.round(np.log(own.clip(1e-12)) * 4 * count) / (4 * count))
        distinct, position = np.unique(own, return_inverse=True)
        random = distinct > 0
        table[:, leg] = np.where(random, len(tables) + np.cumsum(random) - 1, -1)[position.reshape(own.shape)]
        tables += [_pieces(int(families[leg]), float(shape), count) for shape in distinct[random]]
    return np.array(tables).reshape(-1, count, 3), table
