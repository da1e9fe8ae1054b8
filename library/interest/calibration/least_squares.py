"""Least squares on the zero yields, within the bounds of a family of chains.

scipy's solvers bound each parameter but not a row's sum, and take a singular value decomposition at each step.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from ...numerics.arrays import Floats
from ..curves.curve import BP, Curve
from .chain_family import Family
from .em_kernels import log_survival
from .observations import distinct_steps

_WINDOW = 20
_SETTLED_BP, _SETTLED_SHARE = 0.005, 0.005  # the gain in root mean square error over a window of iterations

_FIRST_DAMPING = 10.0  # times the squared error
_LEAST_DAMPING = 1e-6
_DAMPING_UP, _DAMPING_DOWN = 4.0, 2.5  # after a step that fails, and after one that gains
_MOST_TRIALS = 25
_ROOM_KEPT = 0.05  # a step leaves this share of the distance to a bound
_LEAST_INTENSITY = 1e-12
_RELEASE = 1e-3  # the ease of an intensity at zero that wants to grow
_TINY = 1e-300


class Fit(NamedTuple):
    """Where the search from one start ended."""

    params: Floats
    loss: float
    converged: bool
    iterations: int


class YieldErrors:
    """The errors in the continuous yields, in bp, scaled so that their norm is the weighted root mean square.

    Args:
        curve: What is fitted.
        family: The chains whose parameters are tried.
        weights: One for each maturity. By default they are equal.
    """

    def __init__(self, curve: Curve, family: Family, weights: Floats | None = None) -> None:
        self.family, self._times = family, curve.maturities
        weights = np.ones(self._times.size) if weights is None else weights
        self._scale = BP * np.sqrt(weights / weights.sum()) / self._times
        self._wanted = np.log(curve.prices) - family.rho * self._times
        self._steps = distinct_steps(self._times)

    def _logs(self, params: Floats, derive: bool) -> tuple[Floats, Floats]:
        scale = self.family.scale(params)
        steps = distinct_steps(scale.clock(self._times)) if scale else self._steps
        return log_survival(self.family.flows(params), self.family.start, *steps, derive)

    def __call__(self, params: Floats) -> Floats:
        return (self._wanted - self._logs(params, False)[0]) * self._scale

    def jacobian(self, params: Floats) -> Floats:
        """The derivatives of the errors at `params`, with a row for each parameter."""
        slopes = self._logs(params, True)[1].reshape(self._times.size, -1)
        rows = slopes.T[self.family.places] * -self._scale
        if not self.family.time_scale:
            return rows
        return np.vstack([rows, self.family.scale_slope(self, params)])


class _Steps:
    """Damped Gauss-Newton steps from one point. A parameter moves less the nearer it is to the bound it heads for.

    Each row's intensities and its slack sum to the cap, so a step is projected to keep that sum.
    """

    def __init__(self, family: Family, params: Floats, jacobian: Floats, errors: Floats, damping: float) -> None:
        self._family, self._params, self._jacobian = family, params, jacobian
        count, sources = family.sources.size, family.sources
        slope = jacobian @ errors
        slack = np.maximum(family.cap - family.row_sums(params[:count]), 0.0)
        self._least = np.maximum(_ROOM_KEPT * params[:count], _LEAST_INTENSITY)  # of each intensity after a step
        self._most = family.cap - _ROOM_KEPT * slack  # of each row
        level = family.row_sums(params[:count] * slope[:count]) / family.cap
        self._ease = _ease(params[:count], slope[:count] - level[sources], damping)
        self._slack_ease = _ease(slack, -level, damping)
        self._row_ease = family.row_sums(self._ease) + self._slack_ease + _TINY
        # The Jacobian of an intensity less its row's mean, and of the slack, which has none of its own.
        means = (family.leaving * self._ease) @ jacobian[:count]
        means /= self._row_ease[:, None]
        others = _bounded_ease(params[count:], slope[count:], family.bounds, damping)
        self._roots = np.sqrt(np.concatenate([self._ease, others, self._slack_ease]))
        self._design = np.concatenate([jacobian[:count] - means[sources], jacobian[count:], -means])
        self._design *= self._roots[:, None]
        self._wide = self._design.shape[0] > self._design.shape[1]
        gram = self._design.T @ self._design if self._wide else self._design @ self._design.T
        gram.flat[:: len(gram) + 1] += 1.0
        self._factor, self.failed = dpotrf(gram.T, lower=True, overwrite_a=True, clean=False)

    def against(self, errors: Floats) -> Floats:
        """The step that best cancels `errors`."""
        if self._wide:
            solution = self._design @ dpotrs(self._factor, errors, lower=True)[0]
        else:
            solution = dpotrs(self._factor, self._design @ errors, lower=True)[0]
        return -(solution * self._roots)[: self._params.size]

    def taken(self, step: Floats) -> Floats:
        """The point after `step`, pulled back within the bounds."""
        family, count = self._family, self._family.sources.size
        moved = self._params + step
        jumps = np.maximum(moved[:count], self._least)
        jumps *= (self._most / np.maximum(family.row_sums(jumps), self._most))[family.sources]
        return np.concatenate([jumps, np.clip(moved[count:], *family.bounds)]) if moved.size > count else jumps


def _ease(values: Floats, slopes: Floats, damping: float) -> Floats:
    """Coleman and Li's scaling toward zero; a value that wants to grow is let off its bound."""
    return np.where(slopes > 0, values / (damping + np.abs(slopes)), (values + _RELEASE) / damping)


