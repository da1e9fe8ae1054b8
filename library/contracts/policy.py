"""The insured life at the valuation."""

from __future__ import annotations

import math
import numbers
from dataclasses import KW_ONLY, dataclass

from ..errors import InputError
from ..formulas.parse import FormulaLike
from .keys import read_formula


class _Unstated(float):
    """A default that can be told from the same number when it is given."""


_UNSTATED = _Unstated(0.0)


@dataclass(frozen=True)
class Policy:
    """One insured life at the valuation.

    Args:
        horizon: The years from the valuation to the last payment that counts, as a number or a formula.
        age: The exact age in years.
        duration: The years since the policy was issued. Instalments and periods are counted from the issue.
        state: The state now; by default the contract's first.

    Example:
        >>> policy = Policy(age=40, horizon="120 - age")
    """

    _: KW_ONLY
    horizon: FormulaLike
    age: float = _UNSTATED
    duration: float = 0.0
    state: str | None = None

    def __post_init__(self) -> None:
        for key in ("age", "duration"):
            value = getattr(self, key)
            if not (isinstance(value, numbers.Real) and math.isfinite(value) and float(value) >= 0):
                raise InputError(f"the {key} is {value!r}", "Give a number of years, 0 or more.", place=key)
        read_formula(self.horizon, "horizon")


def states_age(policy: Policy) -> bool:
    return not isinstance(policy.age, _Unstated)
