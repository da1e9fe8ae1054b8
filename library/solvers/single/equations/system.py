"""The arrays that the compiled equations read."""

from __future__ import annotations

from typing import NamedTuple

from ....numerics.arrays import Bools, Floats, Ints
from ....numerics.indices import Indices

THIELE, MOMENTS, CENTRAL_MOMENTS, HATTENDORFF, KOLMOGOROV = range(5)

# Beside the families of `rules.amounts`: each lump sum counts as 1, for the (factorial) moments of their number.
COUNT, FACTORIAL = 3, 4

SCRATCH_ROWS = 4  # of a `Series`

# Added to a dated edge's timing, this gives it a later turn within the same step. Two lives in one process take turns.
NEXT_TURN = 100


class Graph(NamedTuple):
    """The jumps of a `NumericProcess`. `speed`, `force`, `intensity`, `share` and `factor` name its columns.

    A *jump* is an edge or a dated edge. The latter are numbered on from the former.
    """

    generator: Floats
    speed: int
    live: Bools
    force: Ints  # state, phase
    source: Ints
    target: Ints
    intensity: Ints  # edge, phase
    dated: Ints  # dated edge: its source, target and timing
    share: Ints  # dated edge, phase
    factor: Ints  # jump, phase; -1 for none
    factor_power: Ints  # jump, slot: how often the factor multiplies that slot
    counts: bool  # payments are counted, so that a factor matters only if it is 0


class Legs(NamedTuple):
    """Its legs, sorted so that those which are paid together are adjacent, and the present values that are asked for.

    Present value v takes `weight[leg, v]` of each leg's payments. Its first power has the slot 1 + v.
    """

    on_edge: Ints  # jump: the range of its legs
    in_state: Ints  # state, timing: likewise
    family: Ints
    mean: Ints  # leg, phase: a column
    chance: Ints
    shape: Ints
    weight: Floats
    counted: Floats  # present value: 1 until its own horizon, and then 0


class Feedback(NamedTuple):
    """How the reserves' change moves with a reserve that the formulas read. Each row is one term."""

    terms: Ints  # row: the timing, the state and the slot that change, and the state that is read
    reads: Floats  # row, slot: 1 for those that add up to the reserve that is read
    slope: Ints  # row, phase: the column of the derivative
    guess: Ints  # likewise of the reserve with which the formulas were tabulated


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
