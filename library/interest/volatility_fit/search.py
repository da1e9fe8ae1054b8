"""The search for a ladder that fits the quotes. Nothing in it is random.

It minimises the sum of three kinds of squares:

- the errors in normal volatility, damped so that one bad quote cannot bend the chain;
- the distance from a ladder that mimics Hull and White's model, and its roughness from rung to rung;
- the distance of the long yield's skewness and kurtosis from those of a `Leaning`, and any excess over its reach.

The last two are gentle. They decide only what the quotes leave open, which is mostly the tails.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ...numerics.arrays import Floats
from ..options.market import Market
from ..options.prices import Exercises
from .hull_white import fit_gaussian
from .ladder import Ladders, Spectrum, blocks, gaussian_ladder, ladders_of

_ERROR_WEIGHT = 300.0  # of the root mean square error, as a share of the middle quote
_MOST_COUNTED = 0.2  # of the middle quote: no error counts for more
_PULL, _SMOOTHING = 0.4, 0.8
# Quotes at the money say little of the shape, so it weighs more for them than for quotes with strikes.
_SHAPE_WEIGHT, _SHAPE_WEIGHT_WITH_STRIKES = 12.0, 4.0
_REACH_WEIGHT = 10.0
_SHAPE_TIMES, _YIELD_TERM = np.array([10.0, 30.0]), np.array([10.0])
_REACH_YEARS = 30.0
_SLOWEST_REVERSION = 0.02  # of the ladder that is pulled toward, so that its rates stay in a sane range
_FURTHEST = 6.0  # that a parameter may go from that ladder's
# The starts, as changes in the logarithms of the gaps: at the top, with the opposite at the bottom, and in the middle.
# Narrow gaps in the middle lead to the chains whose volatility rises with the expiry.
_STARTS = ((0.0, 0.0), (0.5, 0.0), (-0.5, 0.0), (0.0, -1.5))
# A payoff's corner puts a kink in the error wherever a rung crosses a strike. So the starts are followed with the
# corner rounded over this share of a year's move of the swap rate, and only the best is finished without that.
_ROUNDING = 0.5
_STEP = 1e-6  # of the differences that give the Jacobian
_MOST_EVALUATIONS, _LEAST_GAIN = 40, 1e-3
_MOST_CELLS = 2_000_000  # in the arrays for one batch of chains


@dataclass(frozen=True)
class Leaning:
    """What a fit prefers where the quotes are silent. The default is the shape of a normal distribution.

    Attributes:
        name: How the results describe it.
        skewness, kurtosis: Those of the ten-year yield, 10 and 30 years from now.
        reach: How many standard deviations of the short rate in 30 years the ladder spans on each side.
        reversion: A factor on the mean reversion of the ladder that is pulled toward.
    """

    name: str = "normal tails"
    skewness: float = 0.0
    kurtosis: float = 3.0
    reach: float = 3.0
    reversion: float = 1.0


class _Aim(NamedTuple):
    """What is pulled toward: the parameters of the `anchor`, the shape of the `leaning`, and rates within `reach`."""

    anchor: Floats
    leaning: Leaning
    reach: float


class Search:
    """Fits ladders to one market.

    Args:
        market: The quotes.
        cap: The highest intensity of leaving a rung.
    """

    def __init__(self, market: Market, cap: float) -> None:
        self._market, self._cap = market, cap
        self._exercises = Exercises(market.swaps)
        self._level = float(np.median(market.volatilities))
        self._yearly_moves = (market.swaps.annuities * market.volatilities)[:, None]
        self._shape_weight = _SHAPE_WEIGHT if market.terms.at_the_money.all() else _SHAPE_WEIGHT_WITH_STRIKES
        self._reversion, self._volatility = fit_gaussian(market, (None, None), self._damped)

    def best(self, phases: int, leaning: Leaning) -> Floats:
        """The parameters of the best ladder of so many `phases`, with that `leaning`, from each of a few starts."""
        reversion = max(self._reversion, _SLOWEST_REVERSION) * leaning.reversion
        deviation = self._volatility * math.sqrt(-math.expm1(-2 * reversion * _REACH_YEARS) / (2 * reversion))
        reach = leaning.reach * deviation
        anchor = gaussian_ladder(phases, reversion, self._volatility, reach, self._cap)
        aim = _Aim(anchor, leaning, reach)
        with threadpool_limits(1, user_api="blas"), np.errstate(all="ignore"):
            ends = [self._descend(_start(anchor, *changes), aim, _ROUNDING) for changes in _STARTS]
            _, nearest = min(ends, key=lambda end: end[0])
            return self._descend(nearest, aim, 0.0)[1]

    def _descend(self, start: Floats, aim: _Aim, rounding: float) -> tuple[float, Floats]:
        """The least sum of squares near the `start`, and where it is."""
        from scipy.optimize import least_squares

        anchor, leaning, reach = aim
        phases = anchor.size // 3 + 1
        penalties, upper = _penalties(phases), anchor + _FURTHEST
        exits = blocks(phases)[1]
        upper[exits] = np.minimum(upper[exits], math.log(self._cap))
        batches = math.ceil(anchor.size * self._exercises.cells(phases) / _MOST_CELLS)

        def residuals(parameters: Floats) -> Floats:
            ladders = ladders_of(parameters)
            spectrum = Spectrum(ladders)
            tails = self._shape_weight * _shape(spectrum, leaning), _overreach(ladders, reach)
            pulls = (parameters - anchor) @ penalties.T
            return np.concatenate([self._errors(spectrum, rounding), *tails, pulls], axis=-1)

        def jacobian(parameters: Floats) -> Floats:
            nearby = parameters + _STEP * np.eye(parameters.size + 1, parameters.size, k=-1)
            parts = np.array_split(nearby, min(batches, len(nearby)))
            values = np.concatenate([residuals(part) for part in parts])
            return np.nan_to_num((values[1:] - values[0]).T / _STEP, posinf=0.0, neginf=0.0)

        bounds = anchor - _FURTHEST, upper
        found = least_squares(residuals, start, jacobian, bounds, max_nfev=_MOST_EVALUATIONS, ftol=_LEAST_GAIN)
        return float(found.cost), found.x

    def volatilities(self, spectrum: Spectrum, rounding: float = 0.0) -> Floats:
        """The quotes' normal volatilities under each ladder of the `spectrum`, with that `rounding` of the payoff."""
        exercises = self._exercises
        weights, gains = exercises.outcomes(spectrum.weights(exercises.times), spectrum.bonds(exercises.lags))
        payoffs = np.maximum(gains, 0.0)
        if rounding:
            width = rounding * self._yearly_moves
            payoffs += np.maximum(width - np.abs(gains), 0.0) ** 2 / (4 * width)
        return self._market.swaps.normal_volatilities(np.einsum("...p,...p->...", weights, payoffs))

    def _errors(self, spectrum: Spectrum, rounding: float) -> Floats:
        errors = self._damped(self.volatilities(spectrum, rounding) - self._market.volatilities)
        return np.asarray(errors * (_ERROR_WEIGHT / self._level / math.sqrt(errors.shape[-1])))

    def _damped(self, errors: Floats) -> Floats:
        """Small errors as they are. Large ones level off, so that a gross one has no pull at all."""
        return np.asarray(errors / np.hypot(1.0, errors / (_MOST_COUNTED * self._level)))


