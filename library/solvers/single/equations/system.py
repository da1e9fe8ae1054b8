"""The arrays that the compiled equations read."""

from __future__ import annotations

from typing import NamedTuple

from ....numerics.arrays import Bools, Floats, Ints
from ....numerics.indices import Indices

THIELE, MOMENTS, CENTRAL_MOMENTS, HATTENDORFF, KOLMOGOROV = range(5)

# Beside the families of `rules.amounts`: each lump sum counts as 1, for the (factorial) moments of their number.
COUNT, FACTORIAL = 3, 4

SCRATCH_ROWS = 4  # of a `Series`


class Graph(NamedTuple):
    """The jumps of a `NumericProcess`. `speed`, `force` and `intensity` name its columns."""

    generator: Floats
    speed: int
    live: Bools
    force: Ints  # state, phase
    source: Ints
    target: Ints
    intensity: Ints  # edge, phase


class Legs(NamedTuple):
    """Its legs, sorted so that those which are paid together are adjacent, and the present values that are asked for.

    Present value v takes `weight[leg, v]` of each leg's payments. Its first power has the slot 1 + v.
    """

    on_edge: Ints  # edge: the range of its legs
    in_state: Ints  # state, timing: likewise
    family: Ints
    mean: Ints  # leg, phase: a column
    chance: Ints
    shape: Ints
    weight: Floats
    counted: Floats  # present value: 1 until its own horizon, and then 0


class Now(NamedTuple):
    """The process at the time of a stage."""

    values: Floats  # column
    intensity: Floats  # edge, phase
    power: Floats  # slot: that of the discount factor


class Series(NamedTuple):
    """Generating series of the present values: slot m holds a moment of multi-order m, over m!. The rest is scratch."""

    indices: Indices
    rows: Floats  # row, slot
    drift: Floats  # state, phase, present value
