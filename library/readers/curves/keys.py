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
    ufr: Annotated[float, Field(strict=True)] | None = None
    alpha: PositiveFloat | None = None
    last_liquid_point: PositiveFloat | None = None
    convergence_point: PositiveFloat | None = None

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
    def _tail_needs_ufr(self) -> CurveKeys:
        for key in ("alpha", "last_liquid_point", "convergence_point"):
            if self.ufr is None and getattr(self, key) is not None:
                raise ValueError(f"{key} belongs to Smith-Wilson extrapolation. Set ufr too, or remove it")
        return self
