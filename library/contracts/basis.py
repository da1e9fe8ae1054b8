"""A named basis: the same contract with interest, parameters and scales of its own."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field

from ..errors import InputError
from .interest_basis import Interest, as_chain
from .scales import check_scale


@dataclass(frozen=True)
class Basis:
    """Assumptions on which a formula can read the reserve, as in "technical('alive')", or a premium be solved.

    No stress, scenario `scale` or shift of the curve reaches a basis, so guaranteed values stay.

    Args:
        interest: Its interest; by default the valuation's own.
        parameters: Values in place of the contract's, and of a book's columns.
        scale: Factors for transitions, such as "alive -> lapsed", or for the payments of products.

    Example:
        >>> from thiele import GivenInterest
        >>> technical = Basis(GivenInterest(effective=0.02), scale={"alive -> lapsed": 0})
    """

    interest: Interest | None = None
    _: KW_ONLY
    parameters: Mapping[str, float | str] = field(default_factory=dict)
    scale: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("parameters", "scale"):
            object.__setattr__(self, name, dict(getattr(self, name)))
        if self.interest is not None:
            as_chain(self.interest)
        check_scale(self.scale)
        for name, value in self.parameters.items():
            check_parameter(name, value)


def check_parameter(name: str, value: object) -> None:
    if not (isinstance(value, str) or (isinstance(value, numbers.Real) and math.isfinite(value))):
        raise InputError(f"{value!r} is not a parameter", "Give a number or text.", place=f"parameters.{name}")