def _bounded_ease(values: Floats, slopes: Floats, bounds: Floats, damping: float) -> Floats:
    """That of the parameters after the intensities, which most families lack."""
    if not values.size:
        return values
    low, high = bounds
    return np.where(slopes > 0, values - low, high - values) / (damping / (high - low) + np.abs(slopes))


def _better_point(
    errors_of: YieldErrors, params: Floats, errors: Floats, jacobian: Floats, damping: float
) -> tuple[Floats, Floats] | None:
    """The parameters and the errors after one step and its corrector, or None if they gain nothing."""
    steps = _Steps(errors_of.family, params, jacobian, errors, damping)
    if steps.failed:
        return None
    step = steps.against(errors)
    trial = steps.taken(step)
    reached = errors_of(trial)
    if not np.isfinite(reached).all():
        return None
    corrected = steps.taken(step + steps.against(reached - errors - step @ jacobian))
    closer = errors_of(corrected)
    if closer @ closer < reached @ reached:
        trial, reached = corrected, closer
    if reached @ reached < errors @ errors:
        return trial, reached
    return None


def _settled(losses: list[float]) -> bool:
    return len(losses) > _WINDOW and losses[-_WINDOW - 1] - losses[-1] < _SETTLED_BP + _SETTLED_SHARE * losses[-1]


def fit_yields(errors_of: YieldErrors, params: Floats, maxiter: int) -> Fit:
    """Levenberg-Marquardt with a second, corrector step that follows the curved valleys of this problem.

    Args:
        errors_of: What is minimised, in norm.
        params: Where the search starts.
        maxiter: The most iterations.
    """
    errors = errors_of(params)
    losses = [math.sqrt(errors @ errors)]
    if not math.isfinite(losses[0]):
        return Fit(params, math.inf, converged=not params.size, iterations=0)
    if not params.size:
        return Fit(params, losses[0], converged=True, iterations=0)
    damping = _FIRST_DAMPING * (1.0 + losses[0]) ** 2
    for iteration in range(1, maxiter + 1):
        jacobian = errors_of.jacobian(params)
        for _ in range(_MOST_TRIALS):
            if better := _better_point(errors_of, params, errors, jacobian, damping):
                break
            damping *= _DAMPING_UP
        else:  # no step, however short, gains anything
            return Fit(params, losses[-1], converged=bool(np.isfinite(jacobian).all()), iterations=iteration)
        params, errors = better
        damping = max(damping / _DAMPING_DOWN, _LEAST_DAMPING)
        losses.append(math.sqrt(errors @ errors))
        if _settled(losses):
            return Fit(params, losses[-1], converged=True, iterations=iteration)
    return Fit(params, losses[-1], converged=False, iterations=maxiter)
