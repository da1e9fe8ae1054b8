"""The keys of `[model]`, `[policy]` and `[[payments]]`. The terms that they build check themselves."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from ...contracts.amounts import RandomAmount
from ...contracts.payments import Payment
from ...contracts.policy import Policy
from ...contracts.transitions import Transition
from .fields import Formula, Names, Number, Section, formula


class Term(Section):
    """A section that is checked by building what it describes."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.build()
        return self

    def build(self) -> Any:
        raise NotImplementedError


class TransitionKeys(Term):
    """An entry of `transitions`."""

    transition: Names
    intensity: Formula | None = None
    when: Formula | None = None
    risk: str | None = None
    probability: Formula | None = None
    frequency: Number | None = None
    at: str | None = None
    factor: Formula | None = None
    factor_products: Names | None = None
    life: str | None = None
    period: Formula | None = None

    def build(self) -> Transition:
        return Transition(**dict(self))


class ModelKeys(Section):
    """`[model]`."""

    states: Names
    transitions: list[TransitionKeys] = Field(default_factory=list)
    claim_states: Names | None = None


class RandomAmountKeys(Term):
    """An `amount` that is drawn from a distribution."""

    distribution: str
    mean: Formula | None = None
    shape: Formula | None = None
    sd: Formula | None = None
    mu: Formula | None = None
    sigma: Formula | None = None

    def build(self) -> RandomAmount:
        return RandomAmount(**dict(self))


def _amount(value: Any) -> Any:
    return RandomAmountKeys.model_validate(value) if isinstance(value, dict) else formula(value)


class PaymentKeys(Term):
    """An entry of `[[payments]]`."""

    product: str
    state: Names | None = None
    transition: Names | None = None
    rate: Formula | None = None
    amount: Annotated[int | float | str | RandomAmountKeys, BeforeValidator(_amount)] | None = None
    frequency: Number | None = None
    timing: str | None = None
    at: str | None = None
    arrivals: Formula | None = None
    probability: Formula | None = None
    when: Formula | None = None
    risk: str | None = None
    category: str | None = None

    def build(self) -> Payment:
        amount: Any = self.amount.build() if isinstance(self.amount, RandomAmountKeys) else self.amount
        return Payment(**dict(self) | {"amount": amount})


class PolicyKeys(Term):
    """`[policy]`."""

    horizon: Formula
    age: Number = 0.0
    duration: Number = 0.0
    state: str | None = None
    time_in_state: Number = 0.0
    line: str | None = None
    group_pension_fund: bool | str | None = None
    boundary: Formula | None = None

    def build(self) -> Policy:
        return Policy(**{key: getattr(self, key) for key in self.model_fields_set})
