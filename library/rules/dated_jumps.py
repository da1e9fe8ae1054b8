"""The shares of a state's lives that leave it at one step of a date.

All are shares of those who were in the state before that step, so nobody makes two jumps in one step.
"""

from __future__ import annotations

from ..numerics.arrays import Bools, Floats

_SLACK = 1e-12  # for the rounding errors of a sum


def is_more_than_all(total_share: Floats) -> Bools:
    return total_share > 1 + _SLACK
