"""The types of arrays, and their alignment."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def aligned(values: Floats) -> Floats:
    """A flat copy that starts on a cache line, so that no vector straddles two."""
    room = np.empty(values.size + 7)
    copy = room[-room.ctypes.data // 8 % 8 :][: values.size]
    copy[:] = values.ravel()
    return copy
