"""Fills the tables that simulated lives read. They share only the process with the grid and the moments."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import polynomial

from ...numerics.arrays import Bools, Floats, Ints
from ...rules.amounts import FIXED
from ...rules.reachability import leading_to
from ...rules.timing import ON_A_DATE, RATE
from ..distribution.legs import NO_JUMP, Legs, legs_of
from ..distribution.start import Start
from ..single.process import NumericProcess
from .cells import as_powers, cut_into_cells, integrate, upper_bound
from .tables import Cells, DatedJumps, Dates, Events, History, Payments, Stays, Tables

_FORGOTTEN = 1e-10  # the discount factor at which a path without a horizon ends
_TICKS_A_DATE, _MOST_TICKS = 32, 2**16


def history_of(process: NumericProcess) -> History:
    """The contract's factors. Without any, all legs are one group."""
    patterns = [tuple(column) for column in process.scaled.T.tolist()]
    groups = list(dict.fromkeys(patterns))
    scaled = np.array(groups, dtype=bool).reshape(len(groups), len(process.scaled)).T
    group = np.array([groups.index(pattern) for pattern in patterns], dtype=np.int64)
    return History(process.factor, scaled.copy(), group)


def tabulate(start: Start, history: History, *, every_date: bool = False) -> Tables:
    """With `every_date` no instalments are summed ahead. That is slower, and is the check of those sums."""
    process, legs = start.process, legs_of(start.process)
    edges, values = cut_into_cells(process, start.time)
    later = process.dates >= start.time
    times, columns, new_period = process.dates[later], process.dated[later], process.forget[later]
    first_date = np.append(np.searchsorted(times, edges[:-1]), len(times))
    cells = Cells(edges, 2 / np.diff(edges), as_powers(values), first_date)

    stops = _random_payments(process, legs, columns)
    stops |= np.arange(process.states)[:, None] != new_period.T
    for source, share in zip(process.dated_jumps[:, 0], process.share, strict=True):
        stops[source] |= columns[:, share].any(axis=1)
    stops |= (times == start.time) | (times == process.horizon)  # only some of their payments are due
    stops |= every_date
    dates = Dates(np.append(times, np.inf), columns, new_period, _next_stops(stops), *_ticks(times, edges))

    first_leg = np.searchsorted(legs.state, np.arange(process.states + 1))
    return Tables(
        state=start.state,
        start=start.time,
        horizon=float(process.horizon),
        least_discount=_FORGOTTEN if process.perpetual else 0.0,
        cells=cells,
        events=_events(start, legs, edges, values),
        dates=dates,
        dated_jumps=_dated_jumps(process),
        payments=Payments(legs, first_leg, process.mean, process.chance, process.shape),
        stays=_stays(process, history, cells, values, dates, stops),
        history=history,
    )


def _dated_jumps(process: NumericProcess) -> DatedJumps:
    source, target, timing = process.dated_jumps.T.copy()
    first = np.searchsorted(source, np.arange(process.states + 1))
    return DatedJumps(first, process.source.size, target, timing, process.share)


def _paid_in_state_on_dates(legs: Legs) -> Ints:
    return np.flatnonzero(np.isin(legs.timing, ON_A_DATE) & (legs.jump == NO_JUMP))


def _random_payments(process: NumericProcess, legs: Legs, columns: Floats) -> Bools:
    """For each state and date, whether a payment must be drawn."""
    found = np.zeros((process.states, len(columns)), dtype=bool)
    for leg in _paid_in_state_on_dates(legs):
        is_random = (columns[:, process.chance[leg]] < 1) | (legs.family[leg] != FIXED)
        found[legs.state[leg]] |= (is_random & (columns[:, process.mean[leg]] != 0)).any(axis=1)
    return found


def _next_stops(stops: Bools) -> np.ndarray:
    """For each state and date, the first stop from then on. Beyond the last date there is always one."""
    states, dates = stops.shape
    numbers = np.column_stack([np.where(stops, np.arange(dates), dates), np.full(states, dates)])
    return np.ascontiguousarray(np.minimum.accumulate(numbers[:, ::-1], axis=1)[:, ::-1])


