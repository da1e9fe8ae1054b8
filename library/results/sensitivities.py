"""The derivatives of the reserve, with the premium held."""

from __future__ import annotations

from collections.abc import Mapping

from pydantic import Field

from .block import Block, Maybe, Number, Numbers


class CurveSensitivities(Block):
    """To the continuously compounded zero rate at each key maturity. The shifts are triangles that sum to 1."""

    maturities: list[float]
    derivatives: Numbers


class Sensitivities(Block):
    """Those of `transitions` are to a factor on the transition's level, at 1."""

    parameters: Mapping[str, Number]
    parameter_values: Mapping[str, Number]
    transitions: Mapping[str, Number]
    curve: Maybe[CurveSensitivities] = None
    notes: list[str] = Field(default_factory=list)
