"""The life and SLT health modules of the Solvency II standard formula, the interest shocks and the risk margin."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from ...contracts.case import Case
from ...contracts.interest_basis import GivenInterest
from ...contracts.labels import CATEGORIES, HEALTH
from ...errors import InputError
from ...model.features import MARKOV, OPTIONS, Feature, Method, features_of
from ...strict_json import strict
from .aggregation import HEALTH_DISABILITY, Module, aggregate
from .doubts import doubts
from .future_capital import FutureCapital, future_capital
from .future_losses import exposures_today
from .interest_shocks import Rediscount, interest_changes
from .lines import Line, lines_of
from .losses import Exposure, Exposures, Revaluation
from .notes import LEFT_OUT, method_notes, stress_warnings
from .parameters import SolvencySettings
from .policies import Policies
from .risk_margin import RiskMargin
from .stresses import Stresses, risk_tags

STANDARD_FORMULA = Method(
    "[solvency2]",
    (MARKOV | OPTIONS | {Feature.TIME_IN_STATE}) - {Feature.INFINITE_HORIZON},
    {Feature.INFINITE_HORIZON: 'Some stresses change with time, so give a finite one, such as "130 - age".'},
)


@dataclass(frozen=True)
class Solvency:
    """The life and SLT health modules of the standard formula, as the `solvency2` method of a valuation gives them.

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


def check_tags(case: Case) -> None:
    """Refuse a `case` to which the stresses cannot be applied."""
    only_interest_is_at_risk = not case.transitions and not isinstance(case.interest, GivenInterest)
    if not (risk_tags(case) or only_interest_is_at_risk):
        raise InputError(
            "nothing is tagged with a risk, so there is nothing to stress",
            'Add risk = "mortality", "disability", "recovery" or "lapse" to transitions, and risk = "expense" or '
            '"revision" to payments.',
            place="solvency2",
        )
    endless = any(node.op == "number" and node.value == np.inf for node in case.horizon_formula.walk())
    STANDARD_FORMULA.require(features_of(case, endless=endless))


def solvency2(
    case: Case, settings: SolvencySettings, policies: Policies, rediscount: Rediscount | None = None
) -> Solvency:
    """Apply every stress, today and at the end of each year, and aggregate the charges.

    Args:
        case: The base, for one policy or a book.
        settings: The parameter set, and how its stresses are applied.
        policies: Values the rows under a changed case.
        rediscount: A quicker way for a case that differs from `case` only in its interest.
    """
    check_tags(case)
    stresses = Stresses(case, settings)
    if stresses.has_boundary:  # the cash flow is not the one that was kept
        case, rediscount = stresses.case, None
    base = cache(lambda: policies.reserves(case))
    future = _future_or_obstacle(stresses, policies)
    if isinstance(future, InputError) or future.is_without_adjustment:
        best_estimate, exposures = base().sum(), Revaluation(stresses, policies, base()).exposures()
    else:
        best_estimate, exposures = future.best_estimate[0], exposures_today(future.modules)
    losses = {module: {name: own.loss for name, own in part.items()} for module, part in exposures.items()}
    charges, lines = aggregate(losses, stresses.parameters), lines_of(stresses, policies)
    interest = interest_changes(
        case, stresses.parameters, lambda shocked: policies.reserves(shocked) - base(), rediscount
    )
    notes = [*method_notes(stresses, lines)]
    warnings = [*doubts(stresses, policies, lines), *stress_warnings(stresses, interest is not None)]
    margin = future if isinstance(future, InputError) else RiskMargin(future, lines, settings)
    if isinstance(margin, InputError):
        warnings.append(f"Solvency II: {_why_missing(margin)}")
    else:
        notes += margin.notes()
    return Solvency(
        best_estimate=float(best_estimate),
        modules=pd.Series(charges.life.submodules, name="charge", dtype=float),
        life=float(charges.life.capital),
        lapse=pd.Series(charges.life.lapse, name="charge", dtype=float),
        interest=pd.Series(interest or {"up": np.nan, "down": np.nan}, name="change"),
        health_modules=pd.Series(charges.health.submodules, name="charge", dtype=float),
        health=float(charges.health.capital),
        underwriting=float(charges.capital),
        lines=pd.DataFrame([line.present_values for line in lines.values()], list(lines), list(CATEGORIES)),
        risk_margin=np.nan if isinstance(margin, InputError) else margin.value,
        notes=tuple(notes),
        warnings=tuple(warnings),
        _parameters=_described(stresses),
        _details=_details(charges.health, exposures, lines),
        _margin=margin,
    )


def _future_or_obstacle(stresses: Stresses, policies: Policies) -> FutureCapital | InputError:
    """What stops the projection need not stop today's figures."""
    try:
        return future_capital(stresses, policies)
    except InputError as obstacle:
        return obstacle


def _why_missing(obstacle: InputError) -> str:
    return f"the risk margin is not given, since {obstacle.problem}. {obstacle.cure}".strip()


def _margin_blocks(margin: RiskMargin | InputError) -> dict[str, Any]:
    if isinstance(margin, RiskMargin):
        return margin.to_dict()
    note = _why_missing(margin)
    return {"margin_note": note[0].upper() + note[1:]}


def _details(health: Module, exposures: Exposures, lines: dict[str, Line]) -> dict[str, Any]:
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


def _described(stresses: Stresses) -> dict[str, Any]:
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
