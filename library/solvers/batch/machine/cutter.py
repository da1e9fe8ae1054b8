"""Cuts each lane's time into rows as the sweep goes, and sets the registers that describe each row.

A row ends at the next jump of a formula, the next date, the edge of the period or the horizon. All the lanes of a block
cross the edge of a period together: one that is there early waits, with rows of no length.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import in_place, inner
from ....numerics.tolerances import SAME_TIME
from .registers import BEGUN, END, HORIZON, ON_EDGE, OPEN, START, WIDTH
from .simd import first_lane, if_below, lanes_below, load, store

# The columns of `Tracks.lists`. TIMES and VALUES are places in `Tracks.data`, NEXT and DUE are registers, and INPUTS is
# a place in `Tracks.inputs`.
KIND, LENGTH, COHORTS, TIMES, VALUES, NEXT, DUE, INPUTS, INPUT_COUNT = range(9)
# The kinds. Values hold between the times of STRETCHES and READINGS, but the latter cut no rows. Those of DATES are for
# the times themselves.
STRETCHES, READINGS, DATES = range(3)
# The registers of a calendar, counted from its first.
FIRST_DATE, DATES_PASSED, NEXT_DATE, DATE_IS_DUE, CALENDAR_REGISTERS = range(5)


class Tracks(NamedTuple):
    """The times at which a batch's inputs change, and their values. Lanes of one cohort share a list's column."""

    lists: Ints
    data: Floats  # for each list its times (time, cohort), and then its values (input, time, cohort)
    cohorts: Ints  # list, lane
    delays: Floats  # list, lane: of its times, after its cohort's
    inputs: Ints  # their registers
    heads: Ints  # list, lane of the block: how many of its times are past
    calendars: Ints  # the first register of each set of evenly spaced dates
    periods: Floats  # their spacing
    exits: Ints  # the registers that are not 0 where a state may be left at once


@inner
def _move_on(tracks: Tracks, r: Floats, number: int, lane: int, first: int, head: int) -> None:
    """Put a lane at this place of a list."""
    row = tracks.lists[number]
    length, cohorts, column = row[LENGTH], row[COHORTS], tracks.cohorts[number, first + lane]
    tracks.heads[number, lane] = head
    following = tracks.data[row[TIMES] + head * cohorts + column] if head < length else np.inf
    following += tracks.delays[number, first + lane]
    last = r[HORIZON, lane] + (SAME_TIME if row[KIND] == DATES else -SAME_TIME)
    r[row[NEXT], lane] = following if following <= last else np.inf
    for entry in range(row[INPUT_COUNT]):
        value = tracks.data[row[VALUES] + (entry * (length + 1) + head) * cohorts + column]
        r[tracks.inputs[row[INPUTS] + entry], lane] = value


@in_place
def rewind(tracks: Tracks, r: Floats, first: int) -> None:
    """Put the block that begins with the lane `first` before its first row."""
    store(r, END, 0.0)
    for number in range(len(tracks.lists)):
        for lane in range(WIDTH):
            _move_on(tracks, r, number, lane, first, 0)
    for calendar in tracks.calendars:
        store(r, calendar + DATES_PASSED, 0.0)
        store(r, calendar + NEXT_DATE, load(r, calendar + FIRST_DATE))


@inner
def period_end(r: Floats, edge: float) -> Any:
    return if_below(edge, load(r, HORIZON) - SAME_TIME, edge, load(r, HORIZON))


@in_place
def begin_row(tracks: Tracks, r: Floats, first: int, edge: float, next_edge: float, is_first: bool) -> bool:
    """Start the row after the last, in the period between these edges. Returns whether any lane is on a date."""
    now, stop = load(r, END), period_end(r, next_edge)
    store(r, START, now)
    store(r, OPEN, if_below(now, load(r, HORIZON), 1.0, 0.0))
    store(r, BEGUN, if_below(0.0, now, 1.0, 0.0))
    store(r, ON_EDGE, if_below(now + SAME_TIME, edge if is_first else np.inf, 0.0, 1.0))
    # What happens at the end of the period waits for the first row of the next.
    limit = now + SAME_TIME if is_first else if_below(now, stop, now + SAME_TIME, -1.0)
    store(r, END, stop)
    dated = 0
    for number in range(len(tracks.lists)):
        following = tracks.lists[number, NEXT]
        lanes = lanes_below(load(r, following), limit)
        if tracks.lists[number, KIND] == DATES:
            store(r, tracks.lists[number, DUE], if_below(load(r, following), limit, 1.0, 0.0))
            dated |= lanes
        while lanes:
            lane = first_lane(lanes)
            _move_on(tracks, r, number, lane, first, tracks.heads[number, lane] + 1)
            if not r[following, lane] < r[START, lane] + SAME_TIME:
                lanes &= lanes - 1
        if tracks.lists[number, KIND] != READINGS:
            _end_by(r, following)
    for number, calendar in enumerate(tracks.calendars):
        dated |= lanes_below(load(r, calendar + NEXT_DATE), limit)
        store(r, calendar + DATE_IS_DUE, if_below(load(r, calendar + NEXT_DATE), limit, 1.0, 0.0))
        passed = load(r, calendar + DATES_PASSED) + load(r, calendar + DATE_IS_DUE)
        store(r, calendar + DATES_PASSED, passed)
        store(r, calendar + NEXT_DATE, load(r, calendar + FIRST_DATE) + passed * tracks.periods[number])
        _end_by(r, calendar + NEXT_DATE)
    return dated != 0


@inner
def _end_by(r: Floats, register: int) -> None:
    """Times that are all but the same become one: the end of the period, or else the first to be seen."""
    store(r, END, if_below(load(r, register), load(r, END) - SAME_TIME, load(r, register), load(r, END)))


@inner
def has_instants(tracks: Tracks, r: Floats) -> int:
    """1 if a state may be left at once in this row, and else 0."""
    lanes = 0
    for register in tracks.exits:
        lanes |= lanes_below(0.0, load(r, register))
    return 1 if lanes else 0
