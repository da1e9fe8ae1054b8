"""Bins on both sides of 0 that are laid out like floating-point numbers: 2^bits for each doubling of 1 + |z|."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.compiling import inner

_MANTISSA_BITS = 52
_BITS_OF_ONE = 0x3FF0000000000000


def bin_edges(bits: int, doublings: int) -> Floats:
    doubling, within = np.divmod(np.arange((doublings << bits) + 1), 1 << bits)
    outward = 2.0**doubling * (1 + within / 2**bits) - 1
    return np.concatenate([-outward[:0:-1], outward])


@inner
def bin_of(z: float, bits: int, bins_a_side: int) -> int:
    """It is read off the exponent and the first bits of 1 + |z|. The outermost bins hold everything beyond."""
    pattern = int(np.float64(1.0 + abs(z)).view(np.int64) - _BITS_OF_ONE)
    outward = min(pattern >> (_MANTISSA_BITS - bits), bins_a_side - 1)
    if z >= 0:
        return bins_a_side + outward
    return bins_a_side - 1 - outward
