"""The chain of a run, with what the run records about it."""

from __future__ import annotations

from dataclasses import asdict
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from ..strict_json import strict
from .calibration.fit import Calibration, is_poor_fit, load_with_fit, options_of
from .chains.chain import Chain, dynamics_of
from .chains.future_rates import FAN_YEARS, rate_fan
from .chains.hull_white import HullWhite
from .chains.storage import chain_fields, read_hull_white, reading, write_chain
from .chains.volatility import phase_table, volatility_table
from .model_risk import Measure, over_curve_fits, over_volatility_fits
from .options.market import Market
from .volatility_fit.fit import VolatilityFit, fitted_market, load_volatility_fit

if TYPE_CHECKING:
    import pandas as pd

FittedTo = Literal["bond prices", "swaptions", "volatility"]  # what settled how much a chain moves

_FIT_FIELDS = (
    "rho",
    "log_likelihood",
    "converged",
    "iterations",
    "objective",
    "rms_yield_error_bp",
    "max_yield_error_bp",
)


class BuiltChain(NamedTuple):
    """A `chain`, its `calibration` if it was fitted, and the `warnings` that came of building it."""

    chain: Chain
    calibration: Calibration | None = None
    warnings: tuple[str, ...] = ()
    market: Market | None = None  # the swaptions against which it is priced
    hull_white: HullWhite | None = None  # the model that the chain stands for
    volatility_fit: VolatilityFit | None = None
    fitted_to: FittedTo | None = None

    def to_dict(self) -> dict[str, Any]:
        """The `calibration` block of results.json."""
        dynamics = dynamics_of(self.chain)
        block = {
            **chain_fields(dynamics),
            "exact": self.chain.exact is not None,
            "volatility": self.chain.volatility(),
            "phase_table": _columns(phase_table(dynamics)),
            "volatility_table": _columns(volatility_table(dynamics)),
            "future_rates": rate_fan(dynamics, min(self.hull_white.years, FAN_YEARS) if self.hull_white else FAN_YEARS),
        }
        if fit := self.calibration:
            block |= {key: getattr(fit, key) for key in _FIT_FIELDS}
            block |= {
                "target_bp": options_of(fit).target_bp,
                "poor_fit": is_poor_fit(fit),
                "fit_table": _columns(fit.table),
            }
        if self.fitted_to:
            block["fitted_to"] = self.fitted_to
        if self.market:
            block["swaptions"] = self.market.to_dict(self.chain)
            if model := self.hull_white:
                block["swaptions"] |= {"mean_reversion": model.mean_reversion, "volatility": model.volatility}
        return dict(strict(block))

    def save(self, path: str | PathLike[str]) -> None:
        """Write chain.json to `path`, with the facts of the fit or the model that it stands for."""
        if self.hull_white:
            write_chain(path, dynamics_of(self.chain), hull_white=asdict(self.hull_white))
        else:
            (self.fit or self.chain).save(path)

    @property
    def fit(self) -> Calibration | VolatilityFit | None:
        """How the chain was fitted, by this run or by the one that saved it."""
        return self.calibration or self.volatility_fit

    def model_risk(self, std: Measure, quantile: Measure | None = None) -> dict[str, Any] | None:
        """The range of the `std` and any `quantile` over the fits that are as good. None if it was not fitted."""
        if self.volatility_fit:
            return over_volatility_fits(self.volatility_fit, std, quantile)
        return over_curve_fits(self.calibration, std) if self.calibration else None


def built_of(fit: Calibration | VolatilityFit) -> BuiltChain:
    """The chain of a `fit`, with all that the fit says of it."""
    if isinstance(fit, Calibration):
        return BuiltChain(fit.chain, fit, fit.warnings, fitted_to="bond prices")
    market = fitted_market(fit)
    fitted_to: FittedTo = "swaptions" if market else "volatility"
    return BuiltChain(fit.chain, warnings=fit.warnings, market=market, volatility_fit=fit, fitted_to=fitted_to)


def load_built(path: str | PathLike[str]) -> BuiltChain:
    """The chain saved at `path`, with its fit if it has one."""
    chain, calibration = load_with_fit(path)
    fit = calibration or load_volatility_fit(path)
    if fit:
        return built_of(fit)
    with reading(path):
        keys = read_hull_white(path)
        return BuiltChain(chain, hull_white=None if keys is None else HullWhite(**keys))


def _columns(table: pd.DataFrame) -> dict[str, list[float]]:
    return {str(name): column.tolist() for name, column in table.reset_index().items()}
