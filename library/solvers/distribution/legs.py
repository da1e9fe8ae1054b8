"""A process's legs in the form that a kernel can read."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Ints
from ..single.process import NumericProcess

NO_EDGE = -1


class Legs(NamedTuple):
    """The fields of each `Leg`. The legs are sorted by state."""

    state: Ints
    timing: Ints
    family: Ints
    edge: Ints  # NO_EDGE unless the leg is paid at an EVENT


def legs_of(process: NumericProcess) -> Legs:
    legs = process.model.legs
    return Legs(*(np.array([getattr(leg, name) for leg in legs], dtype=np.int64) for name in Legs._fields))