def _ticks(times: Floats, edges: Floats) -> tuple[float, Ints]:
    """Each tick begins a little early, so that rounding cannot skip a date."""
    count = min(_TICKS_A_DATE * (times.size + 1), _MOST_TICKS)
    ticks_a_year = float(count / (edges[-1] - edges[0]))
    return ticks_a_year, np.searchsorted(times, edges[0] + (np.arange(count + 1) - 0.01) / ticks_a_year)


def _events(start: Start, legs: Legs, edges: Floats, values: Floats) -> Events:
    process = start.process
    changes = process.generator - np.diag(np.diag(process.generator))
    changing = changes.sum(axis=1)
    total = np.zeros((edges.size - 1, process.states, process.phases, values.shape[-1]))
    total += changing[:, None] * values[:, process.speed, None, None]
    for source, columns in zip(process.source, process.intensity, strict=True):
        total[:, source] += values[:, columns]
    bound = np.where(process.instant[process.series.panel(edges[:-1])], np.inf, upper_bound(total))
    live = leading_to(legs.state.tolist(), process.model.links())
    return Events(
        bound=_cell_after_phase(bound),
        first_edge=np.searchsorted(process.source, np.arange(process.states + 1)),
        target=process.target,
        intensity=process.intensity,
        speed=process.speed,
        changing=changing,
        next_phase=_cumulative(changes),
        first_phase=_cumulative(start.phases),
        live=np.isin(np.arange(process.states), list(live)),
    )


def _cumulative(weights: Floats) -> Floats:
    """Probabilities in proportion to the weights on the last axis. Weights that are all 0 are never drawn from."""
    sums = np.cumsum(weights, axis=-1)
    return np.divide(sums, sums[..., -1:], out=np.ones(sums.shape), where=sums[..., -1:] > 0)


def _stays(
    process: NumericProcess, history: History, cells: Cells, values: Floats, dates: Dates, stops: Bools
) -> Stays:
    """With the force r and the rate b: discount(t) = exp(-integral of r), and rates(t) = integral of b * discount."""
    legs, lengths = legs_of(process), np.diff(cells.edges)
    by_group = process.states, process.phases, history.scaled.shape[1]
    growth, whole_growth = integrate(_cell_after_phase(values[:, process.force]), lengths)
    discount = np.exp(-growth)
    rates = np.zeros((*by_group, *discount.shape[2:]))
    for leg in np.flatnonzero(legs.timing == RATE):
        rates[legs.state[leg], :, history.group[leg]] += values[:, process.mean[leg]].swapaxes(0, 1)
    paid, whole_paid = integrate(rates * discount[:, :, None], lengths)

    discount = as_powers(discount)
    instalments = np.zeros((*by_group, len(dates.columns)))
    for leg in _paid_in_state_on_dates(legs):
        state = legs.state[leg]
        instalments[state, :, history.group[leg]] += np.where(stops[state], 0.0, dates.columns[:, process.mean[leg]].T)
    for cell in np.flatnonzero(np.diff(cells.first_date)):
        own = slice(cells.first_date[cell], cells.first_date[cell + 1])
        x = (dates.times[own] - cells.edges[cell]) * cells.scale[cell] - 1
        discounts = polynomial.polyval(x, np.moveaxis(discount[:, :, cell], -1, 0))
        instalments[..., own] = np.cumsum(instalments[..., own] * discounts[:, :, None], axis=-1)
        whole_paid[..., cell] += instalments[..., own.stop - 1]
    return Stays(discount, as_powers(paid), instalments, np.exp(-whole_growth), np.ascontiguousarray(whole_paid))


def _cell_after_phase(values: Floats) -> Floats:
    """From the axes cell, state, phase to state, phase, cell."""
    return np.ascontiguousarray(np.moveaxis(values, 0, 2))
