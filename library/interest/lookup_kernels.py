"""Compiled look-ups for curves and chains, which a book of policies makes about a billion times."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats, Ints
from ..numerics.compiling import kernel

TERMS = 11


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
            low, high = (guess, count - 1) if edges[guess - 1] <= time else (1, guess - 1)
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
    """Row `k` of the table holds a Taylor series about `k * step`; evaluate the nearest one at each time."""
    values = np.empty(times.size)
    last = table.shape[0] - 1.0
    density = 1.0 / step
    for n in range(times.size):
        place = times[n] * density + 0.5
        cell = np.uint64(min(place, last)) if place > 0.0 else np.uint64(0)
        x = times[n] - cell * step
        square = x * x
        # Even and odd powers apart, to halve the chain of dependent operations.
        even, odd = table[cell, TERMS - 1], 0.0
        for power in range(TERMS - 3, -1, -2):
            even = even * square + table[cell, power]
            odd = odd * square + table[cell, power + 1]
        values[n] = even + x * odd
    return values
