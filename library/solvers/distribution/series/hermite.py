"""The Hermite expansion, with the atoms taken out first (Bladt, Asmussen and Steffensen, section 8.1)."""

from __future__ import annotations

import math
from decimal import Decimal

import numpy as np
from scipy import special

from ....numerics.arrays import Floats
from ..estimate import Estimate
from ..law import Law
from ..start import Start, StayStart
from .diagnosis import diagnose
from .expansion import Expansion, Polynomials, decimals, exact, many_digits, solve_twice

_KNOTS = 8001
# With less than this beside the atoms, its moments would be lost in the atoms' errors.
_LEAST_REST = 1e-4


def hermite_distribution(start: Start | StayStart, check: Estimate, order: int) -> Estimate:
    """The `check`, a grid or a simulation, gives the atoms and the levels."""
    levels = check.levels
    values, probabilities = check.law.atom_table()
    expansion = None
    if 1 - probabilities.sum() > _LEAST_REST:
        expansion = _expand(*solve_twice(start, order), values, probabilities)
    if expansion is None:
        return diagnose(
            "hermite", exact(check.law, max(order, 3)), levels, asked=order, std=start.std, warnings=check.warnings
        )
    return diagnose("hermite", expansion, levels, asked=order, std=start.std, check=check)


def _expand(mean: float, moments: np.ndarray, values: Floats, probabilities: Floats) -> Expansion | None:
    """None if what the atoms leave has no variance to expand."""
    rest, highest = 1 - probabilities.sum(), moments.shape[1] - 1
    with many_digits():
        terms, distances = decimals(probabilities), decimals(values - mean)
        moments = moments.copy()
        for power in range(highest + 1):
            moments[:, power] -= terms.sum()
            terms = terms * distances
        moments = moments / moments[:, :1]
        offset, variance = float(moments[0, 1]), moments[0, 2] - moments[0, 1] ** 2
    if variance <= Decimal(0):
        return None
    std = math.sqrt(variance)
    polynomials = Polynomials(np.zeros(highest + 1), np.sqrt(np.arange(highest + 1.0)))
    coefficients = polynomials.coefficients(moments, -offset / std, std)
    # Beyond its last zero, near 2 sqrt(n), a polynomial soon loses to the normal density.
    z = np.linspace(-1, 1, _KNOTS) * (8 + 2 * math.sqrt(coefficients.size))
    slopes = polynomials.values(z, coefficients.size - 1)[1]
    weights = coefficients[1:] / np.arange(1, coefficients.size)
    terms = -np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) * slopes[1:] * weights[:, None]
    masses = rest * np.cumsum(np.diff(np.vstack([special.ndtr(z), terms])), axis=0)
    knots = mean + offset + std * z
    return Expansion(coefficients.size - 1, lambda order: Law(knots, masses[order], values, probabilities))
