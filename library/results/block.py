"""What every block of results.json has in common: how it takes numbers, and how it tells absent from null."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    model_serializer,
    model_validator,
)

from ..strict_json import strict

_T = TypeVar("_T")
_ABSENT_IF_NONE = "absent if None"
_STORED = "stored"

Number = int | float | None  # null where it is undefined or too large; a whole number stays whole
Numbers = Sequence[Number]
Matrix = Sequence[Numbers]
Maybe = Annotated[_T | None, _ABSENT_IF_NONE]  # left out of the file, and never null, where the run lacks it


class Block(BaseModel):
    """A part of the results. Its fields are written in the order in which they are declared.

    Arrays become lists, and nan and inf become None. A field with a default is written only if it was given.
    """

    model_config = ConfigDict(extra="forbid", defer_build=True, populate_by_name=True, protected_namespaces=())

    @classmethod
    def from_stored(cls, data: Mapping[str, Any]) -> Self:
        """The block as a file has it. Fields that a later version added are passed over."""
        return cls.model_validate(data, context=_STORED)

    def to_dict(self) -> dict[str, Any]:
        """The block as strict JSON."""
        return self.model_dump(by_alias=True, exclude_unset=True)

    @model_validator(mode="before")
    @classmethod
    def _as_json(cls, data: Any, info: ValidationInfo) -> Any:
        if info.context == _STORED and isinstance(data, Mapping):
            known = {field.alias or name for name, field in cls.model_fields.items()}
            return {key: value for key, value in data.items() if key in known}
        return strict(data)

    @model_serializer(mode="wrap")
    def _without_absent(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        optional = {name for name, field in type(self).model_fields.items() if _ABSENT_IF_NONE in field.metadata}
        return {key: value for key, value in dump(self).items() if value is not None or key not in optional}
