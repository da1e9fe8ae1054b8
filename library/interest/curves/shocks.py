"""The interest rate shocks of the Solvency II standard formula."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from .curve import Curve, facts_of

# A shocked curve has a price at every whole year up to this, as EIOPA's have.
LAST_YEAR = 150
_SAME_MATURITY = 1e-6


def eiopa_shocked(
    curve: Curve,
    direction: Literal["up", "down"],
    maturities: ArrayLike,
    factors: ArrayLike,
    *,
    minimum_rise: float = 0.01,
) -> Curve:
    """The curve after a shock (Articles 166 and 167).

    On the yearly compounded rate r without volatility adjustment, up adds max(minimum_rise, s |r|) and down takes
    off s max(r, 0), as in the formulas of EIOPA's monthly workbook. The volatility adjustment is not shocked.

    Args:
        curve: The curve before the shock.
        direction: "up" or "down".
        maturities: Those at which the shock is stated.
        factors: The relative shock s at each, which is interpolated linearly between them.
        minimum_rise: The least rise of a rate under the upward shock.
    """
    if direction not in ("up", "down"):
        raise InputError(f"the shock {direction!r} is unknown", 'Use "up" or "down".')
    years = np.arange(1.0, LAST_YEAR + 1)
    quoted = curve.maturities[np.abs(curve.maturities[:, None] - years).min(axis=1) > _SAME_MATURITY]
    times = np.union1d(quoted, years)
    without_va = facts_of(curve).without_va or curve
    basic = np.expm1(without_va.zero_rate(times))
    size = np.interp(times, np.asarray(maturities, dtype=float), np.asarray(factors, dtype=float))
    rise = np.maximum(minimum_rise, size * np.abs(basic))
    fall = size * np.maximum(basic, 0)
    change = rise if direction == "up" else -fall
    return Curve(
        times,
        (np.exp(curve.zero_rate(times)) + change) ** -times,
        name=f"{curve.name}, shocked {direction}".removeprefix(", "),
        date=curve.date,
        notes=(*curve.notes, f"The {direction}ward shock was computed from the rates without volatility adjustment."),
        warnings=curve.warnings,
    )
