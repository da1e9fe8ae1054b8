"""The run-file keys of a curve that is read from a file."""

from __future__ import annotations

import datetime
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveFloat, PositiveInt, field_validator, model_validator

from ...interest.curves.quotes import Compounding
from ...words import squeezed
from ..files.dates import DateOrder
from ..files.headers import Unit
from ..files.keys import FileKeys
from .tenors import TimeUnit, tenor_years

Quote = Literal["price", "zero", "forward", "instantaneous", "par", "bond"]

BOND_KEYS = ("coupons", "clean", "ex_dividend_days")
FREQUENCIES = (1, 2, 4, 12)
_Number = Annotated[float, Field(strict=True)]
_OF_SMITH_WILSON = ("last_liquid_point", "convergence_point")
_OF_THE_ALTERNATIVE = ("first_smoothing_point", "weights")

_SPELLINGS = {
    "annual": "annual annually yearly effective 1",
    "semiannual": "semiannual semiannually halfyearly 2",
    "quarterly": "quarterly 4",
    "monthly": "monthly 12",
    "continuous": "continuous continuously",
}


class CurveKeys(FileKeys):
    """Text in `maturities`, `dates`, `values` or `coupons` names a column, and a whole number a row."""

    name: str | None = None
    maturities: PositiveInt | str | dict[str, float | str] | None = None
    dates: PositiveInt | str | None = None
    values: PositiveInt | str | None = None
    coupons: str | None = None
    leave_out: tuple[str, ...] | None = None
    date: datetime.date | None = None
    latest: bool = False
    date_order: DateOrder | None = None
    quote: Quote | None = None
    unit: Unit | None = None
    compounding: Compounding | None = None
    maturity_unit: TimeUnit | None = None
    frequency: Literal[1, 2, 4, 12] | None = None
    clean: bool | None = None
    ex_dividend_days: Annotated[int, Field(ge=0, le=20)] | None = None
    volatility_adjustment: bool | None = None
    shock: Literal["up", "down"] | None = None
    credit_adjustment_bp: _Number | None = None
    volatility_adjustment_bp: _Number | None = None
    extrapolation: Literal["smith-wilson", "alternative"] | None = None
    ufr: _Number | None = None
    alpha: PositiveFloat | None = None
    last_liquid_point: PositiveFloat | None = None
    convergence_point: PositiveFloat | None = None
    first_smoothing_point: PositiveFloat | None = None
    weights: dict[PositiveFloat, _Number] | None = None

    @field_validator("compounding", mode="before")
    @classmethod
    def _usual_spellings(cls, value: Any) -> Any:
        return next((name for name, others in _SPELLINGS.items() if squeezed(str(value)) in others.split()), value)

    @field_validator("leave_out", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        if value is None:
            return None
        return tuple(map(str, value if isinstance(value, list | tuple) else [value]))

    @field_validator("maturities")
    @classmethod
    def _columns_have_maturities(cls, value: Any) -> Any:
        if value == {}:
            raise ValueError("the table is empty. Give each column its maturity, as in { short = 1, long = 30 }")
        if isinstance(value, dict):
            for column, maturity in value.items():
                if isinstance(maturity, str) and tenor_years(maturity) is None:
                    raise ValueError(f"'{maturity}' is not a maturity. Give '{column}' a number, or a tenor like 6M")
        return value

    @property
    def say_down(self) -> list[str]:
        """The keys which say that the maturities run down a column."""
        forms = {"maturities": str, "values": str, "dates": int}
        return [key for key, form in forms.items() if isinstance(getattr(self, key), form)]

    @property
    def say_across(self) -> list[str]:
        """The keys which say that the maturities run along a row."""
        return [key for key in ("maturities", "values") if isinstance(getattr(self, key), int | dict)]

    @model_validator(mode="after")
    def _one_direction(self) -> CurveKeys:
        if self.say_down and self.say_across:
            raise ValueError(
                f"{self.say_down[0]} has the maturities down a column, and {self.say_across[0]} along a row. "
                "Name a column by its header or letter, and a row by its number"
            )
        if isinstance(self.maturities, int) and self.header_row not in (None, self.maturities):
            raise ValueError("the row of maturities is the header. Remove the key header_row")
        return self

    @model_validator(mode="after")
    def _one_extrapolation(self) -> CurveKeys:
        is_alternative = self.extrapolation == "alternative"
        for key in _OF_SMITH_WILSON if is_alternative else _OF_THE_ALTERNATIVE:
            if getattr(self, key) is not None:
                other = "smith-wilson" if is_alternative else "alternative"
                raise ValueError(f'{key} belongs to extrapolation = "{other}". Set that, or remove {key}')
        if self.extrapolation and self.ufr is None:
            raise ValueError("an extrapolation needs the ultimate forward rate. Set ufr too")
        for key in ("alpha", *_OF_SMITH_WILSON):
            if self.ufr is None and getattr(self, key) is not None:
                raise ValueError(f"{key} belongs to Smith-Wilson extrapolation. Set ufr too, or remove it")
        if is_alternative and not self.weights:
            raise ValueError(
                "the alternative extrapolation needs the weight of each liquid maturity from the first smoothing "
                "point on. Set weights, as in { 20 = 0.4, 30 = 0.6 }"
            )
        return self

    @model_validator(mode="after")
    def _one_adjustment(self) -> CurveKeys:
        if self.volatility_adjustment and self.volatility_adjustment_bp is not None:
            raise ValueError("volatility_adjustment is EIOPA's, and volatility_adjustment_bp your own. Give one")
        return self
