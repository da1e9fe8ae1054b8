"""A process's legs in the form that a kernel can read."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Ints
from ..single.process import NumericProcess

NO_JUMP = -1


class Legs(NamedTuple):
    """The fields of each `Leg`. The legs are sorted by state."""

    state: Ints
    timing: Ints
    family: Ints
    jump: Ints  # the edge or dated edge on which it is paid, or NO_JUMP


def legs_of(process: NumericProcess) -> Legs:
    legs = process.model.legs
    fields = [leg.state for leg in legs], [leg.timing for leg in legs], [leg.family for leg in legs]
    return Legs(*(np.array(field, dtype=np.int64) for field in (*fields, process.jump_of_leg)))
