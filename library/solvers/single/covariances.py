"""Means and covariances of several present values, for one life and for many who share a path of interest."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.indices import crossed, pairs
from .couple import couple_of
from .moment_series import Moments, by_state, solve_moments
from .solver import Solver

_NO_SPREAD = 1e-12  # of the mean
_RIDGE = 1e-6  # keeps a correlation matrix of products that offset each other regular


def _matrices(moments: Moments) -> tuple[Floats, Floats]:
    """The means and the covariances."""
    values, powers = moments.in_money(), moments.indices.powers
    count = powers.shape[1]
    covariance = np.zeros((*values.shape[:-1], count, count))
    for slot in range(1 + count, len(powers)):
        first, second = np.flatnonzero(powers[slot])[[0, -1]]
        covariance[..., first, second] = covariance[..., second, first] = values[..., slot]
    return values[..., 1 : 1 + count], covariance


def covariances(solver: Solver, weight: Floats, times: Floats, until: Floats | None = None) -> tuple[Floats, Floats]:
    """The means and covariances of the present values `legs @ weight`; the first two axes are time and state."""
    found = solve_moments(solver, weight, pairs(weight.shape[1]), times, central=True, until=until)
    return covariances_of(by_state(solver, found, times))


def covariances_of(moments: Moments) -> tuple[Floats, Floats]:
    """From the central moments of the `pairs`."""
    means, covariance = _matrices(moments)
    # Sums at risk that are nil by design leave a variance of rounding errors, which has no correlation with anything.
    noise = np.diagonal(covariance, axis1=-2, axis2=-1) <= (_NO_SPREAD * means) ** 2
    return means, np.where(noise[..., None] | noise[..., None, :], 0.0, covariance)


def correlation(covariance: Floats) -> Floats:
    """Nan where a present value is certain."""
    spread = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(np.clip(covariance / spread[..., None] / spread[..., None, :], -1.0, 1.0))


def shared_covariance(solver: Solver, weight: Floats) -> Floats:
    """The covariance of the expected present values given the path of interest.

    It is the covariance between two lives who share that path and nothing else, so it holds also where intensities
    and payments depend on the short rate.
    """
    process, count = solver.process, weight.shape[1]
    if process.phases == 1:
        return np.zeros((count, count))
    couple, life, leg = couple_of(process)
    both = np.hstack([weight[leg] * (life == 0)[:, None], weight[leg] * (life == 1)[:, None]])
    joint = Solver(couple, solver.tolerance)
    found = solve_moments(joint, both, crossed(count), np.zeros(1), central=True, what="the shared interest risk")
    for warning in joint.warnings:
        solver.warn(warning)
    return _matrices(found[0, couple.state].mixed(process.initial))[1][:count, count:]


def joint_normal_factor(covariance: Floats, level: float) -> float:
    """The number of standard deviations that all of these normal variables stay below, together, with this chance."""
    from scipy.optimize import brentq
    from scipy.stats import multivariate_normal, norm

    varies = np.diagonal(covariance) > 0
    count, alone = int(varies.sum()), float(norm.ppf(level))
    if count < 2:
        return alone
    matrix = (1 - _RIDGE) * correlation(covariance[np.ix_(varies, varies)]) + _RIDGE * np.eye(count)

    def excess(factor: float) -> float:
        law = multivariate_normal(np.zeros(count), matrix, allow_singular=True, seed=0)
        return float(law.cdf(np.full(count, factor))) - level

    bonferroni = float(norm.ppf(1 - (1 - level) / count))
    return float(np.clip(brentq(excess, alone - 0.1, bonferroni + 0.1, xtol=1e-5), alone, bonferroni))
