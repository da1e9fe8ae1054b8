"""What a solver gives so that some policies can be stressed again at the end of every year.

With V(k, j) the reserve at year k in state j under a changed case, and the chances and factors F of the base,

    held[k, j] = E[F V(k, j); state j at k].

A lasting change has the same V whenever it begins, so one pass serves every year. Under a chain each path of interest
is weighted by its discount factor to k. So a policy that does not depend on interest has the figures of the curve.
"""

from __future__ import annotations

import math
from typing import Protocol

from ..contracts.case import Case
from ..numerics.arrays import Floats
from ..numerics.tolerances import SAME_TIME

# A name that a changed case may read: the year at whose end the change begins.
START = "_start_of_change"


class YearEnds(Protocol):
    """The figures are for one life of each policy. Their axes are year, state of the contract, policy."""

    def held(self, case: Case) -> Floats:
        """Under a `case` that holds from each year on."""

    def held_after(self, first_year: Case, lasting: Case) -> Floats:
        """Under `first_year` up to the next year's end, and `lasting` from then on. Both have the same payments."""

    def held_from(self, case: Case, year: int) -> Floats:
        """That of one `year` alone, under a `case` that reads `START`."""


def year_count(horizon: float) -> int:
    """Of the ends of years, from 0 to the first that is not before the `horizon`."""
    return max(math.ceil(horizon - SAME_TIME), 1) + 1
