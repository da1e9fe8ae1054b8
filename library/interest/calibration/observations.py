"""Bond prices as a weighted sample of a lifetime (Ahmad and Bladt, section 4)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Floats, Ints
from ..curves.curve import Curve

EXACT, INTERVAL, CENSORED = 0, 1, 2  # the rows of `weights`
_ROUNDING = 1e-14
_STEP_DECIMALS = 12  # steps that agree to so many are one length
_MONTH = 1 / 12
_LAST_WHOLE_YEAR = 150
_GAP_SHARE = 1 / 8  # of the maturity before
_GAP_LEEWAY = 0.95  # since months and years differ in length


@dataclass(frozen=True)
class Observations:
    """Increasing `times`, and three rows of `weights`: observed at each, since the one before, and censored at it."""

    times: Floats
    weights: Floats

    @classmethod
    def of_curve(cls, curve: Curve, rho: float, *, midpoint: bool) -> Observations:
        """The sample whose survival function is `exp(-rho T) B(T)`, right-censored at the last maturity.

        Args:
            curve: Gives `B(T)`.
            rho: At least minus the lowest forward rate.
            midpoint: Observe each interval's mass at its middle, as the paper does, and not as censored within it.
        """
        ends = curve.maturities
        survival = np.concatenate([[1.0], curve.prices * np.exp(-rho * ends)])
        masses = -np.diff(survival)
        masses[masses < _ROUNDING * survival[1:]] = 0.0  # the forward rate that sets rho leaves a rounding error
        times = np.append(ends - np.diff(ends, prepend=0.0) / 2, ends[-1]) if midpoint else ends
        weights = np.zeros((3, times.size))
        weights[EXACT if midpoint else INTERVAL, : ends.size] = masses
        weights[CENSORED, -1] = survival[-1]
        return cls(times, weights)


def distinct_steps(times: Floats) -> tuple[Floats, Ints]:
    """The distinct lengths of the steps up to `times`, and which one each step has. Each costs an exponential."""
    steps = np.diff(times, prepend=0.0)
    _, first, kinds = np.unique(np.round(steps, _STEP_DECIMALS), return_index=True, return_inverse=True)
    return steps[first], kinds.astype(np.int64)


def thinned(curve: Curve, weights: Floats | None = None) -> tuple[Curve, Floats]:
    """The `curve` without maturities that crowd the one before, and the sum of `weights` that each kept one has.

    The first and the last are kept, and so are whole years up to 150.
    """
    times, kept = curve.maturities, [0]
    for index in range(1, times.size):
        before = times[kept[-1]]
        gap = max(_MONTH, min(before * _GAP_SHARE, 1.0), before / _LAST_WHOLE_YEAR)
        if times[index] - before >= _GAP_LEEWAY * gap:
            kept.append(index)
    if len(kept) > 1:
        kept.pop()
    if times.size > 1:
        kept.append(times.size - 1)
    owners = np.searchsorted((times[kept][1:] + times[kept][:-1]) / 2, times)
    return Curve(times[kept], curve.prices[kept]), np.bincount(owners, weights, len(kept)).astype(float)
