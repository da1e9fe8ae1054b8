"""The phase-type likelihood, and its maximum by EM."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...numerics.arrays import Floats, Ints
from . import em_kernels
from .chain_family import Family
from .observations import EXACT, Observations, distinct_steps

_WINDOW = 50
_SETTLED = 1e-7  # the gain in log-likelihood over a window of iterations
_HESSIAN_STEP = 1e-7
_LEAST_SOJOURN = 1e-3
_LEAST_INTENSITY = 1e-8  # at a root of zero the gradient vanishes
_UNITS_IN_A_RANGE = 3  # of a bounded parameter, so that its steps are about as large as the roots'
_FTOL, _GTOL, _MEMORY = 1e-15, 1e-9, 20  # of L-BFGS-B
_CONVERGED, _LINE_SEARCH_FAILED = 0, 2  # scipy's status codes
_FLAT_GRADIENT = 1e-5


class Likelihood:
    """`sum of w log f(t) + w log(S(s) - S(t)) + w log S(t)` over exact, interval and right-censored observations.

    `S(t) = initial @ expm(T g(t)) @ 1`, where `T` is the generator less the exit rates and `g` the chain's clock.

    Args:
        observations: The times `t` and their weights `w`.
        family: The chains whose parameters are tried.
    """

    def __init__(self, observations: Observations, family: Family) -> None:
        self.observations, self.family = observations, family
        self._steps = distinct_steps(observations.times)

    def loglike(self, params: Floats) -> float:
        """The log-likelihood at `params`."""
        return self._expectations(np.asarray(params, dtype=float))[0]

    def score(self, params: Floats) -> Floats:
        """The gradient at `params`, which the E-step gives exactly, but for the time scale's entry."""
        return self._loglike_and_score(np.asarray(params, dtype=float))[1]

    def hessian(self, params: Floats) -> Floats:
        """At `params`, by forward differences of the score, which stay within the bound at zero."""
        slope = self.score(params)
        steps = _HESSIAN_STEP * np.eye(len(params))
        rows = np.array([(self.score(params + step) - slope) / _HESSIAN_STEP for step in steps])
        return (rows + rows.T) / 2

    def em_step(self, params: Floats) -> Floats:
        """One plain EM step from `params`, with any time scale held."""
        return self._with_flows(params, em_kernels.em_step(*self.em_arguments(params))[1])

    def climb(self, params: Floats, rounds: int) -> tuple[Floats, int]:
        """Where at most this many rounds of accelerated EM lead from `params`, and the number of steps taken."""
        flows, steps = em_kernels.accelerated_em(*self.em_arguments(params), rounds)
        return self._with_flows(params, flows), steps

    def _grid(self, params: Floats) -> tuple[Floats, Ints]:
        scale = self.family.scale(params)
        return distinct_steps(scale.clock(self.observations.times)) if scale and scale.parameter else self._steps

    def em_arguments(self, params: Floats) -> tuple[Floats, int, Floats, Ints, Floats, float, float]:
        """What `em_kernels.em_step` takes, at `params`."""
        family, weights = self.family, self.observations.weights
        return family.flows(params), family.start, *self._grid(params), weights, family.cap, family.highest_exit

    def _with_flows(self, params: Floats, flows: Floats) -> Floats:
        return self.family.params(flows, params[-1] if self.family.time_scale else 0.0)

    def _expectations(self, params: Floats) -> tuple[float, Floats]:
        likelihood, slopes = em_kernels.expectations(*self.em_arguments(params)[:5])
        if scale := self.family.scale(params):
            likelihood += float(self.observations.weights[EXACT] @ np.log(scale.speed(self.observations.times)))
        return likelihood, slopes

    def _loglike_and_score(self, params: Floats) -> tuple[float, Floats]:
        likelihood, slopes = self._expectations(params)
        score = self.family.params(slopes - slopes.diagonal()[:, None])
        if self.family.time_scale:
            score[-1] = self.family.scale_slope(self.loglike, params)
        return likelihood, score

    def finish(self, params: Floats, maxiter: int) -> tuple[Floats, bool, int]:
        """Quasi-Newton in roots: a row's intensities and its slack share the cap in proportion to their squares.

        That leaves no bound to hit. Each row is scaled by the time spent in its phase, as EM would scale it.
        Returns the parameters, whether they converged, and the number of iterations.
        """
        from scipy.optimize import minimize

        family, cap = self.family, self.family.cap
        sources, count, phases = family.sources, family.sources.size, family.phases
        sojourns = np.maximum(self._expectations(params)[1].diagonal(), _LEAST_SOJOURN)
        slack = cap - family.row_sums(params[:count])
        rows = np.concatenate([sources, np.arange(phases)])
        roots = np.sqrt(np.maximum(np.concatenate([params[:count], slack]), _LEAST_INTENSITY) * sojourns[rows])
        units = (family.bounds[1] - family.bounds[0]) / _UNITS_IN_A_RANGE

        def unpacked(point: Floats) -> tuple[Floats, Floats]:
            squares = point[: rows.size] ** 2
            shares = cap / np.bincount(rows, squares)
            return np.concatenate([squares[:count] * shares[sources], point[rows.size :] * units]), shares

        def loss(point: Floats) -> tuple[float, Floats]:
            trial, shares = unpacked(point)
            likelihood, score = self._loglike_and_score(trial)
            if not np.isfinite(likelihood + score.sum()):
                return history[0] + 1.0, np.zeros(point.size)
            pulls = -(family.row_sums(trial[:count] * score[:count]) / cap)[rows]
            pulls[:count] += score[:count]
            return -likelihood, -np.concatenate([2 * point[: rows.size] * shares[rows] * pulls, score[count:] * units])

        def settled() -> bool:
            return len(history) > _WINDOW and history[-_WINDOW - 1] - history[-1] < _SETTLED

        def watch(intermediate_result: Any) -> None:
            history.append(intermediate_result.fun)
            if settled():
                raise StopIteration

        history = [-self.loglike(params)]
        bounds = [(None, None)] * rows.size + list(map(tuple, (family.bounds / units).T))
        result = minimize(
            loss,
            np.concatenate([roots, params[count:] / units]),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds if units.size else None,
            callback=watch,
            options={"maxiter": maxiter, "maxfun": 3 * maxiter + 100, "ftol": _FTOL, "gtol": _GTOL, "maxcor": _MEMORY},
        )
        # A line search fails when rounding is all that is left; that counts only if the gradient agrees.
        stalled = result.status == _LINE_SEARCH_FAILED and np.abs(result.jac[: rows.size]).max() < _FLAT_GRADIENT
        finished = unpacked(result.x)[0]
        best = finished if self.loglike(finished) >= -history[0] else params
        return best, bool(result.status == _CONVERGED or settled() or stalled), int(result.nit)
