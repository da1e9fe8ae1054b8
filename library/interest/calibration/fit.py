"""Fitting an interest chain to a curve (Ahmad and Bladt, section 4), and what the fit does and does not settle."""

from __future__ import annotations

import warnings
from dataclasses import asdict, dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, ThieleWarning
from ..chains.chain import Chain, chain_of, dynamics_of, on_curve
from ..chains.fit_errors import is_poor
from ..chains.storage import SavedFit, read_chain, reading, write_chain
from ..chains.volatility import phase_table, volatility_table
from ..curves.curve import BP, Curve, period_forwards
from .fit_options import Options
from .quality import fit_warnings, max_error_bp, rms_error_bp, yield_errors_bp

if TYPE_CHECKING:
    import pandas as pd
    from statsmodels.iolib.summary2 import Summary


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """A chain fitted to a curve, as `calibrate` gives it.

    Errors are in continuous yields at the quoted maturities, before the exact shift.

    Attributes:
        chain: The fitted chain.
        curve: What it was fitted to.
        rho: The least rate by which `exp(-rho T) B(T)` is the survival function of a lifetime.
        log_likelihood: Of that lifetime: the midpoint one for that objective, and otherwise the interval one.
        converged: Whether the start that was kept converged.
        iterations: How many that start took.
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
        """What the fit optimised: "yields", "interval" or "midpoint"."""
        return self._options.objective

    @property
    def rms_yield_error_bp(self) -> float:
        """The root mean square error of the yields, in basis points."""
        return rms_error_bp(self.chain, self.curve)

    @property
    def max_yield_error_bp(self) -> float:
        """The largest error of a yield, in basis points."""
        return max_error_bp(self.chain, self.curve)

    @property
    def volatility(self) -> float:
        """The yearly volatility of the short rate over the first 30 years. The curve does not fix it."""
        return self.chain.volatility()

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know of the fit before using it."""
        return tuple(fit_warnings(self.chain, self.curve, self._options, self.converged, self.iterations))

    @property
    def table(self) -> pd.DataFrame:
        """The curve beside the chain before its shift. A forward rate is the mean since the maturity before."""
        import pandas as pd

        times = self.curve.maturities
        logs = dynamics_of(self.chain).unshifted_log_price(times)
        columns = {
            "price": self.curve.prices,
            "fitted_price": np.exp(logs),
            "yield": -np.log(self.curve.prices) / times,
            "fitted_yield": -logs / times,
            "error_bp": yield_errors_bp(self.chain, self.curve),
            "forward": period_forwards(self.curve),
            "fitted_forward": -np.diff(logs, prepend=0.0) / np.diff(times, prepend=0.0),
        }
        return pd.DataFrame(columns, index=pd.Index(times, name="maturity"))

    @property
    def phase_table(self) -> pd.DataFrame:
        """Each phase's rate, intensity of leaving, and expected share of the first 30 years."""
        return phase_table(dynamics_of(self.chain))

    @property
    def volatility_table(self) -> pd.DataFrame:
        """The volatility up to each horizon, and the standard deviations of the short rate and of its average."""
        return volatility_table(dynamics_of(self.chain))

    def alternatives(self) -> list[Chain]:
        """Up to six other chains that fit about as well, some on other ladders of rates, each exact on the curve.

        They give the same reserves and other variances. "As well" is within 1 bp or 25% in root mean square.
        """
        from .multistart import other_fits

        return [on_curve(chain, self.curve) for chain in other_fits(self.curve, self._options, self.chain)]

    def summary(self) -> Summary:
        """The statsmodels summary of the fit."""
        from .likelihood_model import PhaseTypeResults
        from .multistart import as_fitted

        model, params = as_fitted(self.curve, self._options, self.chain, self.rho)
        facts = {
            "Objective:": self.objective,
            "Maturities:": str(self.curve.maturities.size),
            "RMS error:": f"{self.rms_yield_error_bp:.2f} bp",
            "Largest error:": f"{self.max_yield_error_bp:.2f} bp",
            "Volatility:": f"{BP * self.volatility:.0f} bp",
        }
        if scale := self.chain.time_scale:
            facts["Time scale:"] = f"{scale.kind}, {scale.parameter:.6f}"
        summary = PhaseTypeResults(model, params, self.converged, self.iterations).summary(facts)
        for warning in self.warnings:
            summary.add_text(warning)
        return summary

    def save(self, path: str | PathLike[str]) -> None:
        """Write the chain as `Chain.save` does, with the curve and the facts of its fit.

        Args:
            path: The file, which appears whole or not at all.
        """
        fit = SavedFit(
            self.curve, self.rho, self.log_likelihood, self.converged, self.iterations, asdict(self._options)
        )
        write_chain(path, dynamics_of(self.chain), fit)

    def __repr__(self) -> str:
        return f"Calibration({self.chain!r}, {self.rms_yield_error_bp:.2f} bp root mean square)"


