"""The chain of a run, with what the run records about it."""

from __future__ import annotations

from collections.abc import Callable
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from .calibration.fit import Calibration
from .chains.chain import Chain
from .chains.storage import chain_fields, write_chain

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
    chain: Chain
    calibration: Calibration | None = None
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The `calibration` block of results.json."""
        from .chains.volatility import phase_table, volatility_table

        block = {
            **chain_fields(self.chain),
            "exact": self.chain.exact is not None,
            "volatility": self.chain.volatility(),
            "phase_table": _columns(phase_table(self.chain)),
            "volatility_table": _columns(volatility_table(self.chain)),
        }
        if fit := self.calibration:
            block |= {key: getattr(fit, key) for key in _FIT_FIELDS}
            block |= {"target_bp": fit._options.target_bp, "poor_fit": fit._poor, "fit_table": _columns(fit.table)}
        return block

    def save(self, path: str | PathLike[str]) -> None:
        write_chain(path, self.chain, self.calibration)

    def model_risk(self, std_of: Callable[[Chain], float], own: float) -> dict[str, Any] | None:
        """The range of a standard deviation over the fits that are as good; `own` is its value under this chain."""
        if self.calibration is None:
            return None
        fits = [
            {
                "std": float(std_of(chain)),
                "volatility": chain.volatility(),
                "rms_yield_error_bp": self.calibration._rms_bp(chain),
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
