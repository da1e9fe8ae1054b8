"""The policies that are solved side by side."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...formulas.evaluate import Scope
from ...numerics.arrays import Floats, Ints
from .machine.registers import WIDTH


@dataclass(frozen=True)
class Lanes:
    """The last axis is the lane. `book` holds, for each term, the factor times the count, added over a lane's rows.

    With `restarts`, by year and unknown, the backward pass sets out anew from those values at the end of each year.
    """

    scope: Scope
    state: Ints
    horizon: Floats
    factors: Floats
    book: Floats
    restarts: Floats | None = None

    def __len__(self) -> int:
        return self.horizon.size

    def in_blocks(self, index: Ints) -> Lanes:
        """These lanes, and copies of the last to fill its block. The copies stand for no lives."""
        padded = np.pad(index, (0, -index.size % WIDTH), mode="edge")
        arrays: list[Any] = [self.state, self.horizon, self.factors, self.book]
        arrays += [] if self.restarts is None else [self.restarts]
        part = Lanes(self.scope.of_lanes(padded), *(array.take(padded, axis=-1) for array in arrays))
        part.book[:, index.size :] = 0.0
        return part
