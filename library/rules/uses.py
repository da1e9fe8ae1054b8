"""The values that a formula may take in each of its roles.

A value that is not allowed, such as an age that a table lacks, is a fault only where a life can meet it: in a state
that it can be in, or on a jump that it can make, while some payment is still ahead.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

from ..formulas.tree import Formula
from ..numerics.arrays import Bools, Floats

LARGEST = 1e300
_SLACK = 1e-13  # of a bound, for rounding errors


class Role(Enum):
    FORCE = auto()  # of interest
    EXIT = auto()  # the intensity of a jump
    ARRIVAL = auto()  # the intensity of arrivals
    RATE = auto()  # of a continuous payment
    AMOUNT = auto()  # of a lump sum
    CHANCE = auto()
    SHAPE = auto()
    SHARE = auto()  # of the lives that leave on a date
    FACTOR = auto()  # on the payments after a jump


@dataclass(frozen=True)
class Use:
    """A formula in one role, in one state. `what` and `place` name it in messages."""

    formula: Formula
    role: Role
    state: int
    what: str
    place: str
    least: float = -LARGEST
    most: float = LARGEST
    edge: int | None = None  # on which a lump sum is paid, or a factor taken, between dates
    rivals: tuple[Formula, ...] = ()  # for an exit, the intensities of all exits from its state

    @property
    def bounds(self) -> tuple[float, float]:
        return self.least - _SLACK, self.most + _SLACK

    def allows(self, values: Floats) -> Bools:
        lowest, highest = self.bounds
        return (values >= lowest) & (values <= highest)
