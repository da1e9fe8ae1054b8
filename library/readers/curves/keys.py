"""The run-file keys of a curve that is read from a file."""

from __future__ import annotations

import datetime
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat, field_validator, model_validator

from ...interest.curves.quotes import Compounding
from ...words import squeezed
from ..files.dates import DateOrder
from ..files.headers import Unit
from ..files.keys import FileKeys

Quote = Literal["price", "zero", "forward", "instantaneous", "par", "bond"]

_SPELLINGS = {
    "annual": "annual annually yearly effective 1",
    "semiannual": "semiannual semiannually halfyearly 2",
    "quarterly": "quarterly 4",
    "monthly": "monthly 12",
    "continuous": "continuous continuously",
}


class CurveKeys(FileKeys):
    name: str | None = None
    date: datetime.date | None = None
    latest: bool = False
    date_order: DateOrder | None = None
    quote: Quote | None = None
    unit: Unit | None = None
    compounding: Compounding | None = None
    maturity_unit: Literal["years", "months", "weeks", "days"] | None = None
    frequency: Literal[1, 2, 4, 12] | None = None
    clean: bool | None = None
    volatility_adjustment: bool | None = None
    shock: Literal["up", "down"] | None = None
    ufr: Annotated[float, Field(strict=True)] | None = None
    alpha: PositiveFloat | None = None
    last_liquid_point: PositiveFloat | None = None
    convergence_point: PositiveFloat | None = None

    @field_validator("compounding", mode="before")
    @classmethod
    def _usual_spellings(cls, value: Any) -> Any:
        return next((name for name, others in _SPELLINGS.items() if squeezed(str(value)) in others.split()), value)

    @model_validator(mode="after")
    def _tail_needs_ufr(self) -> CurveKeys:
        for key in ("alpha", "last_liquid_point", "convergence_point"):
            if self.ufr is None and getattr(self, key) is not None:
                raise ValueError(f"{key} belongs to Smith-Wilson extrapolation. Set ufr too, or remove it")
        return self
