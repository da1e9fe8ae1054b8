"""Fitting a family of chains from several seeded starts."""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from ...errors import InputError
from ...numerics.arrays import Floats
from ..chains.chain import Chain, dynamics_of
from ..chains.volatility import USUAL_YEARS, deviations
from ..curves.curve import Curve, period_forwards
from .chain_family import Family
from .default_rates import family_of
from .fit_options import MOST_AUTO_PHASES, Options
from .least_squares import Fit, YieldErrors, fit_yields
from .likelihood import PhaseTypeModel
from .observations import Observations, thinned
from .quality import rms_error_bp

_EM_ROUNDS_BEFORE_YIELDS = 10
_YIELD_ITERATIONS = 1000
_MOST_YIELDS = 250  # a curve with more maturities is thinned for least squares
_TIE_BP, _TIE_SHARE = 0.02, 0.02
_OTHER_WIDTHS = (1.0, 0.25, 0.5, 2.0)
_OTHER_STARTS, _OTHER_ITERATIONS = 4, 300
_MOST_ALTERNATIVES = 6
_FEWEST_OTHER_PHASES = 3
_AS_GOOD_BP, _AS_GOOD_FACTOR = 1.0, 1.25  # an alternative's error may be larger by either


class Found(NamedTuple):
    """The fit that is kept, before any exact shift."""

    chain: Chain
    rho: float
    log_likelihood: float
    converged: bool
    iterations: int


class _Problem:
    """One objective on one family, to be solved from any start."""

    def __init__(self, curve: Curve, family: Family, options: Options) -> None:
        self._errors = None
        if options.objective == "yields":
            weights = None if options.weights is None else np.array(options.weights)
            if curve.maturities.size > _MOST_YIELDS:
                curve, weights = thinned(curve, weights)
            self._errors = YieldErrors(curve, family, weights)
        self._model = model_of(curve, family, options.objective)

    def solve(self, params: Floats, maxiter: int) -> Fit:
        """`maxiter` bounds the least squares."""
        with np.errstate(all="ignore"):  # a trial step may overflow; it is then refused
            if self._errors is None:
                results = self._model.fit(params)
                return Fit(results.params, -results.llf, results.converged, results.iterations)
            results = self._model.fit(params, rounds=_EM_ROUNDS_BEFORE_YIELDS, maxiter=0)
            fit = fit_yields(self._errors, results.params, maxiter)
        return fit._replace(iterations=results.iterations + fit.iterations)


def model_of(curve: Curve, family: Family, objective: str) -> PhaseTypeModel:
    """The likelihood of `curve` over a `family` of chains, in the form that goes with `objective`."""
    return PhaseTypeModel(Observations.of_curve(curve, family.rho, midpoint=objective == "midpoint"), family)


def as_fitted(curve: Curve, options: Options, chain: Chain, rho: float) -> tuple[PhaseTypeModel, Floats]:
    """The likelihood model in which `chain` was fitted to `curve` with `options` and `rho`, and its parameters."""
    family = dataclasses.replace(
        family_of(curve, options, chain.phases), rates=chain.rates, start=int(chain.initial.argmax()), rho=rho
    )
    flows = np.column_stack([chain.intensities, chain.rates + rho])
    params = family.params(flows, chain.time_scale.parameter if chain.time_scale else 0.0)
    return model_of(curve, family, options.objective), params


def best_fit(curve: Curve, options: Options) -> Found:
    """The best fit to `curve` from all the starts, and all the numbers of phases, that `options` ask for."""
    # Threads only slow matrices this small, and their number could change the rounding.
    with threadpool_limits(1, user_api="blas"):
        if isinstance(options.phases, int):
            return _fit_family(curve, family_of(curve, options, options.phases), options)
        tried = []
        for phases in range(1, MOST_AUTO_PHASES + 1):
            found = _fit_family(curve, family_of(curve, options, phases), options)
            error = rms_error_bp(found.chain, curve, options.weights)
            if error <= options.target_bp:
                return found
            tried.append((error, found))
        _, closest = min(tried, key=lambda pair: pair[0])
        return closest


def other_fits(curve: Curve, options: Options, chain: Chain) -> list[Chain]:
    """Fits to `curve` about as good as `chain`, which had these `options`, on its own rates and on other ladders."""
    error = rms_error_bp(chain, curve, options.weights)
    allowed = max(_AS_GOOD_FACTOR * error, error + _AS_GOOD_BP)
    plain = Options(phases=chain.phases, max_intensity=options.max_intensity, weights=options.weights)
    phases = min(max(chain.phases, _FEWEST_OTHER_PHASES), MOST_AUTO_PHASES)
    families = [family_of(curve, plain, phases, width) for width in _OTHER_WIDTHS]
    if chain.phases <= phases and not np.array_equal(families[0].rates, chain.rates):
        rho = max(0.0, -float(chain.rates.min()), -float(period_forwards(curve).min()))
        families.insert(0, Family(chain.rates, int(chain.initial.argmax()), rho, options.max_intensity))
    groups = []
    with threadpool_limits(1, user_api="blas"):
        for number, family in enumerate(families):
            problem = _Problem(curve, family, plain)
            starts = family.starts(_OTHER_STARTS, options.seed, number, 1)
            fits = [problem.solve(params, _OTHER_ITERATIONS) for params in starts]
            chains = [family.chain(fit.params) for fit in fits if math.isfinite(fit.loss) and fit.params.size]
            as_good = [other for other in chains if rms_error_bp(other, curve, options.weights) <= allowed]
            groups.append(sorted(as_good, key=_risk))
    return _spread_out([group for group in groups if group])


def _spread_out(groups: list[list[Chain]]) -> list[Chain]:
    """The calmest and the wildest of all, then one from each ladder, then any; from calm to wild."""
    every = sorted((chain for group in groups for chain in group), key=_risk)
    chosen = every[:1] + every[-1:]
    chosen += [group[len(group) // 2] for group in groups if not any(chain in group for chain in chosen)]
    by_preference = list(dict.fromkeys(chosen + every))
    return sorted(by_preference[:_MOST_ALTERNATIVES], key=_risk)


def _risk(chain: Chain) -> float:
    """What drives the variance of a long contract: not the jumps, which may soon be undone, but the average rate."""
    _, of_average = deviations(dynamics_of(chain), USUAL_YEARS)
    return of_average


def _fit_family(curve: Curve, family: Family, options: Options) -> Found:
    problem = _Problem(curve, family, options)
    fits = [problem.solve(params, _YIELD_ITERATIONS) for params in family.starts(options.starts, options.seed)]
    fits = sorted((fit for fit in fits if math.isfinite(fit.loss)), key=lambda fit: fit.loss)
    if not fits:
        raise InputError(
            "the curve has no likelihood under any chain that was tried",
            "Check that its rates and the given `rates` are decimals, and that its maturities are in years.",
        )
    best = _typical(fits, family) if options.objective == "yields" else fits[0]
    likelihood = model_of(curve, family, options.objective).loglike(best.params)
    return Found(family.chain(best.params), family.rho, likelihood, best.converged, best.iterations)


def _typical(fits: list[Fit], family: Family) -> Fit:
    """Of the fits that tie for best, the one of median risk: a thousandth of a bp should not set the variance."""
    tied = [fit for fit in fits if fit.loss <= fits[0].loss * (1 + _TIE_SHARE) + _TIE_BP]
    tied = [fit for fit in tied if fit.converged] or tied
    tied.sort(key=lambda fit: _risk(family.chain(fit.params)))
    return tied[(len(tied) - 1) // 2]
