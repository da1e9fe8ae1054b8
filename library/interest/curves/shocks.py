"""The interest rate shocks of the Solvency II standard formula."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from .curve import Curve

_LAST_YEAR = 150


def eiopa_shocked(
    curve: Curve,
    direction: Literal["up", "down"],
    maturities: ArrayLike,
    factors: ArrayLike,
    *,
    minimum_rise: float = 0.01,
) -> Curve:
    """The curve after a shock, with the relative `factors` interpolated linearly between their `maturities`.

    On the yearly compounded rate r without volatility adjustment, up adds max(minimum_rise, s |r|) and down takes
    off s max(r, 0), as in the formulas of EIOPA's monthly workbook. The volatility adjustment is not shocked.
    """
    if direction not in ("up", "down"):
        raise InputError(f"the shock {direction!r} is unknown", 'Use "up" or "down".')
    years = np.arange(1.0, _LAST_YEAR + 1)
    quoted = curve.maturities[np.abs(curve.maturities[:, None] - years).min(axis=1) > 1e-6]
    times = np.union1d(quoted, years)
    basic = np.expm1((curve._without_va or curve).zero_rate(times))
    size = np.interp(times, np.asarray(maturities, dtype=float), np.asarray(factors, dtype=float))
    change = np.maximum(minimum_rise, size * np.abs(basic)) if direction == "up" else -size * np.maximum(basic, 0)
    return Curve(
        times,
        (np.exp(curve.zero_rate(times)) + change) ** -times,
        name=f"{curve.name}, shocked {direction}".removeprefix(", "),
        date=curve.date,
        notes=(*curve.notes, f"The {direction}ward shock was computed from the rates without volatility adjustment."),
        warnings=curve.warnings,
    )
