"""The keys of `[bases.NAME]`."""

from __future__ import annotations

from typing import Self

from pydantic import Field, model_validator

from ...contracts.basis import Basis
from ...contracts.interest_basis import Interest
from .fields import Formula, Number, Section
from .interest_keys import InterestKeys


class BasisKeys(Section):
    interest: InterestKeys | None = None
    parameters: dict[str, Formula] = Field(default_factory=dict)
    scale: dict[str, Number] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.build(None)
        return self

    def build(self, interest: Interest | None) -> Basis:
        """`interest` is what its own keys for it have become."""
        return Basis(interest, parameters=self.parameters, scale=self.scale)
