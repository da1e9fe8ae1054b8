"""The insured life at the valuation."""

from __future__ import annotations

import math
import numbers
from dataclasses import KW_ONLY, dataclass
from typing import Any

from .. import limits
from ..errors import InputError
from ..formulas.parse import FormulaLike
from .keys import read_formula
from .labels import LINES, read_label


class _Unstated(float):
    """A default that can be told from the same number when it is given."""


_UNSTATED = _Unstated(0.0)


@dataclass(frozen=True)
class Policy:
    """One insured life at the valuation.

    Args:
        horizon: The years from the valuation to the last payment that counts, as a number or a formula.
        age: The exact age in years, up to 200.
        duration: The years since the policy was issued. Instalments and periods are counted from the issue.
        state: The state now; by default the contract's first.
        time_in_state: The years since the life last entered that state.
        line: Its line of business under Solvency II: "with-profit", "other life" (the default) or "health". In a book
            it may be a column or a formula that gives one of these.
        group_pension_fund: Whether the higher mass lapse of group pension funds applies, or a condition for that.
        boundary: The years from the valuation to its contract boundary under Solvency II, as a number or a formula.

    Example:
        >>> policy = Policy(age=40, horizon="120 - age")
    """

    _: KW_ONLY
    horizon: FormulaLike
    age: float = _UNSTATED
    duration: float = 0.0
    state: str | None = None
    time_in_state: float = 0.0
    line: str | None = None
    group_pension_fund: bool | str | None = None
    boundary: FormulaLike | None = None

    def __post_init__(self) -> None:
        for key in ("age", "duration", "time_in_state"):
            value = getattr(self, key)
            if not (isinstance(value, numbers.Real) and math.isfinite(value) and float(value) >= 0):
                raise InputError(f"the {key} is {value!r}", "Give a number of years, 0 or more.", place=key)
        if self.age > limits.AGE:
            raise InputError(f"the age is {self.age:g}", f"Give an age in years, up to {limits.AGE}.", place="age")
        if is_too_long_in_state(self.time_in_state, self.age if states_age(self) else limits.AGE):
            problem = f"the time in state is {self.time_in_state:g} years, which is longer than the life"
            raise InputError(problem, "Give it in years: 13 weeks are 0.25.", place="time_in_state")
        read_formula(self.horizon, "horizon")
        if self.line is not None:
            read_label(self.line, LINES, "line")
        if not isinstance(self.group_pension_fund, bool | None):
            read_formula(self.group_pension_fund, "group_pension_fund")
        if self.boundary is not None:
            read_formula(self.boundary, "boundary")


def is_too_long_in_state(time_in_state: Any, age: Any) -> Any:
    """Of one life or of many. An age last birthday is up to a year short."""
    return time_in_state > age + 1


def states_age(policy: Policy) -> bool:
    """Whether the age was given, and is not the default."""
    return not isinstance(policy.age, _Unstated)
