"""How far a chain is from Hull and White's model, in the risk that it gives to fixed payments.

Payments worth `c_t` today have the present value `sum c_t exp(-Y_t) / E exp(-Y_t)`, where `Y_t` is the integral of the
short rate less its shift. In the model `Y` is normal, with a covariance `S` in closed form.

- The variance is `c' (exp(S) - 1) c` in the model, and follows from a backward recursion under the chain.
- Near a quantile, the log of the value moves with one weighted sum of the `Y_t`. That sum is normal in the model, and
  the chain's quantile of it comes from a saddlepoint of its exact generating function (Barndorff-Nielsen's `r*`).

Both sides integrate the rate by the trapezoid rule on the same dates, so that the rule's own error cancels.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats

STEPS = 48
STD_TOLERANCE, QUANTILE_TOLERANCE = 0.01, 0.015
_Z = 2.5758293035489  # the normal law's quantile at 99.5%
_NEAR_Z = 0.15  # the gap changes little within this distance of the level
_MOST_SADDLE_STEPS = 30
_DESIGN_STEPS = 8
_STENCIL = np.array([0.98, 1.0, 1.02])


class Gaps(NamedTuple):
    """The chain's figure over the model's, less 1, for each set of payments. It is inf where a figure overflows.

    Args:
        std: That of the standard deviation.
        high: That of the 99.5% quantile.
        low: That of the 0.5% quantile.
    """

    std: Floats
    high: Floats
    low: Floats

    @property
    def in_tolerances(self) -> Floats:
        """The three as rows, each as a multiple of its tolerance."""
        return np.array([self.std / STD_TOLERANCE, self.high / QUANTILE_TOLERANCE, self.low / QUANTILE_TOLERANCE])


class Yardstick:
    """The model's figures for some sets of payments, against which chains are then measured.

    Args:
        mean_reversion: That of the model.
        volatility: That of the model, above 0.
        horizon: The last of `STEPS` even dates.
        values: A row for each set, with today's value of its payment on each date. None is negative.
    """

    def __init__(self, mean_reversion: float, volatility: float, horizon: float, values: Floats) -> None:
        self._step = horizon / STEPS
        self._values = values / values.sum(axis=1, keepdims=True)
        trapezoid = self._step * (np.tri(STEPS) - np.eye(STEPS) / 2)
        covariance = volatility**2 * trapezoid @ _unit_covariance(mean_reversion, self._step) @ trapezoid.T
        self._log_means = covariance.diagonal() / 2
        with np.errstate(all="ignore"):
            self._variances = ((self._values @ np.expm1(covariance)) * self._values).sum(axis=1)
        self._sides = np.repeat([1.0, -1.0], len(values))
        self._shares, self._spreads = _shares_at_quantile(np.vstack([self._values] * 2), covariance, _Z * self._sides)
        self._loads = self._shares @ trapezoid

    @property
    def spreads(self) -> Floats:
        """The model's standard deviation of each set's value, over its mean."""
        return np.sqrt(self._variances)

    def gaps(self, rates: Floats, intensities: Floats, start: int) -> Gaps:
        """Those of the chain with these `rates` and this generator, which has a rate of 0 in its phase `start`."""
        from scipy.linalg import expm

        move = np.maximum(expm(self._step * intensities), 0.0)
        with np.errstate(all="ignore"):
            half = np.exp(-self._step / 2 * rates)
            once = half[:, None] * move * half
            means = _mean_discounts(once, start)
            variances = _second_moments(once, half[:, None] * once * half, self._values / means)[start] - 1
            tails = self._tail_gaps(rates, move, start) - self._shares @ (np.log(means) - self._log_means)
            gaps = np.sqrt(variances / self._variances) - 1, *np.split(np.expm1(tails), 2)
        return Gaps(*(np.where(np.isfinite(gap), gap, np.inf) for gap in gaps))

    def _tail_gaps(self, rates: Floats, move: Floats, start: int) -> Floats:
        """The quantile of each weighted sum of `-Y` under the chain, less the model's at the same level."""
        tilts = _Z * self._sides / self._spreads
        for _ in range(_MOST_SADDLE_STEPS):
            loads = np.multiply.outer(_STENCIL, tilts[:, None] * self._loads).reshape(-1, STEPS)
            below, at, above = _log_generating(rates, move, start, loads).reshape(len(_STENCIL), -1)
            width = _STENCIL[2] - _STENCIL[1]
            slope, bend = (above - below) / (2 * width), (above - 2 * at + below) / width**2
            root = np.sqrt(2 * (slope - at))
            level = root + np.log(np.sqrt(bend) / root) / root
            if not (np.abs(level - _Z) > _NEAR_Z).any():
                break
            tilts = tilts * np.sqrt(np.clip(_Z / level, 0.5, 2.0))
        return slope / tilts - self._sides * level * self._spreads


def on_even_dates(times: Floats, values: Floats) -> tuple[float, Floats]:
    """The last of `times`, and the `values` shared between the nearest of the `STEPS` dates up to it."""
    horizon = float(times.max())
    distances = np.subtract.outer(np.arange(1, STEPS + 1), np.maximum(times * STEPS / horizon, 1.0))
    return horizon, np.maximum(1 - np.abs(distances), 0.0) @ values


def _unit_covariance(mean_reversion: float, step: float) -> Floats:
    """That of the model's short rate on the dates, at a volatility of 1."""
    times = step * np.arange(1, STEPS + 1)
    variances = -np.expm1(-2 * mean_reversion * times) / (2 * mean_reversion) if mean_reversion else times
    return np.minimum.outer(variances, variances) * np.exp(-mean_reversion * np.abs(np.subtract.outer(times, times)))


def _shares_at_quantile(values: Floats, covariance: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """Each date's share of the value at the model's quantile, and the standard deviation of `shares @ Y`."""
    shares = values
    for _ in range(_DESIGN_STEPS):
        slopes = shares @ covariance / _spreads(shares, covariance)[:, None]
        exponents = np.where(values > 0, levels[:, None] * slopes - slopes**2 / 2, -np.inf)
        moved = values * np.exp(exponents - exponents.max(axis=1, keepdims=True))
        shares = (shares + moved / moved.sum(axis=1, keepdims=True)) / 2
    return shares, _spreads(shares, covariance)


def _spreads(shares: Floats, covariance: Floats) -> Floats:
    return np.sqrt(((shares @ covariance) * shares).sum(axis=1))


def _mean_discounts(once: Floats, start: int) -> Floats:
    """`E exp(-Y_t)` on each date, where `once` moves and discounts over one step."""
    weights, means = np.eye(len(once))[start], np.empty(STEPS)
    for date in range(STEPS):
        weights = weights @ once
        means[date] = weights.sum()
    return means


def _second_moments(once: Floats, twice: Floats, amounts: Floats) -> Floats:
    """`E (sum amounts_t exp(-Y_t))^2` by starting phase and set. `twice` discounts at twice the rate."""
    first = second = np.zeros((len(once), len(amounts)))
    for paid in amounts.T[::-1]:
        first, second = once @ (paid + first), twice @ (paid**2 + 2 * paid * first + second)
    return second


def _log_generating(rates: Floats, move: Floats, start: int, loads: Floats) -> Floats:
    """`log E exp(-sum loads_t rate_t)` for each row of `loads`."""
    weights = np.eye(len(rates))[[start]]
    for factors in np.exp(-loads.T[:, :, None] * rates):
        weights = weights @ move * factors
    return np.log(weights.sum(axis=1))
