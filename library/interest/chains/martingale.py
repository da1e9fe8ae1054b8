"""The martingale test: over many paths, a deflated price must average to today's price."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats
from .dynamics import Dynamics
from .future_rates import carried, prices_by_phase
from .paths import PathRequest, Paths

_LEAST_ERROR = 1e-6  # of the price: a smaller standard error is lost in rounding


class Means(NamedTuple):
    """By time: the `prices` today of 1 paid `term` years after it, and the paths' `means` of its deflated price."""

    term: float
    prices: Floats
    means: Floats
    standard_errors: Floats

    @property
    def scores(self) -> Floats:
        """The errors of the means, in standard errors."""
        return (self.means - self.prices) / np.maximum(self.standard_errors, _LEAST_ERROR * self.prices)


class MartingaleTest:
    """Sums over the paths of a `request` for a `chain`, at each year's end and on the last date."""

    def __init__(self, chain: Dynamics, request: PathRequest) -> None:
        self._chain, self._request = chain, request
        last = request.times.size - 1
        self._dates = np.append(np.arange(request.frequency, last, request.frequency), last)
        self.times: Floats = request.times[self._dates]
        self._sums = np.zeros((1 + len(request.terms), self.times.size))

    def add(self, paths: Paths) -> None:
        """Count a block of `paths`."""
        deflators = paths.deflators[:, self._dates]
        deflated = [deflators * prices[:, self._dates] for prices in paths.prices.values()]
        self._sums += np.sum([deflators, *deflated], axis=1)

    def means(self) -> list[Means]:
        """Those of the deflator itself, with a term of 0, and then of each bond.

        The standard errors are exact. The paths' own would be too small, as few paths reach the lowest rates.
        """
        chain, times, count = self._chain, self.times, self._request.count
        squares = carried(chain, 2 * chain.matrix - chain.intensities, times) * chain.shift_factor(times)[:, None] ** 2
        found = []
        for term, sums in zip((0.0, *self._request.terms), self._sums, strict=True):
            prices = chain.price(times + term)
            variances = (squares * prices_by_phase(chain, times, term) ** 2).sum(axis=1) - prices**2
            found.append(Means(term, prices, sums / count, np.sqrt(np.maximum(variances, 0.0) / count)))
        return found
