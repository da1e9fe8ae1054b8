"""Valuation of life and pension contracts under Markov chain interest.

The names below are the public API, and keep working in every release. Everything else is private. Each is imported
when it is first used, so `import thiele` is quick and never loads Prefect.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .contracts.amounts import RandomAmount as RandomAmount
    from .contracts.basis import Basis as Basis
    from .contracts.contract import Contract as Contract
    from .contracts.interest_basis import GivenInterest as GivenInterest
    from .contracts.payments import Payment as Payment
    from .contracts.policy import Policy as Policy
    from .contracts.scenarios import Scenario as Scenario
    from .contracts.transitions import Transition as Transition
    from .errors import InputError as InputError
    from .errors import ThieleWarning as ThieleWarning
    from .flows.recorded_run import run as run
    from .flows.value_file import value as value
    from .flows.verification import verify as verify
    from .interest.calibration.fit import Calibration as Calibration
    from .interest.calibration.fit import calibrate as calibrate
    from .interest.chains.chain import Chain as Chain
    from .interest.chains.hull_white import hull_white as hull_white
    from .interest.curves.alternative import alternative_extrapolation as alternative_extrapolation
    from .interest.curves.curve import Curve as Curve
    from .interest.curves.models import G2 as G2
    from .interest.curves.models import Svensson as Svensson
    from .interest.curves.models import Vasicek as Vasicek
    from .interest.curves.smith_wilson import smith_wilson as smith_wilson
    from .interest.options.instruments import OptionPrice as OptionPrice
    from .interest.options.instruments import cap as cap
    from .interest.options.instruments import floor as floor
    from .interest.options.instruments import swaption as swaption
    from .interest.options.quotes import Swaptions as Swaptions
    from .interest.volatility_fit.fit import VolatilityFit as VolatilityFit
    from .interest.volatility_fit.fit import fit_volatility as fit_volatility
    from .portfolio.result import PortfolioValuation as PortfolioValuation
    from .readers.curves.read import read_curve as read_curve
    from .readers.lookups.read import read_lookup as read_lookup
    from .readers.swaptions.read import read_swaptions as read_swaptions
    from .readers.tables.read import read_improvement as read_improvement
    from .readers.tables.read import read_table as read_table
    from .regulation.solvency2.result import Solvency as Solvency
    from .runs.history import history as history
    from .runs.results import Results as Results
    from .runs.sensitivities import sensitivities as sensitivities
    from .runs.value_portfolio import value_portfolio as value_portfolio
    from .solvers.distribution.result import Distribution as Distribution
    from .tables.decrement import Table as Table
    from .tables.improvement import Improvement as Improvement
    from .tables.lookup import Lookup as Lookup
    from .valuation.policy import Valuation as Valuation

_MODULES = {
    "valuation.policy": ["Valuation"],
    "contracts.basis": ["Basis"],
    "contracts.contract": ["Contract"],
    "contracts.interest_basis": ["GivenInterest"],
    "tables.improvement": ["Improvement"],
    "tables.decrement": ["Table"],
    "tables.lookup": ["Lookup"],
    "readers.lookups.read": ["read_lookup"],
    "contracts.amounts": ["RandomAmount"],
    "contracts.payments": ["Payment"],
    "contracts.policy": ["Policy"],
    "contracts.transitions": ["Transition"],
    "solvers.distribution.result": ["Distribution"],
    "errors": ["InputError", "ThieleWarning"],
    "interest.calibration.fit": ["Calibration", "calibrate"],
    "interest.chains.chain": ["Chain"],
    "interest.curves.alternative": ["alternative_extrapolation"],
    "interest.curves.curve": ["Curve"],
    "interest.curves.models": ["G2", "Svensson", "Vasicek"],
    "interest.chains.hull_white": ["hull_white"],
    "interest.curves.smith_wilson": ["smith_wilson"],
    "interest.options.instruments": ["OptionPrice", "cap", "floor", "swaption"],
    "interest.options.quotes": ["Swaptions"],
    "interest.volatility_fit.fit": ["VolatilityFit", "fit_volatility"],
    "readers.swaptions.read": ["read_swaptions"],
    "runs.value_portfolio": ["value_portfolio"],
    "runs.sensitivities": ["sensitivities"],
    "portfolio.result": ["PortfolioValuation"],
    "readers.curves.read": ["read_curve"],
    "readers.tables.read": ["read_improvement", "read_table"],
    "contracts.scenarios": ["Scenario"],
    "regulation.solvency2.result": ["Solvency"],
    "runs.history": ["history"],
    "runs.results": ["Results"],
    "flows.recorded_run": ["run"],
    "flows.value_file": ["value"],
    "flows.verification": ["verify"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'thiele' has no attribute '{name}'")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
