"""Carries the unknown of an equation through time: by an explicit Runge-Kutta method, and across the dates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiling import in_place, inner, kernel
from ...numerics.tolerances import CERTAIN
from ...rules.timing import AFTER_THE_DATE, ARREARS, DATED_JUMPS, NEW_PERIODS, PIVOT, RATE
from ...rules.timing import is_counted as plain_is_counted
from .equations.central_moments import add_central_terms, central_moments_of_dated_jumps, central_moments_on_date
from .equations.feedback import add_feedback
from .equations.hattendorff import add_variance_of_date, add_variance_of_dated_jumps, add_variance_of_jumps
from .equations.kolmogorov import backward_new_period, forward_new_period, forward_slope, jumps_on_date
from .equations.moments import moments_of_dated_jumps, moments_on_date, moments_slope
from .equations.system import (
    CENTRAL_MOMENTS,
    HATTENDORFF,
    KOLMOGOROV,
    MOMENTS,
    NEXT_TURN,
    Feedback,
    Graph,
    Legs,
    Now,
    Series,
)
from .equations.thiele import add_payments_in_states, add_sums_on_dated_jumps, thiele_slope

_is_counted = inner(plain_is_counted)


class Query(NamedTuple):
    equation: int
    until: Floats  # present value: its horizon
    sources: Ints  # for Hattendorff's equation: their slots


class Extras(NamedTuple):
    """What few contracts need. The others pass None, and so numba compiles none of this code for them."""

    last_turn: int  # the highest timing of a dated edge, or -1
    feedback: Feedback  # for Thiele's equation


class Plan(NamedTuple):
    """Interval i, from points[i] to points[i + 1], lies in one panel. -1 stands for no date and no record."""

    points: Floats
    panel: Ints
    steps: Ints
    date: Ints
    record: Ints  # point, timing: the row that takes the unknown as it is just before that step of a date
    edges: Floats
    coefficients: Floats
    instant: Bools
    passes: Ints  # panel: the Euler steps that settle its instant states
    dated: Floats
    forget: Ints


@inner
def _slope(query: Query, graph: Graph, legs: Legs, now: Now, series: Series, y: Floats, f: Floats) -> None:
    if query.equation == KOLMOGOROV:
        forward_slope(graph, now, y, f)
    elif query.equation == MOMENTS:
        moments_slope(graph, legs, now, series, y, f)
    else:
        thiele_slope(graph, legs, now, y, f)
        if query.equation == CENTRAL_MOMENTS:
            add_central_terms(graph, legs, now, series, y, f)
        elif query.equation == HATTENDORFF:
            add_variance_of_jumps(graph, legs, now, query.sources, y, f)


@in_place
def _pay(query: Query, legs: Legs, values: Floats, series: Series, timing: int, y: Floats) -> None:
    if query.equation == MOMENTS:
        moments_on_date(legs, values, series, timing, y)
    else:
        add_payments_in_states(legs, values, timing, y)
        if query.equation == CENTRAL_MOMENTS:
            central_moments_on_date(legs, values, series, timing, y)
        elif query.equation == HATTENDORFF:
            add_variance_of_date(legs, values, timing, query.sources, y)


@in_place
def _pay_on_jumps(
    query: Query, graph: Graph, legs: Legs, values: Floats, series: Series, timing: int, later: Floats, y: Floats
) -> None:
    if query.equation == MOMENTS:
        moments_of_dated_jumps(graph, legs, values, series, timing, later, y)
    else:
        add_sums_on_dated_jumps(graph, legs, values, timing, y)
        if query.equation == CENTRAL_MOMENTS:
            central_moments_of_dated_jumps(graph, legs, values, series, timing, later, y)
        elif query.equation == HATTENDORFF:
            add_variance_of_dated_jumps(graph, legs, values, timing, query.sources, later, y)


@inner
def _step_in_states(query: Query, legs: Legs, plan: Plan, series: Series, date: int, timing: int, y: Floats) -> None:
    """A step of a date, unless it is one of jumps."""
    if timing in NEW_PERIODS:
        if query.equation == KOLMOGOROV:
            forward_new_period(plan.forget[date], y)
        else:
            backward_new_period(plan.forget[date], y)
    elif query.equation != KOLMOGOROV and timing not in DATED_JUMPS:
        _pay(query, legs, plan.dated[date], series, timing, y)


@inner
def _jump(
    query: Query, graph: Graph, legs: Legs, values: Floats, series: Series, turn: int, old: Floats, y: Floats
) -> None:
    """Make the dated jumps of this turn. `old` is a copy of `y`."""
    jumps_on_date(graph, values, turn, query.equation == KOLMOGOROV, old, y)
    if query.equation != KOLMOGOROV:
        _pay_on_jumps(query, graph, legs, values, series, turn, old, y)


@inner
def _load(graph: Graph, plan: Plan, now: Now, panel: int, t: float) -> None:
    """Evaluate every column at time t."""
    start, end, values = plan.edges[panel], plan.edges[panel + 1], now.values
    x = min(max((2 * t - start - end) / (end - start), -1.0), 1.0)
    previous, current = x, 1.0
    for column in range(values.size):
        values[column] = 0.0
    coefficients = plan.coefficients[panel]
    for term in range(len(coefficients)):
        for column in range(values.size):
            values[column] += current * coefficients[term, column]
        previous, current = current, 2 * x * current - previous
    for edge in range(graph.source.size):
        for phase in range(graph.force.shape[1]):
            now.intensity[edge, phase] = values[graph.intensity[edge, phase]]


@inner
def _make_certain(graph: Graph, instant: Bools, now: Now) -> None:
    """Scale the exits of each state that is left at once so that they sum to CERTAIN."""
    for edge in range(graph.source.size):
        state = graph.source[edge]
        for phase in range(instant.shape[1]):
            if instant[state, phase] and graph.target[edge] != state:
                exits = 0.0
                for rival in range(graph.source.size):
                    if graph.source[rival] == state and graph.target[rival] != state:
                        exits += now.values[graph.intensity[rival, phase]]
                now.intensity[edge, phase] *= CERTAIN / exits


@inner
def _hold_still(instant: Bools, f: Floats) -> None:
    for state in range(f.shape[0]):
        for phase in range(f.shape[1]):
            if instant[state, phase]:
                for slot in range(f.shape[2]):
                    f[state, phase, slot] = 0.0


@inner
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target[i] = source[i]


@inner
def _add(factor: float, rows: Floats, row: int, target: Floats, size: int) -> None:
    if factor != 0.0:
        for i in range(size):
            target[i] += factor * rows[row, i]


@kernel
def sweep(
    query: Query, graph: Graph, legs: Legs, now: Now, series: Series, extras: Extras | None, plan: Plan,
    tableau: Floats, y: Floats, records: Floats,
) -> None:  # fmt: skip
    """Carry `y` across the plan, and write it, flattened, to the rows of `records`.

    The rows of `tableau` are the stages, then the weights; its last column holds the nodes.
    """
    forward, stages, last = query.equation == KOLMOGOROV, len(tableau) - 1, plan.points.size - 1
    slopes, stage = np.zeros((stages, *y.shape)), y.copy()
    flat, flat_stage, flat_slopes = y.reshape(y.size), stage.reshape(y.size), slopes.reshape(stages, y.size)
    size = y.size  # going backward, the last states often never change
    while not forward and size and not graph.live[size // y[0].size - 1]:
        size -= y[0].size

    for number in range(last + 1):
        point = number if forward else last - number
        t, date = plan.points[point], plan.date[point]
        for passed in range(AFTER_THE_DATE + 1 - ARREARS):
            before = ARREARS + passed if forward else AFTER_THE_DATE - passed
            timing = before - 1 if forward else before
            # A life that sets out from a date has the earlier steps of that date behind it.
            if date >= 0 and passed and not (forward and number == 0 and timing < PIVOT):
                for v in range(query.until.size):
                    legs.counted[v] = _is_counted(timing, t, query.until[v])
                if extras is not None:
                    _copy(flat, flat_stage)
                _step_in_states(query, legs, plan, series, date, timing, y)
                if extras is not None:
                    values = plan.dated[date]
                    for turn in range(timing, extras.last_turn + 1 if timing in DATED_JUMPS else 0, NEXT_TURN):
                        _copy(flat, flat_stage)
                        _jump(query, graph, legs, values, series, turn, stage, y)
                    add_feedback(extras.feedback, values, timing, stage, y)
            if plan.record[point, before] >= 0:
                _copy(flat, records[plan.record[point, before]])
        if number == last:
            break

        interval = point if forward else point - 1
        panel, steps = plan.panel[interval], plan.steps[interval]
        passes, step = plan.passes[panel], (plan.points[interval + 1] - plan.points[interval]) / steps
        for v in range(query.until.size):
            legs.counted[v] = plan.points[interval] < query.until[v]
        # States that are left at once are settled in each stage, and by one more stage at the end of the interval.
        for count in range(steps * stages + min(passes, 1)):
            taken, i = divmod(count, stages)
            _load(graph, plan, now, panel, t + (taken + tableau[i, stages]) * (step if forward else -step))
            if i:
                _copy(flat, flat_stage)
            for j in range(i):
                _add(step * tableau[i, j], flat_slopes, j, flat_stage, size)
            if passes:
                _make_certain(graph, plan.instant[panel], now)
            for remaining in range(passes, -1, -1):
                _slope(query, graph, legs, now, series, stage if i else y, slopes[i])
                if extras is not None:
                    add_feedback(extras.feedback, now.values, RATE, stage if i else y, slopes[i])
                if remaining:  # an Euler step this short carries out the certain jumps, and moves nothing else
                    _add(1 / CERTAIN, flat_slopes, i, flat_stage if i else flat, size)
            if passes:
                _hold_still(plan.instant[panel], slopes[i])
            if i == stages - 1:
                for j in range(stages):
                    _add(step * tableau[stages, j], flat_slopes, j, flat, size)
