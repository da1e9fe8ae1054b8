"""Gauss and Legendre's nodes on [0, 1], with the integrals of the polynomial through them."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from ...numerics.arrays import Floats


class Rule(NamedTuple):
    """L_j is the polynomial that is 1 at node j, and 0 at the others."""

    nodes: Floats
    weights: Floats
    so_far: Floats  # i, j: the integral of L_j from where travel begins to node i
    at_start: Floats  # L_j(0)
    leading: Floats  # the highest coefficient of L_j
    settled: float  # a change, beside the largest value, that ends an iteration: far below the rule's own error


@cache
def rule_of(count: int, *, backward: bool = False) -> Rule:
    x, weights = legendre.leggauss(count)
    series = np.linalg.inv(legendre.legvander(x, count - 1))
    so_far = legendre.legval(x, legendre.legint(series, lbnd=-1)).T / 2
    nodes = (1 + x) / 2
    leading = 1 / (nodes[:, None] - nodes + np.eye(count)).prod(axis=1)
    so_far = np.ascontiguousarray(weights / 2 - so_far if backward else so_far)
    return Rule(nodes, weights / 2, so_far, legendre.legval(-1.0, series), leading, 10.0 ** -(count + 5))


def interpolation(count: int, points: Floats) -> Floats:
    """L_j at each of the points in [0, 1]; the axes are point, j."""
    at_nodes = legendre.legvander(2 * rule_of(count).nodes - 1, count - 1)
    return np.asarray(legendre.legvander(2 * points - 1, count - 1) @ np.linalg.inv(at_nodes))
