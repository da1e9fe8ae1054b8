"""The laws of amounts. An amount is its mean times a variable X with mean 1, which has a family and a shape.

The shape of a gamma variable is its usual one, and that of a lognormal variable the standard deviation of its log.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..numerics.arrays import Floats

FIXED, GAMMA, LOGNORMAL = 0, 1, 2

SHAPE_NAMES = {FIXED: "spread", GAMMA: "shape", LOGNORMAL: "spread"}
LOWEST_SHAPES = {FIXED: 0.0, GAMMA: 1e-12, LOGNORMAL: 0.0}

_NORMAL_SCORES = np.linspace(-9.0, 9.0, 181)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL_SCORES**2) / 2) / np.exp(-(_NORMAL_SCORES**2) / 2).sum()


def moment_growth(family: int, shape: Any, order: int) -> Any:
    """E[X^(order + 1)] / E[X^order]."""
    if family == GAMMA:
        return 1.0 + order / shape
    if family == LOGNORMAL:
        return np.exp(order * shape * shape)
    return 1.0


def generating_function(family: int, shape: Floats, argument: Floats) -> Floats:
    """E[exp(argument X)], which may be inf."""
    if family == FIXED:
        return np.exp(argument)
    shape = np.where(argument == 0, 1.0, shape)
    with np.errstate(all="ignore"):
        if family == GAMMA:
            return np.where(argument < shape, np.exp(-shape * np.log1p(-argument / shape)), np.inf)
        values = at_score(family, shape[..., None], _NORMAL_SCORES)
        return np.where((argument > 0) & (shape > 0), np.inf, np.exp(argument[..., None] * values) @ _NORMAL_WEIGHTS)


def at_score(family: int, shape: Any, score: Floats) -> Floats:
    """The quantile of a random X at the level where a standard normal variable has this `score`."""
    from scipy import special

    if family == GAMMA:
        return np.asarray(special.gammainccinv(shape, special.ndtr(-score)) / shape)
    return np.asarray(np.exp(shape * (score - shape / 2)))


def draw(random: np.random.Generator, family: int, shape: Any) -> Any:
    """One X, or one for each of an array of shapes."""
    if family == GAMMA:
        return random.gamma(shape, 1.0 / shape)
    if family == LOGNORMAL:
        return random.lognormal(-shape * shape / 2, shape)
    return 1.0
