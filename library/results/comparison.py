"""The walk from one run's reserve to another's."""

from __future__ import annotations

from typing import Literal

from .block import Block, Maybe, Number, Numbers
from .run import Kind


class ComparedRun(Block):
    title: str
    valuation_date: str | None
    kind: Kind
    reserve: float
    std: Number
    policies: int | None
    premium: Number
    parameter_set: Maybe[str] = None
    best_estimate: Maybe[Number] = None
    risk_margin: Maybe[Number] = None
    technical_provisions: Maybe[Number] = None


class StepPart(Block):
    name: str
    change: Number
    details: list[str]


class WalkStep(Block):
    """`changes` says which inputs differ, and `reserve` is that after the step.

    The last step has `parts` that sum to it, or else says `why_not_split`.
    """

    name: str
    change: Number
    changes: list[str]
    reserve: Number
    parts: Maybe[list[StepPart]] = None
    why_not_split: Maybe[str] = None


class ComparedProducts(Block):
    names: list[str]
    old: Numbers
    new: Numbers


class Comparison(Block):
    format: int
    kind: Literal["comparison"]
    old: ComparedRun
    new: ComparedRun
    change: Number
    steps: list[WalkStep]
    products: ComparedProducts
    notes: list[str]
    warnings: list[str]
