"""Looking up tabulated curves and chains, in plain numpy. `lookup_kernels` does the same for long arrays."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, Ints

# From this many times on, the compiled kernels are worth loading.
MANY_POINTS = 20_000
TAYLOR_TERMS = 11


def pieces(edges: Floats, times: Floats) -> Ints:
    """How many of the increasing `edges` lie at or before each time."""
    return np.searchsorted(edges, times, side="right")


def polynomials(table: Floats, step: float, times: Floats) -> Floats:
    """`sum over n of table[k, n] (t - k step)^n`, where `k step` is the point of the grid nearest to each time `t`."""
    cell = np.maximum(times / step + 0.5, 0).astype(np.int64)
    offset = times - cell * step
    series = table[cell].T
    values = series[-1].copy()
    for term in series[-2::-1]:
        values *= offset
        values += term
    return values
