"""The whole of results.json."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from .block import Block, Maybe, Number, Numbers
from .book import Portfolio
from .distribution import MethodFigures
from .inputs import InputFile, Model, PolicyFacts
from .interest import ChainFacts, CurvePoints, HullWhiteFacts, InterestBasis, InterestPaths
from .policy import (
    Accuracy,
    CashFlows,
    CorrelationPaths,
    HorizonMoments,
    PresentValue,
    ProductMoments,
    Products,
    ReservePaths,
    SafetyMargins,
    StateProbabilities,
    StateReserves,
    SumsAtRisk,
    VarianceSources,
)
from .projection import Projection
from .rule_change import RuleChange
from .sensitivities import Sensitivities
from .stresses import ScenarioEffect, SolvencyCapital

Kind = Literal["calibration", "policy", "book"]


class HeadlineQuantile(Block):
    level: float
    value: Number
    method: str


class Headline(Block):
    reserve: Number = None
    std: Number = None
    technical_provisions: Maybe[Number] = None
    policies: Maybe[int] = None
    premium: Maybe[Number] = None
    quantile: Maybe[HeadlineQuantile] = None
    rms_yield_error_bp: Maybe[Number] = None
    rms_swaption_error_bp: Maybe[Number] = None
    variance_note: Maybe[str] = None


class MethodText(Block):
    topic: str
    text: str


class Files(Block):
    """The names of the other files in the run folder."""

    set_aside: Maybe[str] = None
    policies: Maybe[str] = None
    new_business: Maybe[str] = None
    policy_cash_flows: Maybe[str] = None
    chain: Maybe[str] = None
    pricing_chain: Maybe[str] = None
    interest_paths: Maybe[str] = None


class Heading(Block):
    """What every run opens with."""

    format: int
    kind: Kind
    title: str
    valuation_date: str | None
    headline: Headline
    warnings: list[str]
    methods: list[MethodText] = Field(default_factory=list)


class Blocks(Block):
    """The body of the results. Each step of a run gives some of these."""

    inputs: list[InputFile] = Field(default_factory=list)
    curve: Maybe[CurvePoints] = None
    interest: Maybe[InterestBasis] = None
    calibration: Maybe[ChainFacts] = None
    hull_white: Maybe[HullWhiteFacts] = None
    interest_paths: Maybe[InterestPaths] = None
    pricing_interest: Maybe[InterestBasis] = None
    model: Maybe[Model] = None
    premium_parameter: Maybe[str] = None
    premium: Maybe[Number] = None
    premium_method: Maybe[str] = None
    policy: Maybe[PolicyFacts] = None
    present_value: Maybe[PresentValue] = None
    times: Maybe[Numbers] = None
    by_state: Maybe[dict[str, StateReserves]] = None
    products: Maybe[ProductMoments] = None
    horizons: Maybe[Numbers] = None
    by_horizon: Maybe[dict[str, HorizonMoments]] = None
    safety_margins: Maybe[SafetyMargins] = None
    reserve_paths: Maybe[ReservePaths] = None
    state_probabilities: Maybe[StateProbabilities] = None
    sums_at_risk: Maybe[SumsAtRisk] = None
    correlation_paths: Maybe[CorrelationPaths] = None
    portfolio: Maybe[Portfolio] = None
    cash_flows: Maybe[CashFlows] = None
    projection: Maybe[Projection] = None
    sensitivities: Maybe[Sensitivities] = None
    variance_sources: Maybe[VarianceSources] = None
    accuracy: Maybe[Accuracy] = None
    distribution: Maybe[dict[str, MethodFigures]] = None
    scenarios: Maybe[dict[str, ScenarioEffect]] = None
    solvency2: Maybe[SolvencyCapital] = None
    rule_change: Maybe[RuleChange] = None
    files: Files = Field(default_factory=Files)

    @property
    def product_means(self) -> Products | None:
        """Those of the book or of the policy."""
        return self.portfolio.products if self.portfolio else self.products


class RunResults(Blocks, Heading):
    """The results of a run. pydantic lists the last base's fields first, so the heading comes before the blocks."""
