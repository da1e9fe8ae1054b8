"""The same business under two sets of Solvency II's rules."""

from __future__ import annotations

from .block import Block, Number, Numbers
from .stresses import InterestShocks


class UnderRules(Block):
    """The rates are compounded yearly, at the block's `maturities`. They are empty where there is no curve."""

    parameters: str
    secondary_sources: list[str]
    curve_notes: list[str]
    rates: Numbers
    rates_up: Numbers
    rates_down: Numbers
    best_estimate: Number
    risk_margin: Number
    technical_provisions: Number
    interest: InterestShocks
    modules: dict[str, Number]
    life: Number
    health: Number


class RuleStep(Block):
    name: str
    change: Number


class RuleChange(Block):
    """The `steps` lead from the old technical provisions to the new; without a margin, between the best estimates."""

    maturities: Numbers
    old: UnderRules
    new: UnderRules
    steps: list[RuleStep]
