"""Fitting an interest chain to a curve (Ahmad and Bladt, section 4), and what the fit does and does not settle."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, ThieleWarning
from ..chains.chain import Chain
from ..curves.curve import Curve
from .fit_options import MOST_AUTO_PHASES, Options

if TYPE_CHECKING:
    import pandas as pd
    from statsmodels.iolib.summary2 import Summary

_WORST_OVER_TARGET = 4.0  # one yield this many times the target off also makes a fit poor
_CALM, _WILD = 0.001, 0.04  # volatilities
_TAIL_YEARS, _TAIL_BP = 30.0, 25.0


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """A chain fitted to a curve. Errors are in continuous yields at the quoted maturities, before the exact shift.

    `log_likelihood` is the midpoint one for that objective and otherwise the interval one, of `exp(-rho T) B(T)`.
    `converged` and `iterations` are those of the start that was kept.
    """

    chain: Chain
    curve: Curve
    rho: float
    log_likelihood: float
    converged: bool
    iterations: int
    _options: Options

    @property
    def objective(self) -> str:
        return self._options.objective

    @property
    def rms_yield_error_bp(self) -> float:
        return self._rms_bp(self.chain)

    @property
    def max_yield_error_bp(self) -> float:
        return float(np.abs(self.chain._errors_bp(self.curve)).max())

    @property
    def volatility(self) -> float:
        """The yearly volatility of the short rate over the first 30 years. The curve does not fix it."""
        return self.chain.volatility()

    @property
    def warnings(self) -> tuple[str, ...]:
        found = [self._poor_fit()] if self._poor else []
        if not self.converged:
            found.append(
                f"The fit of the interest chain stopped after {self.iterations:,} iterations without converging. "
                "Try fewer `phases` or another `seed`."
            )
        start = int(self.chain.initial.argmax())
        if self._options.structure == "coxian" and start:
            found.append(
                f"The Coxian chain starts in phase {start + 1} and only moves on, so it never uses the rates before. "
                "Set `start = 1` to use them all."
            )
        if not _CALM <= self.volatility <= _WILD:
            effect = "hold almost no" if self.volatility < _CALM else "may hold too much"
            found.append(
                f"The fitted chain's volatility is {1e4 * self.volatility:,.0f} bp a year, so variances and "
                f'quantiles {effect} interest risk. To state a volatility, use kind = "hull-white".'
            )
        last = float(self.curve.maturities[-1])
        later = last + np.arange(0.5, _TAIL_YEARS)
        tail, stated = self.chain.forward_rate(later).mean(), self.curve.forward_rate(later).mean()
        if 1e4 * abs(tail - stated) > _TAIL_BP:
            found.append(
                f"Past the last maturity, {last:g} years, nothing holds the chain to the curve: over the next "
                f"{_TAIL_YEARS:g} years its forward rate is {tail:.2%} and the curve's is {stated:.2%}. "
                "Set `exact = true` if payments run that long."
            )
        return tuple(found)

    @property
    def table(self) -> pd.DataFrame:
        """The curve beside the chain before its shift. A forward rate is the mean since the maturity before."""
        import pandas as pd

        times = self.curve.maturities
        logs, steps = self.chain._unshifted(times)[0], np.diff(times, prepend=0.0)
        columns = {
            "price": self.curve.prices,
            "fitted_price": np.exp(logs),
            "yield": -np.log(self.curve.prices) / times,
            "fitted_yield": -logs / times,
            "error_bp": self.chain._errors_bp(self.curve),
            "forward": self.curve._forwards,
            "fitted_forward": -np.diff(logs, prepend=0.0) / steps,
        }
        return pd.DataFrame(columns, index=pd.Index(times, name="maturity"))

    @property
    def phase_table(self) -> pd.DataFrame:
        """Each phase's rate, intensity of leaving, and expected share of the first 30 years."""
        from ..chains.volatility import phase_table

        return phase_table(self.chain)

    @property
    def volatility_table(self) -> pd.DataFrame:
        """The volatility up to each horizon, and the standard deviations of the short rate and of its average."""
        from ..chains.volatility import volatility_table

        return volatility_table(self.chain)

    def alternatives(self) -> list[Chain]:
        """Up to six other chains that fit about as well, some on other ladders of rates, each exact on the curve.

        They give the same reserves and other variances. "As well" is within 1 bp or 25% in root mean square.
        """
        from .multistart import other_fits

        return [chain._on_curve(self.curve) for chain in other_fits(self.curve, self._options, self.chain)]

    def summary(self) -> Summary:
        """The statsmodels summary of the fit."""
        from .likelihood import PhaseTypeResults
        from .multistart import as_fitted

        model, params = as_fitted(self.curve, self._options, self.chain, self.rho)
        facts = {
            "Objective:": self.objective,
            "Maturities:": str(self.curve.maturities.size),
            "RMS error:": f"{self.rms_yield_error_bp:.2f} bp",
            "Largest error:": f"{self.max_yield_error_bp:.2f} bp",
            "Volatility:": f"{1e4 * self.volatility:.0f} bp",
        }
        if scale := self.chain.time_scale:
            facts["Time scale:"] = f"{scale.kind}, {scale.parameter:.6f}"
        summary = PhaseTypeResults(model, params, self.converged, self.iterations).summary(facts)
        for warning in self.warnings:
            summary.add_text(warning)
        return summary

    def save(self, path: str | PathLike[str]) -> None:
        """Write the chain as `Chain.save` does, with the curve and the facts of its fit."""
        from ..chains.storage import write_chain

        write_chain(path, self.chain, self)

    def __repr__(self) -> str:
        return f"Calibration({self.chain!r}, {self.rms_yield_error_bp:.2f} bp root mean square)"

    def _rms_bp(self, chain: Chain) -> float:
        return math.sqrt(np.mean(chain._errors_bp(self.curve) ** 2))

    @property
    def _poor(self) -> bool:
        target = self._options.target_bp
        return self.rms_yield_error_bp > target or self.max_yield_error_bp > _WORST_OVER_TARGET * target

    def _poor_fit(self) -> str:
        target, errors = self._options.target_bp, np.abs(self.chain._errors_bp(self.curve))
        effect = (
            "Reserves are off by as much; `exact = true` would remove that."
            if self.chain.exact is None
            else "The exact shift makes up the difference, so reserves are not affected unless payments depend on `r`."
        )
        return (
            f"The interest chain fits the curve poorly: its yields are off by {self.rms_yield_error_bp:.1f} bp in root "
            f"mean square (`target_bp` is {target:g}) and by {errors.max():.1f} bp at maturity "
            f"{self.curve.maturities[errors.argmax()]:g}. {effect} {self._cure()}"
        )

    def _cure(self) -> str:
        forwards, rates = self.curve._forwards, self.chain.rates
        if self.objective != "yields":
            return 'Try objective = "yields".'
        if isinstance(self._options.rates, tuple) and (forwards.min() < rates.min() or forwards.max() > rates.max()):
            return f"Give `rates` that span the forward rates, {forwards.min():.2%} to {forwards.max():.2%}."
        if self._options.phases == "auto":
            if self.rms_yield_error_bp <= self._options.target_bp:
                return "Lower `target_bp` to get more phases."
            return f"No chain of up to {MOST_AUTO_PHASES} phases reached the target."
        return 'Try more `phases` or `starts`, rates = "free", or a higher `max_intensity`.'


