"""Bisection for kernels."""

from __future__ import annotations

from ...numerics.arrays import Floats
from ...numerics.compiling import inner


@inner
def first_above(ascending: Floats, level: float) -> int:
    """The index of the first value above `level`, or else the last index.

    Unlike `np.searchsorted` it has no branch on the values, which a random level would make the processor mispredict.
    """
    index, width = 0, ascending.size
    while width > 1:
        half = width // 2
        index += half * (ascending[index + half - 1] <= level)
        width -= half
    return index
