"""What was valued: the files, the model and the policy. Formulas are text, as they were typed."""

from __future__ import annotations

from .block import Block, Maybe, Number


class InputFile(Block):
    role: str
    name: str
    file: str
    notes: list[str]


class ModelTransition(Block):
    transition: list[str]
    intensity: Maybe[str] = None
    when: Maybe[str] = None
    risk: Maybe[str] = None
    probability: Maybe[str] = None
    frequency: Maybe[Number] = None
    at: Maybe[str] = None
    factor: Maybe[str] = None
    factor_products: Maybe[list[str]] = None
    life: Maybe[str] = None
    period: Maybe[Number | str] = None


class ModelPayment(Block):
    product: str
    state: Maybe[list[str]] = None
    transition: Maybe[list[str]] = None
    rate: Maybe[str] = None
    amount: Maybe[str] = None
    frequency: Maybe[Number] = None
    timing: Maybe[str] = None
    at: Maybe[str] = None
    arrivals: Maybe[str] = None
    probability: Maybe[str] = None
    when: Maybe[str] = None
    risk: Maybe[str] = None
    category: Maybe[str] = None
    kind: str
    description: str


class ModelBasis(Block):
    """`interest` is in words."""

    interest: str
    parameters: dict[str, Number | str]
    scale: dict[str, Number]


class ModelLookup(Block):
    file: str
    keys: list[str]
    value: str
    interpolate: list[str]


class Model(Block):
    states: list[str]
    transitions: list[ModelTransition]
    payments: list[ModelPayment]
    parameters: dict[str, Number | str]
    formulas: Maybe[dict[str, str]] = None
    lookups: Maybe[dict[str, ModelLookup]] = None
    bases: Maybe[dict[str, ModelBasis]] = None


class PolicyFacts(Block):
    age: float
    duration: float
    state: str
    horizon: Number
    horizon_formula: str
    time_in_state: Maybe[float] = None
