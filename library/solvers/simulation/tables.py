"""What a simulated life looks up on its way. `tabulate` fills these tables and `paths` reads them.

Time is cut into *cells*, within which every formula is a polynomial in x, the time on a scale from -1 to 1.
"""

from __future__ import annotations

from typing import NamedTuple

from ...numerics.arrays import Bools, Floats, Ints
from ..distribution.legs import Legs

NO_FACTOR = -1  # as in `NumericProcess.factor`


class History(NamedTuple):
    """How payments depend on the path so far. A *group* is the legs that the same jumps' factors multiply."""

    factor: Ints  # jump, phase: a column, or NO_FACTOR
    scaled: Bools  # jump, group: whether the factor multiplies the group's later payments
    group: Ints  # leg


class Cells(NamedTuple):
    edges: Floats  # from the start to the horizon
    scale: Floats  # cell: the change of x in a year
    columns: Floats  # cell, column, power: the process's formulas
    first_date: Ints  # cell: the first date that is not before it; and then the number of dates


class Events(NamedTuple):
    """Jumps, arrivals and changes of phase."""

    bound: Floats  # state, phase, cell: on the sum of their intensities; inf if the state is left at once
    first_edge: Ints  # state; the edges are sorted by source
    target: Ints  # edge
    intensity: Ints  # edge, phase: a column
    speed: int  # the column that multiplies the intensities of the chain
    changing: Floats  # phase: the sum of those intensities
    next_phase: Floats  # phase, next phase: cumulative probabilities
    first_phase: Floats  # cumulative probabilities at the start
    live: Bools  # state: something can still be paid


class Dates(NamedTuple):
    """*Ticks* divide the time evenly, and so finely that most hold no date. They save a search at every event."""

    times: Floats  # from the start on, and then inf
    columns: Floats  # date, column: the formulas of the legs that are paid on dates
    new_period: Ints  # date, state: the state that it becomes
    next_stop: Ints  # state, date: the first date from this one on that is not among the `Stays`' instalments
    ticks_a_year: float
    from_tick: Ints  # tick: the first date that may be in it or later


class DatedJumps(NamedTuple):
    """They are sorted by source, and numbered on from the edges: the first is the jump `first_number`."""

    first: Ints  # state
    first_number: int
    target: Ints
    timing: Ints
    share: Ints  # phase: a column of the dates


class Payments(NamedTuple):
    legs: Legs
    first_leg: Ints  # state
    mean: Ints  # leg, phase: a column
    chance: Ints
    shape: Ints


class Stays(NamedTuple):
    """For a life that keeps its state and phase from the start of a cell, all discounted to that start.

    The first two axes are the state and the phase. *Instalments* are the payments on dates when nothing else happens:
    their amounts are sure, and nobody can leave the state.
    """

    discount: Floats  # cell, power
    rates: Floats  # group, cell, power: the continuous payments so far
    instalments: Floats  # group, date: those of its cell, up to and including its own
    whole_discount: Floats  # cell: at its end
    whole_paid: Floats  # group, cell: the continuous payments and instalments up to its end


class Tables(NamedTuple):
    state: int  # at the start
    start: float
    horizon: float
    least_discount: float  # a path ends below it
    cells: Cells
    events: Events
    dates: Dates
    dated_jumps: DatedJumps
    payments: Payments
    stays: Stays
    history: History
