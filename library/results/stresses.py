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


class SolvencyCapital(Block):
    parameters: SolvencyParameters
    best_estimate: Number
    modules: dict[str, Number]
    lapse: LapseCharges
    sum: Number
    life: Number
    interest: InterestShocks
    risk_margin: Number = None
    technical_provisions: Number = None
    margin_note: Maybe[str] = None
    margin: Maybe[MarginDetails] = None
    projection: Maybe[CapitalProjection] = None
    notes: list[str]
    left_out: list[str]
