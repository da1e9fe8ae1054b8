"""The risk margin of Solvency II, and the capital in each future year on which it rests."""

from __future__ import annotations

from .block import Block, Maybe, Number, Numbers


class CapitalProjection(Block):
    """Index k is the end of year k, from 0. `discount` is today's price of 1 at k + 1."""

    best_estimate: Numbers
    modules: dict[str, Numbers]
    life: Numbers
    health_modules: dict[str, Numbers]
    health: Numbers
    underwriting: Numbers
    operational: Numbers
    capital: Numbers
    shortcut: Maybe[Numbers] = None
    discount: Numbers


class RegimeMargin(Block):
    """The margin under one set of parameters. `difference` is the shortcut less the margin."""

    regime: str
    cost_of_capital: Number
    yearly_factor: Number
    lowest_weight: Number
    risk_margin: Number
    shortcut: Number
    difference: Number


class MarginDetails(Block):
    """`note` says why there is no shortcut. `earned_premiums` are absent where operational risk is left out."""

    shortcut: Number
    difference: Number
    note: Maybe[str] = None
    regimes: dict[str, RegimeMargin]
    by_line: dict[str, Number]
    earned_premiums: Maybe[Numbers] = None
