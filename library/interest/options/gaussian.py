"""Prices of swaptions in Hull and White's own model, by Jamshidian's method.

Under the measure of the bond that matures at the expiry `T`, the price then of the bond that matures at `S` is
`P(S) / P(T) exp(-b z - b^2 / 2)`, where `z` is standard normal and

    b = volatility (1 - exp(-a (S - T))) / a * sqrt((1 - exp(-2 a T)) / (2 a)).

The swap is worth nothing at one value of `z`, so the option is a sum of options on bonds.
"""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats
from .swaps import Swaps

_FARTHEST = 12.0  # standard deviations, beyond which an option is worth nothing
_HALVINGS = 32  # the price is flat in the point of exercise, so its error is the square of that point's


def gaussian_time_values(swaps: Swaps, mean_reversion: float, volatility: float) -> Floats:
    """What options on the `swaps` are worth beyond their payoffs, for this `mean_reversion` and `volatility`."""
    from scipy.special import exprel, ndtr

    expiries, signs = swaps.expiries[:, None], swaps.signs
    lags = swaps.dates - expiries
    deviations = volatility * np.sqrt(expiries * exprel(-2 * mean_reversion * expiries))
    loadings = deviations * lags * exprel(-mean_reversion * lags)
    fair = _fair_score(swaps, loadings)
    fixed_legs = (swaps.flows * ndtr(-signs[:, None] * (fair[:, None] + loadings))).sum(axis=1)
    return np.asarray(np.maximum(signs * (swaps.discounts * ndtr(-signs * fair) - fixed_legs), 0.0))


def _fair_score(swaps: Swaps, loadings: Floats) -> Floats:
    """The `z` at which each swap is worth nothing, by bisection."""
    score, step = np.zeros(swaps.expiries.size), _FARTHEST
    for _ in range(_HALVINGS):
        step /= 2
        fixed_legs = (swaps.flows * np.exp(-loadings * (score[:, None] + loadings / 2))).sum(axis=1)
        score += np.where(fixed_legs > swaps.discounts, step, -step)
    return score