def _start(anchor: Floats, tilt: float, squeeze: float) -> Floats:
    phases, start = anchor.size // 3 + 1, anchor.copy()
    start[blocks(phases)[0]] += tilt * np.linspace(-1, 1, phases - 1)
    start[phases // 2 - 1 : phases // 2 + 1] += squeeze
    return start


def _penalties(phases: int) -> Floats:
    """The matrix that weighs the parameters' distances from the anchor, and the changes in those from rung to rung."""
    identity = np.eye(3 * phases - 3)
    return np.vstack([_PULL * identity, *(_SMOOTHING * np.diff(identity[block], axis=0) for block in blocks(phases))])


def _shape(spectrum: Spectrum, leaning: Leaning) -> Floats:
    weights, yields = spectrum.weights(_SHAPE_TIMES), -np.log(spectrum.bonds(_YIELD_TERM))
    centred = yields - (weights * yields).sum(axis=-1, keepdims=True)
    squares = centred * centred
    second, third, fourth = ((weights * squares * factor).sum(axis=-1) for factor in (1.0, centred, squares))
    distances = third / second**1.5 - leaning.skewness, np.log(fourth / second**2 / leaning.kurtosis)
    return np.concatenate(distances, axis=-1)


def _overreach(ladders: Ladders, reach: float) -> Floats:
    return np.asarray(_REACH_WEIGHT * np.maximum(np.log(np.abs(ladders.rates[..., [0, -1]]) / reach), 0.0))
