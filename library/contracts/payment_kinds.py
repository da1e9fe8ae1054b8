"""The kinds of payment. A kind's fields are its keys, and those without a default are required.

Each kind states itself as `Terms`, which is all that the model and the solvers see of it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from ..formulas.tree import ONE, Formula, number
from ..rules.timing import ADVANCE, ARREARS, AT, EVENT, RATE
from .amounts import Amount
from .keys import Jump

# The keys of the formulas to which a payment's expected value is proportional.
SIZE_KEYS = ("rate", "amount", "amount.mean")

_FREQUENCIES: dict[float, str] = {1: "yearly", 2: "half-yearly", 4: "quarterly", 12: "monthly"}


@dataclass(frozen=True)
class Terms:
    """When and how much. It is paid in `states` or for `jumps`; on dates, which `frequency` or `at` sets, or not.

    A jump that is paid for in ARREARS is that from the state at a period's start to the state at its end.
    """

    timing: int
    amount: Amount
    probability: Formula = ONE
    states: tuple[str, ...] = ()
    jumps: tuple[Jump, ...] = ()
    frequency: float | None = None
    at: Formula | None = None
    arrivals: Formula | None = None


@dataclass(frozen=True, kw_only=True)
class Kind(ABC):
    name: ClassVar[str]  # in results.json

    product: str
    when: Formula | None = None
    risk: str | None = None
    category: str | None = None

    @abstractmethod
    def terms(self) -> Terms: ...

    @abstractmethod
    def describe(self) -> str:
        """When it is paid, in words."""

    def formulas(self) -> dict[str, Formula]:
        """The formulas as they were written, by key."""
        found = {}
        for key, value in vars(self).items():
            if isinstance(value, Formula):
                found[key] = value
            elif isinstance(value, Amount):
                found |= value.stated
        return found

    def rewritten(self, change: Callable[[str, Formula], Formula]) -> Self:
        """`change` takes each formula with its key."""
        changed: dict[str, Any] = {}
        for key, value in vars(self).items():
            if isinstance(value, Formula):
                changed[key] = change(key, value)
            elif isinstance(value, Amount):
                stated = {name: change(name, formula) for name, formula in value.stated.items()}
                changed[key] = Amount(change(key, value.mean), stated, value.family, change(key, value.shape))
        return replace(self, **changed)


@dataclass(frozen=True, kw_only=True)
class ContinuousRate(Kind):
    name = "continuous"

    state: tuple[str, ...]
    rate: Formula

    def terms(self) -> Terms:
        return Terms(RATE, Amount(self.rate, {}), states=self.state)

    def describe(self) -> str:
        return "continuously"


@dataclass(frozen=True, kw_only=True)
class Instalments(Kind):
    name = "instalment"

    state: tuple[str, ...]
    rate: Formula
    frequency: float
    timing: str = "advance"

    def terms(self) -> Terms:
        instalment = Amount(Formula("/", self.rate, number(self.frequency)), {})
        timing = ADVANCE if self.timing == "advance" else ARREARS
        return Terms(timing, instalment, states=self.state, frequency=self.frequency)

    def describe(self) -> str:
        return f"{_how_often(self.frequency)} in {self.timing}"


@dataclass(frozen=True, kw_only=True)
class SumOnDate(Kind):
    name = "once"

    state: tuple[str, ...]
    amount: Amount
    at: Formula
    probability: Formula | None = None

    def terms(self) -> Terms:
        return Terms(AT, self.amount, self.probability or ONE, states=self.state, at=self.at)

    def describe(self) -> str:
        return "once"


@dataclass(frozen=True, kw_only=True)
class SumOnJump(Kind):
    name = "jump"

    transition: tuple[Jump, ...]
    amount: Amount
    probability: Formula | None = None

    def terms(self) -> Terms:
        return Terms(EVENT, self.amount, self.probability or ONE, jumps=self.transition)

    def describe(self) -> str:
        return "at the transition"


@dataclass(frozen=True, kw_only=True)
class SumAtPeriodEnd(Kind):
    name = "period end"

    transition: tuple[Jump, ...]
    amount: Amount
    frequency: float
    probability: Formula | None = None

    def terms(self) -> Terms:
        return Terms(ARREARS, self.amount, self.probability or ONE, jumps=self.transition, frequency=self.frequency)

    def describe(self) -> str:
        return f"at the end of the period, {_how_often(self.frequency)}"


@dataclass(frozen=True, kw_only=True)
class SumOnArrival(Kind):
    name = "arrivals"

    state: tuple[str, ...]
    amount: Amount
    arrivals: Formula
    probability: Formula | None = None

    def terms(self) -> Terms:
        return Terms(EVENT, self.amount, self.probability or ONE, states=self.state, arrivals=self.arrivals)

    def describe(self) -> str:
        return "at each arrival"


KINDS: list[type[Kind]] = [ContinuousRate, Instalments, SumOnDate, SumOnJump, SumAtPeriodEnd, SumOnArrival]


def _how_often(frequency: float) -> str:
    if frequency in _FREQUENCIES:
        return _FREQUENCIES[frequency]
    return f"{frequency:g} times a year" if frequency > 1 else f"every {1 / frequency:g} years"