def calibrate(
    curve: Curve,
    *,
    phases: int | Literal["auto"] | None = None,
    rates: ArrayLike | Literal["free"] | None = None,
    start: int | None = None,
    structure: Literal["general", "coxian"] = "general",
    objective: Literal["yields", "interval", "midpoint"] = "yields",
    starts: int = Options.starts,
    seed: int = Options.seed,
    exact: bool = True,
    target_bp: float = Options.target_bp,
    max_intensity: float = Options.max_intensity,
    weights: ArrayLike | None = None,
    time_scale: Literal["power", "gompertz"] | None = None,
) -> Calibration:
    """Fit a chain to `curve`, whose prices times `exp(-rho T)` are the survival function of a phase-type lifetime.

    phases: 10 by default; "auto" takes the fewest whose root mean square error is within `target_bp`.
    rates: a list to hold fixed, "free" to fit them too, or by default a fixed ladder around the forward rates.
    start: the starting phase, from 1; by default the one nearest the first forward rate.
    structure: "general" allows every jump, and "coxian" only that to the next phase.
    objective: "midpoint" is the paper's likelihood and "interval" the interval-censored one; "yields" goes on from
        the latter to least squares on the zero yields, with `weights` for the maturities if given.
    starts, seed: how many random starting points, and their seed.
    exact: shift the fitted chain so that its prices equal the curve's at every maturity.
    target_bp: the root mean square error above which the fit is flagged as poor.
    max_intensity: the highest yearly intensity of leaving a phase. Valuation takes longer as it grows.
    time_scale: also fit a speed, `(1 + t) ** b` or `exp(b t)`, at which the chain runs.
    """
    listed: dict[str, Any] = {"rates": rates, "weights": weights}  # Options turns them into tuples
    options = Options(
        phases=phases,
        start=start,
        structure=structure,
        objective=objective,
        starts=starts,
        seed=seed,
        exact=exact,
        target_bp=target_bp,
        max_intensity=max_intensity,
        time_scale=time_scale,
        **listed,
    )
    calibration = fit_quietly(curve, options)
    for warning in calibration.warnings:
        warnings.warn(warning, ThieleWarning, stacklevel=2)
    return calibration


def fit_quietly(curve: Curve, options: Options) -> Calibration:
    """`calibrate`, for callers that show the result's warnings themselves."""
    if not isinstance(curve, Curve):
        raise InputError(f"the curve is a {type(curve).__name__}", "Give a Curve(maturities, prices), or read one.")
    if options.weights is not None and len(options.weights) != curve.maturities.size:
        raise InputError(
            f"there are {len(options.weights)} `weights` for {curve.maturities.size} maturities", "Give one for each."
        )
    from .multistart import best_fit

    found = best_fit(curve, options)
    chain = found.chain._on_curve(curve) if options.exact else found.chain
    return Calibration(chain, curve, found.rho, found.log_likelihood, found.converged, found.iterations, options)
