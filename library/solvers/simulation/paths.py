"""Follows one life at a time from event to event, exactly in time, and adds up its discounted payments.

Events come by thinning: candidates arrive at a bound on the total intensity, and each becomes a jump, an arrival or a
change of phase with the ratio of that event's intensity to the bound.

A life carries its own history in `factors`: the product of its jumps' factors for each group of legs.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from ...numerics.arrays import Floats
from ...numerics.compiling import inner, kernel
from ...rules.amounts import draw
from ...rules.timing import DATED_JUMPS, NEW_PERIODS, ON_A_DATE, is_due
from ..distribution.legs import NO_JUMP
from .search import first_above
from .tables import NO_FACTOR, Tables

_Index = np.uint32  # without a sign, which saves a test at each look-up
LIFE = np.dtype(
    [
        ("time", float),
        ("state", _Index),
        ("phase", _Index),  # of the interest chain
        ("discount", float),  # from the start to now
        ("value", float),  # of the payments so far
        ("cell", _Index),  # that holds the time
        ("next_date", _Index),  # the first that has not been reached
    ],
    align=True,
)
Life = Any  # a record of type LIFE

_draw = inner(draw)
_is_due = inner(is_due)


def present_values(random: Generator, tables: Tables, paths: int) -> tuple[Floats, int]:
    """The present values of this many paths, and the number of events in them all."""
    values, factors = np.empty(paths), np.empty(tables.history.scaled.shape[1])
    return values, _fill(random, tables, np.zeros(1, LIFE), factors, values)


@kernel
def _fill(random: Generator, tables: Tables, lives: np.ndarray, factors: Floats, values: Floats) -> int:
    return _follow_each(random, tables, lives[0], factors, values)


@inner
def _follow_each(random: Generator, tables: Tables, life: Life, factors: Floats, values: Floats) -> int:
    """Apart from `_fill`, so that the loop does not count references."""
    events = 0
    for path in range(values.size):
        _begin(random, tables, life, factors)
        events += _follow(random, tables, life, factors)
        values[path] = life.value
    return events


@inner
def _begin(random: Generator, tables: Tables, life: Life, factors: Floats) -> None:
    life.time = tables.start
    life.state = tables.state
    life.phase = first_above(tables.events.first_phase, random.random())
    for group in range(factors.size):
        factors[group] = 1.0
    life.discount = 1.0
    life.value = 0.0
    life.cell = life.next_date = 0


@inner
def _follow(random: Generator, tables: Tables, life: Life, factors: Floats) -> int:
    """Take a life to its end, and return the number of events."""
    events = 0
    while tables.events.live[life.state] and life.discount >= tables.least_discount:
        events += 1
        date = tables.dates.times[tables.dates.next_stop[life.state, life.next_date]]
        stop = min(date, tables.horizon)
        # Waiting times have no memory, so a candidate that would come after the stop is dropped.
        time, cell = _next_candidate(random, tables, life, stop)
        _stay(tables, life, factors, time, cell)
        if time < stop:
            _try_candidate(random, tables, life, factors)
        elif time == date:
            _pass_date(random, tables, life, factors)
        if time == tables.horizon:
            break
    return events


# The life's history


@inner
def _move(tables: Tables, life: Life, factors: Floats, jump: int, target: int, factor: float) -> None:
    life.state = target
    for group in range(factors.size):
        if tables.history.scaled[jump, group]:
            factors[group] *= factor


# Between events


@inner
def _next_candidate(random: Generator, tables: Tables, life: Life, stop: float) -> tuple[float, int]:
    """When the integral of the bound reaches an exponential variable, or `stop` if that is sooner; and the cell."""
    edges, bound = tables.cells.edges, tables.events.bound[life.state, life.phase]
    time, cell = life.time, life.cell
    wait = random.standard_exponential()
    while True:
        end = min(edges[cell + 1], stop)
        hazard = bound[cell] * (end - time)
        if wait < hazard:
            candidate = time + wait / bound[cell]
            if candidate < end:  # unless rounding has carried it there
                return candidate, cell
        if stop < edges[cell + 1] or cell == bound.size - 1:
            return stop, cell
        wait = max(wait - hazard, 0.0)
        time = end
        cell += 1


@inner
def _stay(tables: Tables, life: Life, factors: Floats, time: float, cell: int) -> None:
    """Let the life keep its state and phase until `time`, in `cell`, and pay its rates and instalments."""
    stays = tables.stays
    discount, already_paid = _since_cell_began(tables, life, factors)
    to_start = life.discount / discount  # from the beginning of the cell
    paid = -to_start * already_paid
    for whole in range(life.cell, cell):
        for group in range(factors.size):
            paid += to_start * factors[group] * stays.whole_paid[life.state, life.phase, group, whole]
        to_start *= stays.whole_discount[life.state, life.phase, whole]

    life.time, life.cell = time, cell
    life.next_date = _first_date_after(tables, time)
    discount, last_paid = _since_cell_began(tables, life, factors)
    life.value += paid + to_start * last_paid
    life.discount = to_start * discount


@inner
def _first_date_after(tables: Tables, time: float) -> int:
    dates = tables.dates
    date = dates.from_tick[_Index((time - tables.start) * dates.ticks_a_year)]
    while dates.times[date] <= time:
        date += 1
    return int(date)


@inner
def _since_cell_began(tables: Tables, life: Life, factors: Floats) -> tuple[float, float]:
    """The discount factor and the payments of a stay from the beginning of the life's cell until now."""
    stays, x = tables.stays, _place_in_cell(tables, life)
    paid = 0.0
    for group in range(factors.size):
        in_full = _polynomial(stays.rates[life.state, life.phase, group, life.cell], x)
        if life.next_date > tables.cells.first_date[life.cell]:
            in_full += stays.instalments[life.state, life.phase, group, life.next_date - 1]
        paid += factors[group] * in_full
    return _polynomial(stays.discount[life.state, life.phase, life.cell], x), paid


