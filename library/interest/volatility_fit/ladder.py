"""Birth-and-death chains, whose short rate climbs and descends a ladder one rung at a time.

A chain of `n` phases starts on the middle rung, whose rate is 0 before the shift. Its `3 n - 3` parameters are, in
order, the logarithms of the gaps between the rungs, the logarithms of the intensities of leaving each rung, and the
log-odds of going up from each inner rung. Axes before the last are over chains.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from ..chains.chain import Chain
from ..curves.curve import Curve

_SHARE_OF_CAP = 0.75  # the middle rung is at first left at this share of the highest intensity
_LEAST_CHANCE = 0.1  # of either direction, at first


class Ladders(NamedTuple):
    """The `rates` of the rungs, the intensities of their `exits`, and those `up` and `down` across each gap."""

    rates: Floats
    exits: Floats
    up: Floats
    down: Floats


def blocks(phases: int) -> tuple[slice, slice, slice]:
    """Where the gaps, the intensities and the odds are among the parameters of so many `phases`."""
    return slice(0, phases - 1), slice(phases - 1, 2 * phases - 1), slice(2 * phases - 1, 3 * phases - 3)


def ladders_of(parameters: Floats) -> Ladders:
    """The chains that have these `parameters`."""
    phases = parameters.shape[-1] // 3 + 1
    gaps, exits, odds = (np.exp(parameters[..., block]) for block in blocks(phases))
    one = np.ones_like(gaps[..., :1])
    heights = np.concatenate([0 * one, gaps.cumsum(axis=-1)], axis=-1)
    up = exits[..., :-1] * np.concatenate([one, odds / (1 + odds)], axis=-1)
    down = exits[..., 1:] * np.concatenate([1 / (1 + odds), one], axis=-1)
    return Ladders(heights - heights[..., [phases // 2]], exits, up, down)


def chain_on(curve: Curve, parameters: Floats) -> Chain:
    """The chain with these `parameters`, exact on `curve`. Its middle rung is put at today's short rate."""
    rates, _, up, down = ladders_of(parameters)
    in_the_middle = np.arange(rates.size) == rates.size // 2
    return Chain(rates + curve.forward_rate(0.0), np.diag(up, 1) + np.diag(down, -1), in_the_middle, exact=curve)


def gaussian_ladder(phases: int, mean_reversion: float, volatility: float, reach: float, cap: float) -> Floats:
    """The parameters of a chain that has the drift and the variance of Hull and White's short rate on each rung.

    Args:
        phases: The number of rungs.
        mean_reversion, volatility: Those of that model.
        reach: How far the ends are from the middle. The gaps widen outward by one factor to get there.
        cap: The highest intensity of leaving a rung, which sets the narrowest gap.
    """
    narrowest = volatility / math.sqrt(_SHARE_OF_CAP * cap)
    middle = phases // 2
    gaps = np.concatenate([_widening(narrowest, reach, middle)[::-1], _widening(narrowest, reach, phases - 1 - middle)])
    heights = np.append(0.0, gaps.cumsum())
    drifts = -mean_reversion * (heights - heights[middle])
    below, above = np.append(gaps[0], gaps), np.append(gaps, gaps[-1])
    up = np.maximum(volatility**2 + drifts * below, 0.0) / (above * (below + above))
    down = np.maximum(volatility**2 - drifts * above, 0.0) / (below * (below + above))
    chances = np.clip(up / (up + down), _LEAST_CHANCE, 1 - _LEAST_CHANCE)[1:-1]
    return np.log(np.concatenate([gaps, np.minimum(up + down, _SHARE_OF_CAP * cap), chances / (1 - chances)]))


def _widening(first: float, total: float, count: int) -> Floats:
    """Gaps that grow by one factor from the `first` to sum to the `total`; or even ones, if those are enough."""
    from scipy.optimize import brentq

    powers = np.arange(count)
    if count == 1 or first * count >= total:
        return np.full(count, first)
    factor = brentq(lambda factor: first * np.sum(factor**powers) - total, 1.0, total / first)
    return np.asarray(first * factor**powers)


class Spectrum:
    """`expm((Q - R) t)` of many ladders at many times, each up to a factor.

    With `D` the diagonal of the running product of `sqrt(up / down)`, `D (Q - R) / D` is symmetric. So one real
    eigendecomposition gives every time. `options/prices.py` has the plain version, which gives the reported prices.

    Args:
        ladders: The chains.
    """

    def __init__(self, ladders: Ladders) -> None:
        rates, exits, up, down = ladders
        rungs = np.arange(rates.shape[-1])
        lower_triangle = np.zeros((*rates.shape, rungs.size))
        lower_triangle[..., rungs, rungs] = -exits - rates
        lower_triangle[..., rungs[1:], rungs[:-1]] = np.sqrt(up * down)
        values, self._vectors = np.linalg.eigh(lower_triangle)
        self._values = (values - values[..., -1:])[..., None, :]
        ratios = np.concatenate([np.ones_like(up[..., :1]), np.sqrt(up / down)], axis=-1)
        self._scales = ratios.cumprod(axis=-1)[..., None, :]

    def weights(self, times: Floats) -> Floats:
        """The prices of the phases at each of the `times`, scaled to sum to 1."""
        start = self._vectors[..., [self._vectors.shape[-1] // 2], :]
        weights = self._advanced(start, times) * self._scales
        return np.asarray(weights / weights.sum(axis=-1, keepdims=True))

    def bonds(self, lags: Floats) -> Floats:
        """The price in each phase of 1 paid after each of the `lags`."""
        return self._advanced(self._scales @ self._vectors, lags) / self._scales

    def _advanced(self, coefficients: Floats, times: Floats) -> Floats:
        return np.asarray((np.exp(times[:, None] * self._values) * coefficients) @ self._vectors.swapaxes(-1, -2))
