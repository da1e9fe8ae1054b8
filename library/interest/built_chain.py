"""The chain of a run, with what the run records about it."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from .calibration.fit import Calibration, is_poor_fit, options_of
from .calibration.quality import rms_error_bp
from .chains.chain import Chain, dynamics_of
from .chains.future_rates import FAN_YEARS, rate_fan
from .chains.hull_white import HullWhite
from .chains.storage import chain_fields
from .chains.volatility import phase_table, volatility_table
from .options.market import Market

if TYPE_CHECKING:
    import pandas as pd

_FIT_FIELDS = (
    "rho",
    "log_likelihood",
    "converged",
    "iterations",
    "objective",
    "rms_yield_error_bp",
    "max_yield_error_bp",
)
_STATE_IT = 'If you know the volatility that you want, state it with kind = "hull-white".'


class BuiltChain(NamedTuple):
    """A `chain`, its `calibration` if it was fitted, and the `warnings` that came of building it."""

    chain: Chain
    calibration: Calibration | None = None
    warnings: tuple[str, ...] = ()
    market: Market | None = None  # the swaptions against which it is priced
    hull_white: HullWhite | None = None  # the model that the chain stands for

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
        if self.market:
            block["swaptions"] = self.market.to_dict(self.chain)
        return block

    def save(self, path: str | PathLike[str]) -> None:
        """Write chain.json to `path`, with the facts of the fit if there was one."""
        (self.calibration or self.chain).save(path)

    def model_risk(self, std_of: Callable[[Chain], float], own: float) -> dict[str, Any] | None:
        """The range of a standard deviation over the fits that are as good. None if the chain was not fitted.

        Args:
            std_of: Gives the standard deviation under a chain.
            own: Its value under this chain.
        """
        if self.calibration is None:
            return None
        fits = [
            {
                "std": float(std_of(chain)),
                "volatility": chain.volatility(),
                "rms_yield_error_bp": rms_error_bp(chain, self.calibration.curve),
                "lowest_rate": float(chain.rates.min()),
                "highest_rate": float(chain.rates.max()),
            }
            for chain in self.calibration.alternatives()
        ]
        deviations = [float(own), *(fit["std"] for fit in fits)]
        finding = (
            "The range is over the fits that were tried, so it is not a bound."
            if fits
            else "No other fit as good was found, which does not mean that there is none."
        )
        return {
            "std": float(own),
            "lowest": min(deviations),
            "highest": max(deviations),
            "fits": fits,
            "note": f"Bond prices fix the expected value, but not the standard deviation. {finding} {_STATE_IT}",
        }


def _columns(table: pd.DataFrame) -> dict[str, list[float]]:
    return {str(name): column.tolist() for name, column in table.reset_index().items()}