def options_of(calibration: Calibration) -> Options:
    """The settings with which `calibration` was fitted."""
    return calibration._options


def is_poor_fit(calibration: Calibration) -> bool:
    """Whether `calibration` misses its own target."""
    return is_poor(yield_errors_bp(calibration.chain, calibration.curve), options_of(calibration).target_bp)


def load_with_fit(path: str | PathLike[str]) -> tuple[Chain, Calibration | None]:
    """The chain saved at `path`, and its calibration if it was fitted."""
    dynamics, fit = read_chain(path)
    chain = chain_of(dynamics)
    if fit is None:
        return chain, None
    with reading(path):
        options = Options(**fit.settings)
    return chain, Calibration(chain, fit.curve, fit.rho, fit.log_likelihood, fit.converged, fit.iterations, options)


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

    The method is that of Ahmad and Bladt, section 4. Each of the result's `warnings` is also a `ThieleWarning`.

    Args:
        curve: The bond prices to match.
        phases: 10 by default; "auto" takes the fewest whose root mean square error is within `target_bp`.
        rates: A list to hold fixed, "free" to fit them too, or by default a fixed ladder around the forward rates.
        start: The starting phase, from 1; by default the one nearest the first forward rate.
        structure: "general" allows every jump, and "coxian" only that to the next phase.
        objective: "midpoint" is the paper's likelihood and "interval" the interval-censored one; "yields" goes on from
            the latter to least squares on the zero yields.
        starts: How many random starting points are tried.
        seed: The seed of those points.
        exact: Shift the fitted chain so that its prices equal the curve's at every maturity.
        target_bp: The root mean square error above which the fit is flagged as poor.
        max_intensity: The highest yearly intensity of leaving a phase. Valuation takes longer as it grows.
        weights: One for each maturity, in the least squares on the yields.
        time_scale: Also fit a speed at which the chain runs: "power" is `(1 + t) ** b` and "gompertz" `exp(b t)`.

    Example:
        >>> curve = Curve([1, 2, 5, 10], [0.98, 0.957, 0.885, 0.765])
        >>> fit = calibrate(curve, phases=3, starts=2)
        >>> fit.rms_yield_error_bp < 5
        True
        >>> print(fit.chain.price(10).round(6))
        0.765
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
    """Fit `curve` with `options` as `calibrate` does, for callers that show the result's warnings themselves."""
    if not isinstance(curve, Curve):
        raise InputError(f"the curve is a {type(curve).__name__}", "Give a Curve(maturities, prices), or read one.")
    if options.weights is not None and len(options.weights) != curve.maturities.size:
        raise InputError(
            f"there are {len(options.weights)} `weights` for {curve.maturities.size} maturities", "Give one for each."
        )
    from .multistart import best_fit

    found = best_fit(curve, options)
    chain = on_curve(found.chain, curve) if options.exact else found.chain
    return Calibration(chain, curve, found.rho, found.log_likelihood, found.converged, found.iterations, options)
