"""Where a distribution is seen from, for a contract that reads the time in state."""

from __future__ import annotations

from dataclasses import dataclass

from ....contracts.case import Case
from ....numerics.arrays import Floats
from ...single.reserve_paths import ReservePaths


@dataclass(frozen=True)
class StayStart:
    """A life in `state` at `time`. The moments of its later payments' value place a histogram's bins, and check it."""

    case: Case
    reserves: ReservePaths  # that its formulas read
    time: float
    state: int
    phases: Floats  # their probabilities
    mean: float
    std: float  # 0 for a sure value
    size: float  # of the payments

    @property
    def entered(self) -> float:
        """Any life but the policy's own has just entered its state."""
        is_own = self.time == 0 and self.state == self.case.state
        return -self.case.policy.time_in_state if is_own else self.time
