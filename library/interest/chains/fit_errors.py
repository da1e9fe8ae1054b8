"""When a chain's errors make its fit poor. The rule is the same for yields and for the volatilities of swaptions."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats

WORST_OVER_TARGET = 4.0  # one error this many times the target also makes a fit poor


def root_mean_square(errors: Floats) -> float:
    """That of the `errors`."""
    return float(np.sqrt(np.mean(errors**2)))


def is_poor(errors_bp: Floats, target_bp: float) -> bool:
    """Whether the `errors_bp` are above `target_bp` in root mean square, or one is far above it."""
    return root_mean_square(errors_bp) > target_bp or bool(np.abs(errors_bp).max() > WORST_OVER_TARGET * target_bp)
