"""Cuts each lane's time into rows as the sweep goes, and sets the registers that describe each row.

A row ends at the next jump of a formula, the next date, the edge of the period or the horizon. All the lanes of a block
cross the edge of a period together: one that is there early waits, with rows of no length.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import in_place, inner
from ....numerics.tolerances import SAME_TIME
from ....rules.certain_exits import WAY_OUT
from .registers import ALL_LANES, BEGUN, END, HORIZON, ON_EDGE, OPEN, REACHED, START, STOP, WIDTH
from .simd import first_lane, if_below, lanes_below, least, load, magnitude, spread, store

# The columns of `Tracks.lists`. TIMES and VALUES are places in `Tracks.data`, NEXT and DUE are registers, and INPUTS is
# a place in `Tracks.inputs`.
KIND, IS_COMMON, LENGTH, COHORTS, TIMES, VALUES, NEXT, DUE, INPUTS, INPUT_COUNT, COLUMNS = range(11)
# The kinds. Values hold between the times of STRETCHES and READINGS, but the latter cut no rows. Those of DATES are for
# the times themselves.
STRETCHES, READINGS, DATES = range(3)
# The registers of a calendar, counted from its first.
FIRST_DATE, DATES_PASSED, NEXT_DATE, DATE_IS_DUE, CALENDAR_REGISTERS = range(5)


class Tracks(NamedTuple):
    """The times at which a batch's inputs change, and their values. Lanes of one cohort share a list's column."""

    lists: Ints
    data: Floats  # for each list its times, which end with nan, and then its inputs; each with the axes time, cohort
    cohorts: Ints  # list, lane
    delays: Floats  # list, lane: of its times, after its cohort's
    inputs: Ints  # their registers
    heads: Ints  # list, lane of the block: how many of its times are past
    calendars: Ints  # the first register of each set of evenly spaced dates
    periods: Floats  # their spacing
    exits: Ints  # the registers of the intensities that may be large or lacking


@inner
def _pass_times(tracks: Tracks, r: Floats, number: int, first: int, lanes: int) -> None:
    """Take each of these lanes past the times of a list that it has reached. Unsigned indices need no checks."""
    row, data = tracks.lists[number], tracks.data
    length, cohorts, following = np.uint64(row[LENGTH]), np.uint64(row[COHORTS]), np.uint64(row[NEXT])
    times, values, inputs = np.uint64(row[TIMES]), np.uint64(row[VALUES]), np.uint64(row[INPUTS])
    heads, columns, delays = tracks.heads[number], tracks.cohorts[number, first:], tracks.delays[number, first:]
    beyond = SAME_TIME if row[KIND] == DATES else -SAME_TIME
    while lanes:
        lane = np.uint64(first_lane(lanes))
        heads[lane] += 1
        place = np.uint64(heads[lane]) * cohorts + np.uint64(columns[lane])
        time = data[times + place] + delays[lane]
        r[following, lane] = time if time <= r[HORIZON, lane] + beyond else np.inf
        for entry in range(np.uint64(row[INPUT_COUNT])):
            register = np.uint64(tracks.inputs[inputs + entry])
            r[register, lane] = data[values + entry * length * cohorts + place]
        if not (time < r[START, lane] + SAME_TIME and time <= r[HORIZON, lane] + beyond):
            lanes &= lanes - 1


@inner
def _are_abreast(tracks: Tracks, number: int) -> bool:
    """Within a period lanes drift apart, since they have different numbers of rows."""
    heads, differing = tracks.heads[number], 0
    for lane in range(WIDTH):
        differing |= heads[lane] ^ heads[0]
    return differing == 0


@inner
def _pass_together(tracks: Tracks, r: Floats, number: int) -> int:
    """As `_pass_times`, by one time, for a list that is the same in every lane. Returns the lanes that must go on."""
    row, heads = tracks.lists[number], tracks.heads[number]
    head = heads[0] + 1
    for lane in range(WIDTH):
        heads[lane] = head
    time, beyond = tracks.data[row[TIMES] + head], SAME_TIME if row[KIND] == DATES else -SAME_TIME
    store(r, row[NEXT], if_below(time - beyond, load(r, HORIZON), time, np.inf))
    for entry in range(row[INPUT_COUNT]):
        store(r, tracks.inputs[row[INPUTS] + entry], tracks.data[row[VALUES] + entry * row[LENGTH] + head])
    return int(lanes_below(load(r, row[NEXT]), load(r, START) + SAME_TIME))


@in_place
def rewind(tracks: Tracks, r: Floats, first: int) -> None:
    """Put the block that begins with the lane `first` before its first row."""
    store(r, END, 0.0)
    store(r, START, -1.0)
    for number in range(len(tracks.lists)):
        for lane in range(WIDTH):
            tracks.heads[number, lane] = -1
        _pass_times(tracks, r, number, first, ALL_LANES)
    for calendar in tracks.calendars:
        store(r, calendar + DATES_PASSED, 0.0)
        store(r, calendar + NEXT_DATE, load(r, calendar + FIRST_DATE))


@inner
def begin_period(r: Floats, edge: float, next_edge: float) -> None:
    """A lane reaches its horizon at the end of a period, so it is OPEN throughout one or not at all."""
    now, horizon = load(r, END), load(r, HORIZON)
    store(r, STOP, if_below(next_edge, horizon - SAME_TIME, next_edge, horizon))
    store(r, OPEN, if_below(now, horizon, 1.0, 0.0))
    store(r, ON_EDGE, if_below(now + SAME_TIME, edge, 0.0, 1.0))


@inner
def is_period_over(r: Floats) -> bool:
    return not lanes_below(load(r, END), load(r, STOP))


@inner
def begin_row(tracks: Tracks, r: Floats, first: int, edge: float, is_first: bool) -> bool:
    """Start the row after the last, in the period that began at `edge`. Returns whether any lane is on a date.

    Times that are all but the same become one: the end of the period, or else the earliest.
    """
    now = load(r, END)
    store(r, START, now)
    if is_first or edge == 0:
        store(r, BEGUN, if_below(0.0, now, 1.0, 0.0))
    if is_first:
        store(r, REACHED, now + SAME_TIME)
    else:
        # What happens at the end of the period waits for the first row of the next.
        store(r, REACHED, if_below(now, load(r, STOP), now + SAME_TIME, -1.0))
        store(r, ON_EDGE, 0.0)
    store(r, END, load(r, STOP))
    dated = 0
    for number in range(len(tracks.lists)):
        following, kind = tracks.lists[number, NEXT], tracks.lists[number, KIND]
        lanes = lanes_below(load(r, following), load(r, REACHED))
        if kind == DATES:
            store(r, tracks.lists[number, DUE], if_below(load(r, following), load(r, REACHED), 1.0, 0.0))
            dated |= lanes
        if lanes == ALL_LANES and tracks.lists[number, IS_COMMON] and _are_abreast(tracks, number):
            lanes = _pass_together(tracks, r, number)
        if lanes:
            _pass_times(tracks, r, number, first, lanes)
        if kind != READINGS:
            store(r, END, least(load(r, following), load(r, END)))
    for number, calendar in enumerate(tracks.calendars):
        dated |= lanes_below(load(r, calendar + NEXT_DATE), load(r, REACHED))
        is_due = if_below(load(r, calendar + NEXT_DATE), load(r, REACHED), 1.0, 0.0)
        passed = load(r, calendar + DATES_PASSED) + is_due
        date = load(r, calendar + FIRST_DATE) + passed * tracks.periods[number]
        store(r, calendar + DATE_IS_DUE, is_due)
        store(r, calendar + DATES_PASSED, passed)
        store(r, calendar + NEXT_DATE, date)
        store(r, END, least(date, load(r, END)))
    end, stop = load(r, END), load(r, STOP)
    store(r, END, if_below(end, stop - SAME_TIME, end, stop))
    return dated != 0


@inner
def has_instants(tracks: Tracks, r: Floats) -> int:
    """1 if a state may be left at once in this row, or an intensity is lacking; and else 0."""
    total = spread(0.0)
    for register in tracks.exits:
        total = total + magnitude(load(r, register))
    return 0 if lanes_below(total, WAY_OUT) == ALL_LANES else 1
