"""What the expansions in orthogonal polynomials share: their coefficients from moments.

The density is `reference(x) * sum of c_n p_n(x)` with `c_n = E p_n(X)` (Bladt, Asmussen and Steffensen, 8.2). The sums
that give `c_n` cancel heavily. They are done in 100 digits, so the only noise left is that of the moments themselves.
That noise is measured, and the series stops before it can matter.
"""

from __future__ import annotations

import decimal
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from ....numerics.arrays import Floats
from ....numerics.indices import indices_below
from ...single.moment_series import solve_moments
from ...single.solver import Solver
from ..law import Law
from ..start import Start, StayStart

_DIGITS = 100
_NOISE = 1e-4  # in a coefficient; it moves the distribution function by less
_ROUNDING = Decimal("2e-16")  # of a moment
_LARGEST_COEFFICIENT = 1e50
_TOLERANCE = 1e-10  # of the moment equations
_OTHER_STOPS = 7  # the times at which the second solution stops, so that its steps differ
_LAST_ORDERS = 4


@contextmanager
def many_digits() -> Iterator[None]:
    with decimal.localcontext(decimal.Context(prec=_DIGITS)):
        yield


def decimals(values: Floats) -> np.ndarray:
    return np.array([Decimal(value) for value in values.ravel().tolist()], dtype=object).reshape(values.shape)


def solve_twice(
    start: Start | StayStart, order: int, weight: Floats | None = None, **options: Any
) -> tuple[float, np.ndarray]:
    """The mean, and in two rows the central moments from order 0, solved on different steps to show their noise."""
    if isinstance(start, StayStart):
        return _with_their_errors(start)
    process = start.process
    solver = Solver(process, _TOLERANCE)
    weight = np.ones(len(process.model.legs)) if weight is None else weight
    orders = indices_below((max(order, 2),))

    def solve(times: Floats, share: float) -> np.ndarray:
        """The mean and the central moments, found from those of a `share` of the money."""
        found = solve_moments(solver, share * weight[:, None], orders, times, central=True, what=None, **options)
        found = found[0, start.state].mixed(start.phases)
        finite = np.logical_and.accumulate(np.isfinite(found.values))
        with many_digits():
            scale = Decimal(float(found.scale[0])) / Decimal(share)
            return decimals(found.values[finite]) * [math.factorial(k) * scale**k for k in range(finite.sum())]

    # A third of the money changes every rounding error. The moments of a count do not scale.
    other = solve(np.linspace(start.time, process.horizon, _OTHER_STOPS), 1.0 if options else 1 / 3)
    direct = solve(np.array([start.time]), 1.0)
    shared = min(direct.size, other.size)
    moments = np.array([direct[:shared], other[:shared]])
    moments[:, 1] = Decimal(0)
    return float(direct[1]), moments


def _with_their_errors(start: StayStart) -> tuple[float, np.ndarray]:
    """Its solver has already compared two solutions, so the second row is the first moved by their difference."""
    found = start.central
    assert found is not None
    moments = np.array([found.in_money(), replace(found, values=found.values + found.errors).in_money()])
    moments[:, :2] = 1.0, 0.0
    return start.mean, decimals(moments[:, np.logical_and.accumulate(np.isfinite(moments).all(axis=0))])


@dataclass(frozen=True)
class Polynomials:
    """Orthonormal in x: `step[n + 1] p[n + 1] = (x - shift[n]) p[n] - step[n] p[n - 1]`, with `p[0] = 1`."""

    shift: Floats
    step: Floats

    def coefficients(self, moments: np.ndarray, origin: float, unit: float) -> Floats:
        """`E p_n(origin + Y / unit)` from two rows of the moments of Y, as far as their noise allows."""
        order = moments.shape[1] - 1
        with many_digits():
            shift, step = decimals(self.shift) - Decimal(origin), decimals(self.step)
            powers = np.full((order + 2, order + 2), Decimal(0))  # the last row and column stay 0
            powers[0, 0] = Decimal(1)
            for n in range(order):
                raised = np.roll(powers[n], 1) / Decimal(unit)
                powers[n + 1] = (raised - shift[n] * powers[n] - step[n] * powers[n - 1]) / step[n + 1]
            return trusted(powers[:-1, :-1], moments)

    def values(self, x: Floats, order: int) -> tuple[Floats, Floats]:
        """The polynomials and their derivatives, a row for each degree."""
        values, slopes = np.zeros((2, order + 2, x.size))
        values[0] = 1.0
        for n in range(order):
            centred = x - self.shift[n]
            values[n + 1] = (centred * values[n] - self.step[n] * values[n - 1]) / self.step[n + 1]
            slopes[n + 1] = (values[n] + centred * slopes[n] - self.step[n] * slopes[n - 1]) / self.step[n + 1]
        return values[:-1], slopes[:-1]


def trusted(powers: np.ndarray, moments: np.ndarray) -> Floats:
    """The expected values of polynomials, up to the first that the moments' noise would spoil."""
    first, second = moments @ powers.T
    noise = (np.abs(first - second) + _ROUNDING * (np.abs(powers) @ np.abs(moments[0]))).astype(float)
    coefficients = first.astype(float)
    good = (noise < _NOISE * np.maximum(np.abs(coefficients), 1.0)) & (np.abs(coefficients) < _LARGEST_COEFFICIENT)
    good[0] = True
    return np.asarray(coefficients[np.logical_and.accumulate(good)])


@dataclass(frozen=True)
class Expansion:
    """`law(n)` is the series cut after the order n."""

    order: int
    law: Callable[[int], Law]

    def change(self, levels: Floats) -> Floats:
        """How far the quantiles and expected shortfalls moved over the last orders."""
        figures = self.law(self.order).figures(levels)
        earlier = range(max(self.order - _LAST_ORDERS, 0), self.order)
        changes = [np.abs(self.law(order).figures(levels) - figures) for order in earlier]
        return np.asarray(np.max(changes, axis=0)) if changes else np.zeros(figures.shape)


def exact(law: Law, order: int) -> Expansion:
    return Expansion(order, lambda _: law)
