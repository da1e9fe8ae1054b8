"""The reserve under the user's scenarios and under the stresses of Solvency II."""

from __future__ import annotations

from .block import Block, Maybe, Number
from .risk_margin import CapitalProjection, MarginDetails


class ScenarioEffect(Block):
    reserve: Number
    change: Number
    description: str


class SolvencyParameters(Block):
    """`changed` names the stresses whose size is this run's own."""

    name: str
    source: str
    in_force_from: str
    secondary_sources: Maybe[list[str]] = None
    articles: dict[str, str]
    stresses: dict[str, Number]
    changed: list[str]
    applied_to: str


class LapseCharges(Block):
    up: Number
    down: Number
    mass: Number


class InterestShocks(Block):
    up: Number
    down: Number


class HealthCapital(Block):
    """The SLT health module. `capital` is the aggregate of its `modules`."""

    modules: dict[str, Number]
    disability: dict[str, Number]
    lapse: LapseCharges
    sum: Number
    capital: Number


class Liabilities(Block):
    """The best estimate of the policies that a stress moves."""

    before: Number
    after: Number


class LineOfBusiness(Block):
    """The values and the flows are by category of payment, with inflows below zero."""

    best_estimate: Number
    present_values: dict[str, Number]
    cash_flows: dict[str, list[Number]]
    assumed_categories: dict[str, str]


class SolvencyCapital(Block):
    parameters: SolvencyParameters
    best_estimate: Number
    modules: dict[str, Number]
    lapse: LapseCharges
    sum: Number
    life: Number
    health: Maybe[HealthCapital] = None
    liabilities: Maybe[dict[str, dict[str, Liabilities]]] = None
    lines: Maybe[dict[str, LineOfBusiness]] = None
    underwriting: Maybe[Number] = None
    interest: InterestShocks
    risk_margin: Number = None
    technical_provisions: Number = None
    margin_note: Maybe[str] = None
    margin: Maybe[MarginDetails] = None
    projection: Maybe[CapitalProjection] = None
    notes: list[str]
    left_out: list[str]

    @property
    def has_life(self) -> bool:
        """Whether the life module has policies."""
        return self.health is None or "life" in (self.liabilities or {})
