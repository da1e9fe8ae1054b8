"""What the expansions in orthogonal polynomials share: their coefficients from moments, and their diagnosis.

The density is `reference(x) * sum of c_n p_n(x)` with `c_n = E p_n(X)` (Bladt, Asmussen and Steffensen, 8.2). The sums
that give `c_n` cancel heavily. They are done in 100 digits, so the only noise left is that of the moments themselves.
That noise is measured, and the series stops before it can matter.
"""

from __future__ import annotations

import decimal
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from ....numerics.arrays import Floats
from ....numerics.indices import indices_below
from ...single.moment_series import solve_moments
from ...single.solver import Solver
from ..law import Law
from ..result import Distribution
from ..start import Start

_SETTLED = 0.005  # in standard deviations, as for the grid
_NEGATIVE = 1e-6
_NOISE = 1e-4  # in a coefficient; it moves the distribution function by less
_ROUNDING = Decimal("2e-16")
_TOLERANCE = 1e-10
_LAST_ORDERS = 4


@contextmanager
def many_digits() -> Iterator[None]:
    with decimal.localcontext(decimal.Context(prec=100)):
        yield


def decimals(values: Floats) -> np.ndarray:
    return np.array([Decimal(value) for value in values.ravel().tolist()], dtype=object).reshape(values.shape)


def solve_twice(start: Start, order: int, weight: Floats | None = None, **options: Any) -> tuple[float, np.ndarray]:
    """The mean, and in two rows the central moments from order 0, solved on different steps to show their noise."""
    process = start.process
    solver = Solver(process, _TOLERANCE)
    weight = np.ones(len(process.model.legs)) if weight is None else weight
    rows = []
    for cuts in (6, 1):
        times = np.linspace(start.time, process.horizon, cuts + 1) if cuts > 1 else np.array([start.time])
        # A third of the money changes every rounding error.
        share = 1 / 3 if cuts > 1 and not options else 1.0
        found = solve_moments(
            solver, share * weight[:, None], indices_below((max(order, 2),)), times, central=True, what=None, **options
        )
        found = found[0, start.state].mixed(start.phases)
        finite = np.logical_and.accumulate(np.isfinite(found.values))
        with many_digits():
            scale = Decimal(float(found.scale[0])) / Decimal(share)
            row = decimals(found.values[finite]) * [math.factorial(k) * scale**k for k in range(finite.sum())]
        mean, row[1] = float(row[1]), Decimal(0)
        rows.append(row)
    return mean, np.array([row[: min(map(len, rows))] for row in reversed(rows)])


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
    good = (noise < _NOISE * np.maximum(np.abs(coefficients), 1.0)) & (np.abs(coefficients) < 1e50)
    return np.asarray(coefficients[np.logical_and.accumulate(good | (np.arange(good.size) == 0))])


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


def _in_deviations(size: float) -> str:
    return f"{size:.1%} of a standard deviation" if size < 1.5 else f"{size:.3g} standard deviations"


def series_distribution(
    method: str,
    expansion: Expansion,
    levels: Floats,
    *,
    asked: int,
    std: float,
    grid: Distribution | None = None,
    details: Mapping[str, float | None] | None = None,
    warnings: tuple[str, ...] = (),
) -> Distribution:
    name = f"The {'Poisson-Charlier' if method == 'charlier' else method.capitalize()} series"
    law, errors = expansion.law(expansion.order), expansion.change(levels)
    negative = -float(law.spread.clip(max=0.0).sum() + law.atoms.clip(max=0.0).sum())
    # With no more than a mean and a variance, nothing shows whether the series fits.
    settled = not std or (expansion.order > 2 and errors.max(initial=0.0) <= _SETTLED * std)
    found = list(warnings)
    if expansion.order < asked:
        found.append(f"{name} stops at order {expansion.order} of {asked}: the moments are not exact enough for more.")
    if negative > _NEGATIVE:
        found.append(
            f"{name} goes negative, by a probability of {negative:.2g} in all, so its distribution function is not "
            "monotone. Each quantile is the first crossing of its level."
        )
    if not settled:
        moved = f"its figures moved by up to {_in_deviations(errors.max(initial=0.0) / std)} over the last orders"
        reason = moved if expansion.order > 2 else "that is too few moments to tell"
        found.append(f"{name} has not settled at order {expansion.order}: {reason}. Do not rely on it.")
    flags: dict[str, Any] = {}
    if grid is not None and std:
        # A series can settle, for a while, on a wrong figure.
        gaps = np.abs(law.figures(levels) - grid._law.figures(levels))
        flags["difference_from_grid"] = gap = gaps.max(initial=0.0) / std
        if (gaps > _SETTLED * std + grid._errors).any():
            found.append(f"{name} differs from the grid by up to {_in_deviations(gap)}.")
    flags |= {"order": expansion.order, "negative_mass": abs(negative), "monotone": negative <= _NEGATIVE}
    block = {**flags, "settled": bool(settled), **(details or {})}
    return Distribution(method, law, levels, errors, scale=std, details=block, warnings=found)
