"""The derivatives of a reserve to the continuously compounded zero rate at each key maturity.

A key's shift w(t) is 1 at its maturity, falls evenly to 0 at the keys beside it, and is flat beyond the first and the
last. So the shifts add up to a parallel one. The short rate at t moves by the derivative of t w(t).
"""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats

KEY_MATURITIES = np.array([1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0, 40.0, 50.0])


def _shifts(t: Floats) -> Floats:
    """The axes are key, time."""
    return np.array([np.interp(t, KEY_MATURITIES, key) for key in np.eye(KEY_MATURITIES.size)])


def by_discounting(times: Floats, discounted: Floats) -> Floats:
    """For payments that stay as they are, and have these present values."""
    return np.asarray(-(_shifts(times) * times * discounted).sum(axis=1))


def by_short_rate(to_shift: Floats, to_tilt: Floats) -> Floats:
    """From the derivatives to `shift` and `tilt` within each year, where the short rate moves by shift + tilt * t."""
    starts = np.arange(float(to_shift.size))
    slopes = _shifts(starts + 1) - _shifts(starts)
    levels = _shifts(starts) - slopes * starts
    return np.asarray((levels * to_shift + 2 * slopes * to_tilt).sum(axis=1))
