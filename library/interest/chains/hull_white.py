"""A chain with a stated volatility and mean reversion."""

from __future__ import annotations

import math

import numpy as np

from ... import limits
from ...errors import InputError
from ..curves.curve import Curve
from .chain import Chain

DEFAULT_PHASES = 11
_FASTEST_REVERSION = 100
_HIGHEST_VOLATILITY = 0.25


def check_hull_white(mean_reversion: float, volatility: float, phases: int) -> None:
    """Refuse a `mean_reversion`, `volatility` or number of `phases` that `hull_white` cannot use."""
    if not 0 < mean_reversion <= _FASTEST_REVERSION:
        raise InputError(f"`mean_reversion` is {mean_reversion:g}", "Give a yearly speed above 0, such as 0.1.")
    if not 0 <= volatility < _HIGHEST_VOLATILITY:
        raise InputError(
            f"`volatility` is {volatility:g}",
            f"Give the yearly standard deviation of the short rate as a decimal below {_HIGHEST_VOLATILITY}: "
            "0.01 for 100 bp.",
        )
    if not isinstance(phases, int | np.integer) or phases % 2 == 0 or not 3 <= phases <= limits.PHASES:
        raise InputError(
            f"`phases` is {phases}", f"Give an odd number from 3 to {limits.PHASES}, so that there is a middle phase."
        )


def hull_white(curve: Curve, mean_reversion: float, volatility: float, phases: int = DEFAULT_PHASES) -> Chain:
    """The Ehrenfest chain, exact on `curve`. Its short rate has the variance and autocovariance of Hull and White's.

    With `n = phases - 1` and `a = mean_reversion`, phase `k = 0..n` has the rate
    `volatility * sqrt(n / (2a)) * (2k/n - 1)` before the shift, and goes up at `(n - k) a / 2` and down at `k a / 2`.

    Args:
        curve: The bond prices that the chain matches.
        mean_reversion: The yearly speed at which the short rate returns to its mean.
        volatility: The yearly standard deviation of its changes, as a decimal.
        phases: An odd number. More phases bring the short rate nearer to a normal distribution.

    Example:
        >>> chain = hull_white(Curve([1, 10], [0.98, 0.75]), mean_reversion=0.1, volatility=0.01)
        >>> print(round(chain.volatility(), 6), chain.price(10).round(6))
        0.01 0.75
    """
    check_hull_white(mean_reversion, volatility, phases)
    n, k = phases - 1, np.arange(phases)
    rates = volatility * math.sqrt(n / (2 * mean_reversion)) * (2 * k / n - 1)
    intensities = mean_reversion / 2 * (np.diag(n - k[:-1], 1) + np.diag(k[1:], -1))
    in_the_middle = k == n // 2
    return Chain(rates, intensities, in_the_middle, exact=curve)
