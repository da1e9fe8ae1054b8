"""The phase-type likelihood as a statsmodels model, fitted by our own EM."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import minimize
from statsmodels.base.model import LikelihoodModel, LikelihoodModelResults
from statsmodels.iolib.summary2 import Summary

from ...numerics.arrays import Floats, Ints
from . import em_kernels
from .chain_family import Family
from .observations import Observations, distinct_steps

_WINDOW = 50
_SETTLED = 1e-7  # the gain in log-likelihood over a window of iterations


class PhaseTypeModel(LikelihoodModel):
    """`sum of w log f(t) + w log(S(s) - S(t)) + w log S(t)` over exact, interval and right-censored observations.

    `S(t) = initial @ expm(T g(t)) @ 1`, where `T` is the generator less the exit rates and `g` the chain's clock.
    """

    def __init__(self, observations: Observations, family: Family) -> None:
        super().__init__(observations.times, hasconst=False)
        self.observations, self.family = observations, family
        self.data.xnames = family.names
        self._steps = distinct_steps(observations.times)

    def loglike(self, params: Floats) -> float:
        return self._expectations(np.asarray(params, dtype=float))[0]

    def score(self, params: Floats) -> Floats:
        """The gradient, which the E-step gives exactly; only the time scale's entry is a central difference."""
        return self._loglike_and_score(np.asarray(params, dtype=float))[1]

    def hessian(self, params: Floats) -> Floats:
        """By forward differences of the score, which stay within the bound at zero."""
        slope = self.score(params)
        rows = np.array([(self.score(params + step) - slope) / 1e-7 for step in 1e-7 * np.eye(len(params))])
        return (rows + rows.T) / 2

    def em_step(self, params: Floats) -> Floats:
        """One plain EM step, with any time scale held."""
        return self._with_flows(params, em_kernels.em_step(*self._em_arguments(params))[1])

    def fit(self, start_params: Floats, *, rounds: int = 100, maxiter: int = 5000) -> PhaseTypeResults:
        """Accelerated EM for `rounds` of three steps, then up to `maxiter` of L-BFGS-B, as EM crawls at the end."""
        params, converged = np.asarray(start_params, dtype=float), True
        flows, steps = em_kernels.accelerated_em(*self._em_arguments(params), rounds)
        params = self._with_flows(params, flows)
        if params.size:
            converged = False
            if maxiter and np.isfinite(self.loglike(params)):
                params, converged, more = self._finish(params, maxiter)
                steps += more
        return PhaseTypeResults(self, params, converged, steps)

    def _grid(self, params: Floats) -> tuple[Floats, Ints]:
        scale = self.family.scale(params)
        return distinct_steps(scale.clock(self.observations.times)) if scale and scale.parameter else self._steps

    def _em_arguments(self, params: Floats) -> tuple[Floats, int, Floats, Ints, Floats, float, float]:
        family, weights = self.family, self.observations.weights
        return family.flows(params), family.start, *self._grid(params), weights, family.cap, family.highest_exit

    def _with_flows(self, params: Floats, flows: Floats) -> Floats:
        return self.family.params(flows, params[-1] if self.family.time_scale else 0.0)

    def _expectations(self, params: Floats) -> tuple[float, Floats]:
        likelihood, slopes = em_kernels.expectations(*self._em_arguments(params)[:5])
        if scale := self.family.scale(params):
            likelihood += float(self.observations.weights[0] @ np.log(scale.speed(self.observations.times)))
        return likelihood, slopes

    def _loglike_and_score(self, params: Floats) -> tuple[float, Floats]:
        likelihood, slopes = self._expectations(params)
        score = self.family.params(slopes - slopes.diagonal()[:, None])
        if self.family.time_scale:
            step = np.zeros(params.size)
            step[-1] = 1e-5 * self.family.bounds[1, -1]
            score[-1] = (self.loglike(params + step) - self.loglike(params - step)) / (2 * step[-1])
        return likelihood, score

    def _finish(self, params: Floats, maxiter: int) -> tuple[Floats, bool, int]:
        """Quasi-Newton in roots: a row's intensities and its slack share the cap in proportion to their squares.

        That leaves no bound to hit. Each row is scaled by the time spent in its phase, as EM would scale it.
        """
        family, cap = self.family, self.family.cap
        sources, count, phases = family.sources, family.sources.size, family.phases
        sojourns = np.maximum(self._expectations(params)[1].diagonal(), 1e-3)
        slack = cap - family.row_sums(params[:count])
        rows = np.concatenate([sources, np.arange(phases)])
        roots = np.sqrt(np.maximum(np.concatenate([params[:count], slack]), 1e-8) * sojourns[rows])
        units = (family.bounds[1] - family.bounds[0]) / 3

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
        result = minimize(
            loss,
            np.concatenate([roots, params[count:] / units]),
            jac=True,
            method="L-BFGS-B",
            bounds=[(None, None)] * rows.size + list(map(tuple, (family.bounds / units).T)) if units.size else None,
            callback=watch,
            options={"maxiter": maxiter, "maxfun": 3 * maxiter + 100, "ftol": 1e-15, "gtol": 1e-9, "maxcor": 20},
        )
        # A line search fails when rounding is all that is left; that counts only if the gradient agrees.
        stalled = result.status == 2 and float(np.abs(result.jac[: rows.size]).max()) < 1e-5
        finished = unpacked(result.x)[0]
        best = finished if self.loglike(finished) >= -history[0] else params
        return best, bool(result.status == 0 or settled() or stalled), int(result.nit)


class PhaseTypeResults(LikelihoodModelResults):
    """There are no standard errors: prices are not a random sample, and many parameters give the same prices."""

    def __init__(self, model: PhaseTypeModel, params: Floats, converged: bool, iterations: int) -> None:
        super().__init__(model, params)
        self.converged, self.iterations = converged, iterations
        self.mle_retvals = {"converged": converged, "iterations": iterations}

    def summary(self, facts: dict[str, str] | None = None) -> Summary:
        import pandas as pd

        chain = self.model.family.chain(self.params)
        summary = Summary()
        summary.add_title("Phase-type interest chain")
        summary.add_dict(
            {
                "Phases:": str(chain.phases),
                "Log-likelihood:": f"{self.llf:.6f}",
                "Converged:": "yes" if self.converged else "no",
                "Iterations:": str(self.iterations),
                "Rho:": f"{self.model.family.rho:.6f}",
                **(facts or {}),
            }
        )
        phases = range(1, chain.phases + 1)
        table = pd.DataFrame(chain.intensities, index=phases, columns=[f"to {phase}" for phase in phases])
        table.insert(0, "rate", chain.rates)
        summary.add_df(table, float_format="%.4f")
        return summary
