"""Chains that step between neighbouring rates and follow `dx = -a x dt + sigma dW`, and the choice among them."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import limits
from ...numerics.arrays import Bools, Floats
from .gaussian_gap import STEPS, Yardstick

FEWEST_PHASES = 11  # payments that read the rate need some rungs, however small its risk is
_AIM = 0.7  # of the tolerances, which leaves room for other payments than those that were tried
_TERMS = (1, 3 / 4, 1 / 2, 1 / 4, 1 / 8)  # of the trial payments, as shares of the horizon
_ANNUITY_RATES = (0.0, 0.04)
_WIDEST_SPREAD = 10.0  # a standard deviation over the mean; beyond it, rates that no ladder reaches decide it
_SHARE_BELOW = 0.6  # of the rungs: low rates weigh more in a present value
_GROWTH = 1.15, 1.6  # the least and the most by which one trial's phases exceed the last's
_GROWTH_POWER = 0.3  # of the excess
_NEAR = 5.0  # an excess up to which a shape is a good start for the next ladder

# The shape of a ladder: its reach, stretch, and the level, slope and bend of its variance. See `_shaped`.
_PLAIN_SHAPE = np.array([4.5, 0.7, 0.0, 0.0, 0.0])
_LEEWAY = np.array([4.0, 2.0, 0.02, 0.04, 0.04])  # a change that costs as much as a gap of one tolerance
_BOUNDS = [2.0, 0.0, -0.05, -0.1, -0.1], [12.0, 3.0, 0.05, 0.1, 0.1]
_SHAPE_DIGITS = 4  # so that another processor's rounding ends at the same chain
_SETTLED = 0.02
_MOST_FIT_STEPS = 12
_OVERFLOWED = 1e6


class Ladder(NamedTuple):
    """The `rates` before the shift, the generator, and the phase in which it starts, whose rate is 0."""

    rates: Floats
    intensities: Floats
    start: int


def ehrenfest(mean_reversion: float, volatility: float, phases: int) -> Ladder:
    """The even ladder whose rate has exactly the model's variance and autocovariance."""
    n, k = phases - 1, np.arange(phases, dtype=float)
    rates = volatility * math.sqrt(n / (2 * mean_reversion)) * (2 * k / n - 1)
    return _ladder(rates, mean_reversion / 2 * (n - k[:-1]), mean_reversion / 2 * k[1:], n // 2)


@lru_cache(maxsize=32)
def chosen_ladder(mean_reversion: float, volatility: float, horizon: float, pace: float = 0.0) -> Ladder:
    """The first of ever longer ladders that values the trial payments as the model does, or else the nearest.

    Short options need close rungs: it has those with which the plain shape jumps `pace` times a year from its start.
    """
    trial = _Trial(mean_reversion, volatility, horizon)
    if mean_reversion:
        ladder = ehrenfest(mean_reversion, volatility, FEWEST_PHASES)
        if -ladder.intensities[ladder.start, ladder.start] >= pace and trial.excess(ladder) <= _AIM:
            return ladder
    phases, shape, tried = trial.fewest_phases(pace), _PLAIN_SHAPE, []
    while True:
        shape = trial.best_shape(phases, shape)
        ladder = trial.shaped(phases, shape)
        tried.append((excess := trial.excess(ladder), ladder))
        if excess <= _AIM or phases == limits.PHASES:
            return min(tried, key=lambda each: each[0])[1]
        shape = shape if excess <= _NEAR else _PLAIN_SHAPE
        phases = min(round(phases * float(np.clip((excess / _AIM) ** _GROWTH_POWER, *_GROWTH))), limits.PHASES)


class _Trial:
    """Annuities and single payments of several terms, on which a ladder is compared with the model."""

    def __init__(self, mean_reversion: float, volatility: float, horizon: float) -> None:
        self._mean_reversion, self._volatility = mean_reversion, volatility
        years = -math.expm1(-2 * mean_reversion * horizon) / (2 * mean_reversion) if mean_reversion else horizon
        self._last_sd = volatility * math.sqrt(years)
        dates, ends = np.arange(1, STEPS + 1), [round(term * STEPS) for term in _TERMS]
        annuities = [
            np.exp(-rate * horizon * dates / STEPS) * (dates <= end) for rate in _ANNUITY_RATES for end in ends
        ]
        values = np.array([*annuities, *(dates == end for end in ends)])
        self._yardstick = Yardstick(mean_reversion, volatility, horizon, values)
        is_tame = self._yardstick.spreads <= _WIDEST_SPREAD
        has_quantiles = is_tame | (np.arange(len(values)) < len(annuities))
        self._counted: Bools = np.array([is_tame, has_quantiles, is_tame])

    def excess(self, ladder: Ladder) -> float:
        """The largest gap, as a multiple of its tolerance."""
        return float(np.abs(self._gaps(ladder)).max())

    def fewest_phases(self, pace: float) -> int:
        """Those with which the plain shape jumps `pace` times a year from its start."""
        reach, stretch = _PLAIN_SHAPE[:2]
        below = self._last_sd * reach / (1 + stretch) * math.sqrt(pace) / self._volatility
        return min(max(math.ceil(below / _SHARE_BELOW) + 1, FEWEST_PHASES), limits.PHASES)

    def best_shape(self, phases: int, start: Floats) -> Floats:
        """Least squares on the gaps, pulled gently toward the plain shape."""
        from scipy.optimize import least_squares

        def residuals(change: Floats) -> Floats:
            gaps = self._gaps(self.shaped(phases, start + change * _LEEWAY))
            return np.concatenate([np.arcsinh(gaps), (start - _PLAIN_SHAPE) / _LEEWAY + change])

        bounds = (np.array(_BOUNDS) - start) / _LEEWAY
        fit = least_squares(
            residuals, np.zeros(start.size), bounds=tuple(bounds), ftol=_SETTLED, max_nfev=_MOST_FIT_STEPS
        )
        return np.round(start + fit.x * _LEEWAY, _SHAPE_DIGITS)

    def shaped(self, phases: int, shape: Floats) -> Ladder:
        """The ladder whose jumps have mean `-a x` and variance `sigma^2 exp(level + slope z + bend z^2)` a year.

        `z` is the rate in standard deviations at the horizon. The lowest rung is at `z = -reach`, and `stretch` widens
        the outer steps. Level, slope and bend are small: they undo what jumps in place of a diffusion do to the tails.
        """
        reach, stretch, level, slope, bend = shape
        below = round(_SHARE_BELOW * (phases - 1))
        places = np.arange(-below, phases - below) / below
        z = reach * (places + stretch * places**3) / (1 + stretch)
        rates = self._last_sd * z
        steps, drifts = np.diff(rates), -self._mean_reversion * rates
        variances = self._volatility**2 * np.exp(level + slope * z + bend * z**2)[1:-1]
        down, up, drift = steps[:-1], steps[1:], drifts[1:-1]
        # A step that is long for the drift cannot have less variance than the drift alone gives it.
        variances = np.maximum(variances, np.maximum(drift * up, -drift * down))
        # The two ends keep the drift, and so the mean of every later rate.
        ups = np.append(drifts[0] / steps[0], (variances + drift * down) / (up * (up + down)))
        downs = np.append((variances - drift * up) / (down * (up + down)), -drifts[-1] / steps[-1])
        return _ladder(rates, ups, downs, below)

    def _gaps(self, ladder: Ladder) -> Floats:
        return np.minimum(self._yardstick.gaps(*ladder).in_tolerances[self._counted], _OVERFLOWED)


def _ladder(rates: Floats, ups: Floats, downs: Floats, start: int) -> Ladder:
    jumps = np.diag(ups, 1) + np.diag(downs, -1) + 0.0
    return Ladder(rates, jumps - np.diag(jumps.sum(axis=1)), start)
