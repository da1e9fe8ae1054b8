"""The figures of each lane, from the forward equations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...numerics.arrays import Floats
from ...rules.faults import Fault
from .diagnosis import find_faults
from .lanes import Lanes
from .sweep import Sweeper, Swept
from .unknowns import Unknowns


@dataclass(frozen=True)
class Solution:
    """`units` is the present value of one unit of each term. A lane with a fault has nan, and spoils the ledger."""

    units: Floats
    variance: Floats
    interest_variance: Floats
    faults: dict[int, Fault]
    steps: int
    at_horizon: Floats  # state, lane: the lowest power of p that is kept


class Keeper(Protocol):
    """Takes what the sweep has written down for each batch that has no fault."""

    def add(self, swept: Swept) -> None: ...


def solve(sweeper: Sweeper, lanes: Lanes, ledger: Keeper | None) -> Solution:
    model, steps = sweeper.model, 0
    units, variances = np.zeros((len(model.terms), len(lanes))), np.zeros((2, len(lanes)))
    at_horizon = np.zeros((len(model.states), len(lanes)))
    faults: dict[int, Fault] = {}
    for swept in sweeper.batches(lanes) if model.states or ledger else ():
        index, found = swept.index, Unknowns.of_lanes(model, len(swept.lanes))
        found.flat[: len(swept.unknowns)] = swept.unknowns
        steps += swept.steps
        units[:, index] = found.means[:, : index.size]
        variances[0, index] = found.variance[:, : index.size].sum(axis=0)
        variances[1, index] = found.interest_variance[:, : index.size].sum(axis=0)
        at_horizon[:, index] = found.p[0, :, :, : index.size].sum(axis=1)
        if not np.isnan(swept.stopped).all():
            by_lane = find_faults(swept, (found.p[0] != 0).any(axis=1))
            faults |= {int(index[lane]): fault for lane, fault in by_lane.items()}
        elif ledger:
            ledger.add(swept)
    units[:, list(faults)] = np.nan
    return Solution(units, variances[0], variances[1], faults, steps, at_horizon)
