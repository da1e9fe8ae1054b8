"""The functions of `lookups`, compiled: a book of policies makes about a billion such look-ups."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiling import kernel
from .lookups import TAYLOR_TERMS


@kernel
def pieces(edges: Floats, times: Floats) -> Ints:
    """`searchsorted(edges, times, side="right")`, in a step or two where the edges are about evenly spaced."""
    found = np.zeros(times.size, np.int64)
    count = edges.size
    if count == 0:
        return found
    density = count / edges[-1]
    for n in range(times.size):
        time = times[n]
        if not time < edges[-1]:
            found[n] = count
        elif time >= edges[0]:
            guess = min(max(int(time * density), 1), count - 1)
            if edges[guess - 1] <= time:
                low, high = guess, count - 1
            else:
                low, high = 1, guess - 1
            if time < edges[low]:
                high = low
            while low < high:
                middle = (low + high) // 2
                if edges[middle] <= time:
                    low = middle + 1
                else:
                    high = middle
            found[n] = low
    return found


@kernel
def polynomials(table: Floats, step: float, times: Floats) -> Floats:
    """`sum over n of table[k, n] (t - k step)^n`, where `k step` is the point of the grid nearest to each time `t`."""
    values = np.empty(times.size)
    last = table.shape[0] - 1.0
    density = 1.0 / step
    for n in range(times.size):
        place = times[n] * density + 0.5
        cell = np.uint64(min(place, last)) if place > 0.0 else np.uint64(0)
        x = times[n] - cell * step
        square = x * x
        # Even and odd powers apart, to halve the chain of dependent operations.
        even, odd = table[cell, TAYLOR_TERMS - 1], 0.0
        for power in range(TAYLOR_TERMS - 3, -1, -2):
            even = even * square + table[cell, power]
            odd = odd * square + table[cell, power + 1]
        values[n] = even + x * odd
    return values
