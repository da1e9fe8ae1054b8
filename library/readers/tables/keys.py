"""The run-file keys of a table, and of its improvement scale."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field, PositiveInt, field_validator

from ...tables.decrement import FractionalAges
from ...words import squeezed
from ..files.headers import Unit
from ..files.keys import FileKeys

Kind = Literal["q", "lx", "force"]
SelectAge = Literal["issue", "attained"]
Form = Literal["reduction", "exponential", "change", "factor"]
Year = Annotated[int, Field(ge=1600, le=2400)]

_SPELLINGS = {"q": "q qx probability", "lx": "l lx survivors", "force": "force mu mux mx intensity hazard"}


class RateKeys(FileKeys):
    """The keys that pick rates by age out of a file."""

    column: str | None = None
    part: PositiveInt | None = None
    unit: Unit | None = None

    @field_validator("column", mode="before")
    @classmethod
    def _numbers_are_names(cls, value: Any) -> Any:
        return str(value) if type(value) is int else value


class ScaleKeys(RateKeys):
    form: Form | None = None


class TableKeys(RateKeys):
    kind: Kind | None = None
    year: Year | None = None
    select_age: SelectAge | None = None
    by: Literal["age", "duration"] = "age"
    tail: Literal["close", "hold"] | None = None
    fractional_ages: FractionalAges = "constant force"

    @field_validator("kind", mode="before")
    @classmethod
    def _usual_spellings(cls, value: Any) -> Any:
        return next((name for name, others in _SPELLINGS.items() if squeezed(str(value)) in others.split()), value)
