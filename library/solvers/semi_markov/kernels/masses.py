"""What the forward equation carries, and how it is shared out between the nodes of a panel."""

from __future__ import annotations

from typing import NamedTuple

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import inner
from ..gauss import Rule
from ..layout import Tables
from ..tabulate import Block
from .workspace import (
    Flow,
    Grid,
    Work,
)


class Tracks(NamedTuple):
    power: Ints  # track: of the discount factor
    factor_power: Ints  # jump, track


class Masses(NamedTuple):
    m: Floats  # row, track, phase
    paid: Floats  # panel, product, track, node: within the panel, shared out as the entries are
    paid_on_dates: Floats  # panel, timing, product, track
    entering: Floats  # state, track, point
    last_round: Floats  # as `entering`
    from_older: Floats  # as `entering`
    paid_by_older: Floats  # as one panel of `paid`
    saved: Floats  # state, track, phase
    held: Floats  # as `saved`
    source: Floats  # track, point
    exposed: Floats  # track, point: the lives times the years for which each point stands


class System(NamedTuple):
    tables: Tables
    rule: Rule
    flow: Flow
    grid: Grid
    block: Block
    tracks: Tracks
    masses: Masses
    work: Work


@inner
def share_out(value: float, work: Work, i: int, is_whole: bool, sums: Floats, row: int, track: int, at: int) -> None:
    """Add what happens at node `i` of a step to the panel's nodes, which begin at the place `at`."""
    if is_whole:
        sums[row, track, at + i] += value
    else:
        for j in range(work.basis.shape[1]):
            sums[row, track, at + j] += value * work.basis[i, j]
