"""The bond prices of a time-homogeneous chain at many maturities at once."""

from __future__ import annotations

import math

import numpy as np

from ...numerics.arrays import Floats
from .. import lookups
from ..lookups import MANY_POINTS, TAYLOR_TERMS

_LOG_PRICE, _FORWARD = 0, 1  # the two tables
_STEP_TIMES_NORM = 0.25  # so short that the Taylor series are exact to rounding
_EXPONENTIAL_TERMS = 15
_FEWEST_CELLS = 256
_MOST_CELLS = 400_000
_LARGEST_EXPONENT = 200  # of the discounting in one step, far from underflow
_MOST_STEPS = 10_000


class PriceTable:
    """`log(weights @ expm(matrix * t) @ 1)` and minus its derivative, by Taylor series about a grid of times.

    Args:
        weights: The distribution of the phase at time 0.
        matrix: The generator less the diagonal of the rates.
    """

    def __init__(self, weights: Floats, matrix: Floats) -> None:
        self._weights, self._matrix = weights, matrix
        self._step = _STEP_TIMES_NORM / max(float(np.abs(matrix).sum(axis=1).max()), 1.0)
        self._tables: tuple[Floats, Floats] | None = None

    def __reduce__(self) -> tuple[type[PriceTable], tuple[Floats, Floats]]:
        return PriceTable, (self._weights, self._matrix)

    def log_price(self, t: Floats) -> Floats:
        """The log price of 1 paid at `t`."""
        return self._evaluate(_LOG_PRICE, t)

    def forward(self, t: Floats) -> Floats:
        """The forward rate at `t`."""
        return self._evaluate(_FORWARD, t)

    def _evaluate(self, which: int, t: Floats) -> Floats:
        times = np.ravel(np.asarray(t, dtype=float))
        cells = float(times.max(initial=0.0)) / self._step + 2
        if not cells < _MOST_CELLS:
            return np.array([self._directly(time)[which] for time in times]).reshape(np.shape(t))
        tables = self._tables  # read once: another thread may be replacing it
        if tables is None or len(tables[0]) < cells:
            tables = self._tables = self._build(2 ** math.ceil(math.log2(max(cells, _FEWEST_CELLS))))
        if times.size < MANY_POINTS:
            return lookups.polynomials(tables[which], self._step, times).reshape(np.shape(t))
        from .. import lookup_kernels

        return lookup_kernels.polynomials(tables[which], self._step, times).reshape(np.shape(t))

    def _directly(self, time: float) -> tuple[float, float]:
        """For chains too stiff, or times too far, to tabulate."""
        weights, log_price = discounted_weights(self._weights, self._matrix, time)
        return log_price, -float(weights @ self._matrix.sum(axis=1))

    def _build(self, cells: int) -> tuple[Floats, Floats]:
        terms = [np.eye(len(self._matrix))]
        for power in range(1, _EXPONENTIAL_TERMS):
            terms.append(terms[-1] @ self._matrix / power)
        advance = np.sum([term * self._step**power for power, term in enumerate(terms)], axis=0)
        # At each point of the grid: the discounted distribution of the phase, scaled to sum to 1, and the log price.
        weights, logs = self._weights[None, :], np.zeros(1)
        log_scale = 0.0  # what has been divided out of `advance`
        while len(weights) < cells:  # doubling, so that a longer table starts with the same numbers
            later = weights @ advance
            totals = later.sum(axis=1)
            weights = np.vstack([weights, later / totals[:, None]])
            logs = np.concatenate([logs, logs + np.log(totals) + log_scale])
            advance = advance @ advance
            log_scale = 2 * log_scale + math.log(advance.max())
            advance /= advance.max()
        price = [np.einsum("cp,p->c", weights, term.sum(axis=1)) for term in terms]
        slope: list[Floats] = []  # the series of price' / price
        for power in range(TAYLOR_TERMS):
            slope.append((power + 1) * price[power + 1] - sum(slope[k] * price[power - k] for k in range(power)))
        log_price = [logs, *(slope[power] / (power + 1) for power in range(TAYLOR_TERMS - 1))]
        return np.stack(log_price, axis=1), -np.stack(slope, axis=1)


def discounted_weights(weights: Floats, matrix: Floats, time: float) -> tuple[Floats, float]:
    """`weights @ expm(matrix * time)` as a distribution, and the log of its sum."""
    from scipy.linalg import expm

    if not math.isfinite(time):
        return weights * math.nan, math.nan
    exponent = time * float(np.abs(matrix.sum(axis=1)).max())
    parts = min(max(1, math.ceil(exponent / _LARGEST_EXPONENT)), _MOST_STEPS)
    advance, log_price = expm(matrix * (time / parts)), 0.0
    for _ in range(parts):
        weights = np.maximum(weights @ advance, 0.0)
        log_price += math.log(weights.sum())
        weights = weights / weights.sum()
    return weights, log_price
