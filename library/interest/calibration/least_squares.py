"""Least squares on the zero yields, within the bounds of a family of chains.

scipy's solvers bound each parameter but not a row's sum, and take a singular value decomposition at each step.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from ...numerics.arrays import Floats
from ..curves.curve import Curve
from .chain_family import Family
from .em_kernels import log_survival
from .observations import distinct_steps

_WINDOW = 20
_SETTLED_BP, _SETTLED_SHARE = 0.005, 0.005  # the gain in root mean square error over a window of iterations


class Fit(NamedTuple):
    params: Floats
    loss: float
    converged: bool
    iterations: int


class YieldErrors:
    """The errors in the continuous yields, in bp, scaled so that their norm is the weighted root mean square."""

    def __init__(self, curve: Curve, family: Family, weights: Floats | None = None) -> None:
        self.family, self._times = family, curve.maturities
        weights = np.ones(self._times.size) if weights is None else weights
        self._scale = 1e4 * np.sqrt(weights / weights.sum()) / self._times
        self._wanted = np.log(curve.prices) - family.rho * self._times
        self._steps = distinct_steps(self._times)

    def _logs(self, params: Floats, derive: bool) -> tuple[Floats, Floats]:
        scale = self.family.scale(params)
        steps = distinct_steps(scale.clock(self._times)) if scale else self._steps
        return log_survival(self.family.flows(params), self.family.start, *steps, derive)

    def __call__(self, params: Floats) -> Floats:
        return (self._wanted - self._logs(params, False)[0]) * self._scale

    def jacobian(self, params: Floats) -> Floats:
        """A row for each parameter."""
        slopes = self._logs(params, True)[1].reshape(self._times.size, -1)
        rows = slopes.T[self.family.places] * -self._scale
        if not self.family.time_scale:
            return rows
        step = np.zeros(params.size)
        step[-1] = 1e-5 * self.family.bounds[1, -1]
        return np.vstack([rows, (self(params + step) - self(params - step)) / (2 * step[-1])])


class _Steps:
    """Damped Gauss-Newton steps from one point. A parameter moves less the nearer it is to the bound it heads for.

    Each row's intensities and its slack sum to the cap, so a step is projected to keep that sum.
    """

    def __init__(self, family: Family, params: Floats, jacobian: Floats, errors: Floats, damping: float) -> None:
        self._family, self._params, self._jacobian = family, params, jacobian
        count, sources = family.sources.size, family.sources
        slope = jacobian @ errors
        self._slack = np.maximum(family.cap - family.row_sums(params[:count]), 0.0)
        level = family.row_sums(params[:count] * slope[:count]) / family.cap
        self._ease = _ease(params[:count], slope[:count] - level[sources], damping)
        self._slack_ease = _ease(self._slack, -level, damping)
        self._row_ease = family.row_sums(self._ease) + self._slack_ease + 1e-300
        # The Jacobian of an intensity less its row's mean, and of the slack, which has none of its own.
        means = (np.equal.outer(np.arange(family.phases), sources) * self._ease) @ jacobian[:count]
        means /= self._row_ease[:, None]
        low, high = family.bounds
        room = np.where(slope[count:] > 0, params[count:] - low, high - params[count:])
        others = room / (damping / (high - low) + np.abs(slope[count:]))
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
        jumps = np.maximum(moved[:count], np.maximum(0.05 * self._params[:count], 1e-12))
        most = family.cap - 0.05 * self._slack
        jumps *= (most / np.maximum(family.row_sums(jumps), most))[family.sources]
        return np.concatenate([jumps, np.clip(moved[count:], *family.bounds)])


def _ease(values: Floats, slopes: Floats, damping: float) -> Floats:
    """Coleman and Li's scaling toward zero; a value that wants to grow is let off its bound."""
    return np.where(slopes > 0, values / (damping + np.abs(slopes)), (values + 1e-3) / damping)


def fit_yields(errors_of: YieldErrors, params: Floats, maxiter: int) -> Fit:
    """Levenberg-Marquardt with a second, corrector step that follows the curved valleys of this problem."""
    errors = errors_of(params)
    history = [math.sqrt(errors @ errors)]
    if not params.size or not math.isfinite(history[0]):
        return Fit(params, history[0] if math.isfinite(history[0]) else math.inf, not params.size, 0)
    damping = 10.0 * (1.0 + history[0]) ** 2
    for iteration in range(1, maxiter + 1):
        jacobian = errors_of.jacobian(params)
        for _ in range(25):
            steps = _Steps(errors_of.family, params, jacobian, errors, damping)
            if not steps.failed:
                step = steps.against(errors)
                trial = steps.taken(step)
                reached = errors_of(trial)
                if np.isfinite(reached).all():
                    corrected = steps.taken(step + steps.against(reached - errors - step @ jacobian))
                    closer = errors_of(corrected)
                    if closer @ closer < reached @ reached:
                        trial, reached = corrected, closer
                    if reached @ reached < errors @ errors:
                        break
            damping *= 4.0
        else:  # no step, however short, gains anything
            return Fit(params, history[-1], bool(np.isfinite(jacobian).all()), iteration)
        params, errors, damping = trial, reached, max(damping / 2.5, 1e-6)
        history.append(math.sqrt(errors @ errors))
        if iteration >= _WINDOW and history[-_WINDOW - 1] - history[-1] < _SETTLED_BP + _SETTLED_SHARE * history[-1]:
            return Fit(params, history[-1], True, iteration)
    return Fit(params, history[-1], False, maxiter)
