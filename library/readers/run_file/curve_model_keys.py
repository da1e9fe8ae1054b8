"""The keys of a `[curve]` that is given by a `model`."""

from __future__ import annotations

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from ...errors import InputError
from ...interest.curves.curve import Curve
from ...interest.curves.models import G2, Svensson, Vasicek

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_LIKELY_PERCENT = 0.5


class _CurveModel(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    maturities: list[_Number] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.build()
        return self

    def build(self) -> Curve:
        raise NotImplementedError


class VasicekSettings(_CurveModel):
    """The arguments of `Vasicek`."""

    model: Literal["vasicek"]
    short_rate: _Number
    mean: _Number
    mean_reversion: _Number
    volatility: _Number

    def build(self) -> Curve:
        return Vasicek(**self.model_dump(exclude={"model"}))


class G2Settings(_CurveModel):
    """The arguments of `G2`."""

    model: Literal["g2++"]
    short_rate: _Number
    mean: _Number
    mean_reversion: list[_Number]
    volatility: list[_Number]
    correlation: _Number

    def build(self) -> Curve:
        return G2(**self.model_dump(exclude={"model"}))


class SvenssonSettings(_CurveModel):
    """The arguments of `Svensson`, and the `unit` of `beta`."""

    model: Literal["svensson"]
    beta: list[_Number]
    tau: list[_Number]
    unit: Literal["decimal", "percent"] | None = None

    def build(self) -> Curve:
        # Central banks publish these in percent.
        if self.unit is None and max(map(abs, self.beta), default=0.0) > _LIKELY_PERCENT:
            raise InputError("`beta` may be in percent", 'Add unit = "percent" or unit = "decimal".')
        divisor = 100 if self.unit == "percent" else 1
        return Svensson(np.array(self.beta) / divisor, self.tau, self.maturities)


CurveModelSettings = VasicekSettings | G2Settings | SvenssonSettings
