"""What a solver gives so that some policies can be stressed again at the end of every year.

With V(k, j) the reserve at year k in state j under a changed case, and the chances and factors F of the base,

    held[k, j] = E[F V(k, j); state j at k].

A lasting change has the same V whenever it begins, so one pass serves every year. Under a chain each path of interest
is weighted by its discount factor to k. So a policy that does not depend on interest has the figures of the curve.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Protocol, TypeVar

from ..contracts.case import Case
from ..formulas.evaluate import Scope
from ..numerics.arrays import Floats
from ..numerics.tolerances import SAME_TIME

_Made = TypeVar("_Made")
# Further names that a changed case reads, with a value for each policy.
Values = Mapping[str, Floats] | None


class YearEnds(Protocol):
    """The figures are for one life of each policy. Their axes are year, state of the contract, policy."""

    restarts: bool  # whether `held_after` may be asked for; if not, each year takes a pass of its own

    def held(self, case: Case, values: Values = None) -> Floats:
        """Under a `case` that holds from each year on."""

    def held_after(self, first_year: Case, lasting: Case, values: Values = None) -> Floats:
        """Under `first_year` up to the next year's end, and `lasting` from then on. Only the first reads `values`."""


# What is done with some policies, given their solver, their names and their counts.
Work = Callable[[YearEnds, Scope, Floats], _Made]


def year_count(horizon: float) -> int:
    """Of the ends of years, from 0 to the first that is not before the `horizon`."""
    return max(math.ceil(horizon - SAME_TIME), 1) + 1
