"""The shares of a state's lives that leave it at one step of a date.

All are shares of those who were in the state before that step, so nobody makes two jumps in one step.
"""

from __future__ import annotations

from ..numerics.arrays import Bools, Floats

NOBODY = 1e-12  # a share that is only the rounding error of a sum


def is_more_than_all(total_share: Floats) -> Bools:
    return total_share > 1 + NOBODY


def is_all(total_share: Floats) -> Bools:
    return total_share >= 1 - NOBODY
