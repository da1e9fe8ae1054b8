"""Runge-Kutta methods with error estimates.

The rows of a tableau are the stages, the weights and two error estimates. Its last column holds the nodes.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from ....numerics.arrays import Floats
from ....numerics.dormand_prince import FIFTH_ORDER_ERROR, NODES, STAGES, THIRD_ORDER_ERROR, WEIGHTS


@cache
def runge_kutta(dates_a_year: float) -> Floats:
    """Dormand and Prince's method of order 8; or, where dates keep the steps short, Cash and Karp's of order 5."""
    if dates_a_year < 12:
        rows = np.vstack([STAGES, WEIGHTS, FIFTH_ORDER_ERROR, THIRD_ORDER_ERROR])
        return np.column_stack([rows, np.pad(NODES, (0, 3))])
    stages = [
        [],
        [1 / 5],
        [3 / 40, 9 / 40],
        [3 / 10, -9 / 10, 6 / 5],
        [-11 / 54, 5 / 2, -70 / 27, 35 / 27],
        [1631 / 55296, 175 / 512, 575 / 13824, 44275 / 110592, 253 / 4096],
    ]
    fifth = np.array([37 / 378, 0, 250 / 621, 125 / 594, 0, 512 / 1771])
    fourth = np.array([2825 / 27648, 0, 18575 / 48384, 13525 / 55296, 277 / 14336, 1 / 4])
    rows = np.vstack([*(row + [0.0] * (6 - len(row)) for row in stages), fifth, fifth - fourth, np.zeros(6)])
    return np.column_stack([rows, rows.sum(axis=1)])