# Events


@inner
def _try_candidate(random: Generator, tables: Tables, life: Life, factors: Floats) -> None:
    """Lay the events' intensities end to end, and see which of them, if any, an even draw below the bound hits."""
    events = tables.events
    edges = range(events.first_edge[life.state], events.first_edge[life.state + 1])
    changing = _read(tables, life, events.speed) * events.changing[life.phase]
    bound = events.bound[life.state, life.phase, life.cell]
    if bound == math.inf:  # the state is left at once, so no candidate is rejected
        bound = changing
        for edge in edges:
            bound += _read(tables, life, events.intensity[edge, life.phase])

    hit = random.random() * bound
    if hit < changing:
        life.phase = first_above(events.next_phase[life.phase], random.random())
        return
    hit -= changing
    for edge in edges:
        hit -= _read(tables, life, events.intensity[edge, life.phase])
        if hit < 0:
            _take_edge(random, tables, life, factors, edge)
            return


@inner
def _take_edge(random: Generator, tables: Tables, life: Life, factors: Floats, edge: int) -> None:
    """Pay for a jump or an arrival, and move."""
    payments = tables.payments
    for leg in range(payments.first_leg[life.state], payments.first_leg[life.state + 1]):
        if payments.legs.jump[leg] == edge:
            mean = _read(tables, life, payments.mean[leg, life.phase])
            chance = _read(tables, life, payments.chance[leg, life.phase])
            shape = _read(tables, life, payments.shape[leg, life.phase])
            _pay(random, tables, life, factors, leg, mean, chance, shape)
    if tables.events.target[edge] != life.state:
        column = tables.history.factor[edge, life.phase]
        factor = 1.0 if column == NO_FACTOR else _read(tables, life, column)
        _move(tables, life, factors, edge, tables.events.target[edge], factor)


@inner
def _pass_date(random: Generator, tables: Tables, life: Life, factors: Floats) -> None:
    """Do what falls on the date that the life has just reached, in order."""
    date = life.next_date - 1
    columns = tables.dates.columns[date]
    for timing in ON_A_DATE:
        if not _is_due(timing, life.time, tables.start, tables.horizon):
            continue
        if timing in NEW_PERIODS:
            life.state = tables.dates.new_period[date, life.state]
            continue
        jump = _draw_dated_jump(random, tables, life, columns, timing) if timing in DATED_JUMPS else NO_JUMP
        _pay_on_date(random, tables, life, factors, columns, timing, jump)
        if jump != NO_JUMP:
            column = tables.history.factor[jump, life.phase]
            factor = 1.0 if column == NO_FACTOR else columns[column]
            _move(
                tables, life, factors, jump, tables.dated_jumps.target[jump - tables.dated_jumps.first_number], factor
            )


@inner
def _draw_dated_jump(random: Generator, tables: Tables, life: Life, columns: Floats, timing: int) -> int:
    """Lay the shares that leave at this step end to end, and see which of them, if any, an even draw hits."""
    jumps = tables.dated_jumps
    own = range(jumps.first[life.state], jumps.first[life.state + 1])
    hit = random.random() if len(own) else 1.0
    for jump in own:
        if jumps.timing[jump] == timing:
            hit -= columns[jumps.share[jump, life.phase]]
            if hit < 0:
                return jumps.first_number + jump
    return NO_JUMP


@inner
def _pay_on_date(
    random: Generator, tables: Tables, life: Life, factors: Floats, columns: Floats, timing: int, jump: int
) -> None:
    """Pay what is due at this step to a life that makes this jump, or NO_JUMP."""
    payments = tables.payments
    for leg in range(payments.first_leg[life.state], payments.first_leg[life.state + 1]):
        if payments.legs.timing[leg] == timing and payments.legs.jump[leg] == jump:
            mean = columns[payments.mean[leg, life.phase]]
            chance = columns[payments.chance[leg, life.phase]]
            shape = columns[payments.shape[leg, life.phase]]
            _pay(random, tables, life, factors, leg, mean, chance, shape)


@inner
def _pay(
    random: Generator, tables: Tables, life: Life, factors: Floats, leg: int, mean: float, chance: float, shape: float
) -> None:
    if mean != 0 and (chance >= 1 or random.random() < chance):
        amount = mean * _draw(random, tables.payments.legs.family[leg], shape)
        life.value += life.discount * factors[tables.history.group[leg]] * amount


# Looking up


@inner
def _read(tables: Tables, life: Life, column: int) -> float:
    """One of the process's formulas, now."""
    return _polynomial(tables.cells.columns[life.cell, column], _place_in_cell(tables, life))


@inner
def _place_in_cell(tables: Tables, life: Life) -> float:
    x: float = (life.time - tables.cells.edges[life.cell]) * tables.cells.scale[life.cell] - 1
    return x


@inner
def _polynomial(c: Floats, x: float) -> float:
    """Of eight terms, by Estrin's scheme, whose halves do not wait for each other."""
    x2 = x * x
    low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * x2
    high = (c[4] + c[5] * x) + (c[6] + c[7] * x) * x2
    return float(low + high * (x2 * x2))
