"""The figures of Solvency II, as Python and results.json give them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...contracts.labels import CATEGORIES, HEALTH
from ...errors import InputError
from ...strict_json import strict
from .aggregation import HEALTH_DISABILITY, Module
from .lines import Line
from .losses import Exposure, Exposures
from .notes import LEFT_OUT
from .risk_margin import RiskMargin
from .stresses import Stresses


@dataclass(frozen=True)
class Solvency:
    """The technical provisions and the life and SLT health modules, as a valuation's `solvency2` gives them.

    `life = sqrt(sum over i, j of correlation[i, j] modules[i] modules[j])` (Article 136).

    Attributes:
        best_estimate: The reserve before any stress, within the contract boundaries.
        modules: The charge of each life sub-module.
        life: Their aggregate.
        lapse: The charges of the three lapse scenarios, of which the largest counts.
        interest: The change in the best estimate under the shocks up and down; nan where there is no curve to shock.
        health_modules: The charge of each SLT health sub-module.
        health: Their aggregate.
        underwriting: The aggregate of `life` and `health`.
        lines: The present values that make up the best estimate, by line of business and category of payment.
        risk_margin: The cost of the capital of every future year; nan where it cannot be given, and a warning says why.
        notes: How the stresses were applied.
        warnings: What to know before using the figures.
    """

    best_estimate: float
    modules: pd.Series
    life: float
    lapse: pd.Series
    interest: pd.Series
    health_modules: pd.Series
    health: float
    underwriting: float
    lines: pd.DataFrame
    risk_margin: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _parameters: dict[str, Any]
    _details: dict[str, Any]
    _margin: RiskMargin | InputError

    @property
    def technical_provisions(self) -> float:
        """The best estimate plus the risk margin."""
        return self.best_estimate + self.risk_margin

    def projection(self) -> pd.DataFrame:
        """The best estimate, the charges and the capital behind the risk margin, at the end of each year from 0."""
        return self._given_margin().projection()

    def margins(self) -> pd.DataFrame:
        """For each parameter set: its rule, its risk margin, the usual shortcut, and the shortcut less the margin."""
        return pd.DataFrame.from_dict(self._given_margin().regimes(), orient="index").rename_axis("parameters")

    def margin_by_line(self) -> pd.Series:
        """The risk margin, allocated to the lines of business."""
        return pd.Series(self._given_margin().by_line, name="risk_margin")

    def _given_margin(self) -> RiskMargin:
        if isinstance(self._margin, InputError):
            raise InputError(f"there is no risk margin, since {self._margin.problem}", self._margin.cure)
        return self._margin

    def to_dict(self) -> dict[str, Any]:
        """The `solvency2` block of results.json."""
        block = {
            "parameters": self._parameters,
            "best_estimate": self.best_estimate,
            "modules": self.modules.to_dict(),
            "lapse": self.lapse.to_dict(),
            "sum": float(self.modules.sum()),
            "life": self.life,
            **self._details,
            "underwriting": self.underwriting,
            "interest": self.interest.to_dict(),
            "risk_margin": self.risk_margin,
            "technical_provisions": self.technical_provisions,
            **_margin_blocks(self._margin),
            "notes": list(self.notes),
            "left_out": list(LEFT_OUT),
        }
        return dict(strict(block))


def why_no_margin(obstacle: InputError) -> str:
    """The end of a sentence that names the `obstacle` and its cure."""
    return f"the risk margin is not given, since {obstacle.problem}. {obstacle.cure}".strip()


def _margin_blocks(margin: RiskMargin | InputError) -> dict[str, Any]:
    if isinstance(margin, RiskMargin):
        return margin.to_dict()
    note = why_no_margin(margin)
    return {"margin_note": note[0].upper() + note[1:]}


def template_details(health: Module, exposures: Exposures, lines: dict[str, Line]) -> dict[str, Any]:
    """The parts of results.json that the reporting templates need."""
    details: dict[str, Any] = {}
    if HEALTH in exposures:
        details["health"] = {
            "modules": _floats(health.submodules),
            "disability": _floats({name: health.stresses.get(name, 0.0) for name in HEALTH_DISABILITY}),
            "lapse": _floats(health.lapse),
            "sum": float(sum(health.submodules.values())),
            "capital": float(health.capital),
        }
    details["liabilities"] = {
        module: {name: _before_and_after(own) for name, own in part.items()} for module, part in exposures.items()
    }
    details["lines"] = {
        name: {
            "best_estimate": line.best_estimate,
            "present_values": dict(zip(CATEGORIES, line.present_values.tolist(), strict=True)),
            "cash_flows": dict(zip(CATEGORIES, line.cash_flows.T.tolist(), strict=True)),
            "assumed_categories": line.assumed,
        }
        for name, line in lines.items()
    }
    return details


def _before_and_after(exposure: Exposure) -> dict[str, float]:
    return _floats({"before": exposure.before, "after": exposure.before + exposure.loss})


def _floats(figures: dict[str, Any]) -> dict[str, float]:
    return {name: float(figure) for name, figure in figures.items()}


def described_parameters(stresses: Stresses) -> dict[str, Any]:
    """The block `parameters` of results.json."""
    parameters, settings = stresses.parameters, stresses.settings
    return {
        "name": parameters.name,
        "source": parameters.source,
        "in_force_from": parameters.in_force_from.isoformat(),
        "secondary_sources": parameters.secondary or None,
        "articles": parameters.articles,
        "stresses": parameters.stresses,
        "changed": sorted(settings.stresses),
        "applied_to": settings.applied_to,
    }
