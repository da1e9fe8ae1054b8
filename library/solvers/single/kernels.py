"""The moment equations of a process, and a Runge-Kutta sweep over them.

The unknown `y` has the axes state, phase and slot. Backward in time its slots hold, for each multi-index m,

RAW      E[U^m] / m!, the coefficients of the generating series of the present values U (Ahmad and Bladt, Theorem 5.7):
         -y' = (Q - |m| r) y + (b . theta) y + sum over edges of mu (G y_target - y), G the series of the lump sum;
CENTRAL  the same for U - V, with the reserves V in the first-order slots. Every jump, also of the phase, then pays its
         sum at risk R, and the rate is minus the sum of mu R. The second order is Hattendorff's equation;
SPLIT    1, V, and the part of the variance that comes from each group of jumps.

FORWARD runs forward: slot m holds E[discount^power[m]; state, phase].
"""

from __future__ import annotations

import math
from typing import NamedTuple, cast

import numpy as np

from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.compiling import inner, kernel
from ...numerics.indices import Indices
from ...numerics.tolerances import CERTAIN
from ...rules.amounts import FIXED, GAMMA, LOGNORMAL
from ...rules.timing import ADVANCE, ARREARS, AT, EVENT, RATE

RAW, CENTRAL, SPLIT, FORWARD = range(4)
COUNT, FACTORIAL = 3, 4


class Model(NamedTuple):
    """The arrays of a `NumericProcess`. `legs` has rows of (state, timing, family)."""

    generator: Floats
    speed: int
    live: Bools
    force: Ints
    source: Ints
    target: Ints
    intensity: Ints
    first_leg: Ints
    legs: Ints
    mean: Ints
    chance: Ints
    shape: Ints


class Query(NamedTuple):
    """What is asked. Present value l takes `weight[leg, l]` of each leg's payments up to the time `until[l]`."""

    mode: int
    weight: Floats
    until: Floats
    power: Floats  # of the discount factor, for each slot
    group: Ints  # SPLIT: the slot of each edge, then of the phase's jumps, then of payments on dates
    before_at: bool  # record a date's value without its `at` payments


class Plan(NamedTuple):
    """Interval i, from points[i] to points[i + 1], lies in one panel. -1 stands for no date and no record."""

    points: Floats
    panel: Ints
    steps: Ints
    date: Ints
    record: Ints
    edges: Floats
    coefficients: Floats
    instant: Bools
    passes: Ints  # for each panel: the Euler steps that settle its instant states
    dated: Floats
    forget: Ints


class Work(NamedTuple):
    values: Floats  # column
    intensity: Floats  # edge, phase
    exits: Floats  # state
    pay: Floats  # present value
    active: Floats  # present value: 1 until its horizon
    series: Floats  # rows of scratch, each with a slot for every index
    moments: Floats


# numpy integers, since a kernel is compiled anew for each Python constant that it is passed.
_LUMP, _FACTOR, _PRODUCT, _SHIFT = cast("list[int]", np.arange(4))


@inner
def _exponential(indices: Indices, series: Floats, row: int) -> None:
    """Complete a row whose first-order slots hold x to the series of exp(theta . x)."""
    series[row, 0] = 1.0
    for slot in range(1 + indices.powers.shape[1], indices.degree.size):
        variable, below = indices.lowered[indices.parent[slot], 1], indices.lowered[indices.parent[slot], 2]
        series[row, slot] = series[row, below] * (series[row, 1 + variable] / indices.powers[slot, variable])


@inner
def _multiply(indices: Indices, series: Floats, row: int, other: int) -> None:
    """row <- row * other."""
    for slot in range(indices.degree.size):
        series[_PRODUCT, slot] = 0.0
    for term in range(len(indices.products)):
        slot, a, b = indices.products[term, 0], indices.products[term, 1], indices.products[term, 2]
        series[_PRODUCT, slot] += series[row, a] * series[other, b]
    for slot in range(indices.degree.size):
        series[row, slot] = series[_PRODUCT, slot]


@inner
def _lump(
    model: Model, query: Query, indices: Indices, work: Work, values: Floats, first: int, last: int, phase: int,
    state: int, timing: int,
) -> None:  # fmt: skip
    """The series of the sum of these legs and of a shift, which the caller left in the lump's first-order slots."""
    series, variables = work.series, query.until.size
    for random in range(2):  # sure amounts join the shift before the exponential, where they cannot cancel
        for leg in range(first, last):
            family, mean, chance = model.legs[leg, 2], 0.0, 0.0
            if model.legs[leg, 0] == state and model.legs[leg, 1] == timing:
                mean, chance = values[model.mean[leg, phase]], values[model.chance[leg, phase]]
            if mean == 0.0 or chance == 0.0 or random == (family == FIXED and chance == 1.0):
                continue
            size, paid = (1.0 if family >= COUNT else mean), False
            for variable in range(variables):
                series[_FACTOR, 1 + variable] = size * query.weight[leg, variable] * work.active[variable]
                paid |= series[_FACTOR, 1 + variable] != 0.0
                series[_LUMP, 1 + variable] += 0.0 if random else series[_FACTOR, 1 + variable]
            if not (random and paid):
                continue
            shape, moments = values[model.shape[leg, phase]], work.moments
            moments[1] = chance
            for order in range(1, indices.degree[-1]):
                growth = 1.0 + order / shape if family == GAMMA else 0.0 if family == FACTORIAL else 1.0
                moments[order + 1] = moments[order] * (math.exp(order * shape**2) if family == LOGNORMAL else growth)
            _exponential(indices, series, _FACTOR)
            for slot in range(1, indices.degree.size):
                series[_FACTOR, slot] *= moments[indices.degree[slot]]
            _multiply(indices, series, _LUMP, _FACTOR)
        if not random:
            _exponential(indices, series, _LUMP)


@inner
def _load(model: Model, plan: Plan, work: Work, panel: int, t: float) -> None:
    """Evaluate every column at time t."""
    start, end, values = plan.edges[panel], plan.edges[panel + 1], work.values
    x = min(max((2 * t - start - end) / (end - start), -1.0), 1.0)
    previous, current = x, 1.0
    for column in range(values.size):
        values[column] = 0.0
    for term in range(plan.coefficients.shape[1]):
        for column in range(values.size):
            values[column] += current * plan.coefficients[panel, term, column]
        previous, current = current, 2 * x * current - previous
    for phase in range(model.force.shape[1]):
        for edge in range(model.source.size):
            work.intensity[edge, phase] = values[model.intensity[edge, phase]]
        if plan.passes[panel]:
            for state in range(work.exits.size):
                work.exits[state] = 0.0
            for edge in range(model.source.size):
                if model.source[edge] != model.target[edge]:
                    work.exits[model.source[edge]] += work.intensity[edge, phase]
            for edge in range(model.source.size):
                if plan.instant[panel, model.source[edge], phase] and model.source[edge] != model.target[edge]:
                    work.intensity[edge, phase] *= CERTAIN / work.exits[model.source[edge]]


@inner
def _plain_moves(model: Model, query: Query, work: Work, y: Floats, f: Floats) -> None:
    """Discounting, and the jumps as if nothing were paid on them."""
    states, phases, slots = y.shape
    forward, speed = query.mode == FORWARD, work.values[model.speed]
    for state in range(states):
        if not (forward or model.live[state]):
            continue
        for phase in range(phases):
            rate = work.values[model.force[state, phase]]
            for slot in range(slots):
                f[state, phase, slot] = -query.power[slot] * rate * y[state, phase, slot]
            for other in range(phases):
                move = speed * (model.generator[other, phase] if forward else model.generator[phase, other])
                if move != 0.0 and query.mode != CENTRAL:
                    for slot in range(slots):
                        f[state, phase, slot] += move * y[state, other, slot]
    for edge in range(model.source.size if query.mode != CENTRAL else 0):
        source, target = model.source[edge], model.target[edge]
        for phase in range(phases if source != target else 0):
            move = work.intensity[edge, phase]
            if move != 0.0 and forward:
                for slot in range(slots):
                    f[source, phase, slot] -= move * y[source, phase, slot]
                    f[target, phase, slot] += move * y[source, phase, slot]
            elif move != 0.0:
                for slot in range(slots):
                    f[source, phase, slot] += move * (y[target, phase, slot] - y[source, phase, slot])


@inner
def _paid_jump(
    query: Query, indices: Indices, series: Floats, y: Floats, f: Floats, intensity: float, group: int,
    state: int, phase: int, target: int, target_phase: int,
) -> None:  # fmt: skip
    """Add what the lump in `series` brings to one jump, beyond `_plain_moves`."""
    if query.mode == SPLIT:
        f[state, phase, 1] += intensity * (series[_LUMP, 1] - y[target, target_phase, 1] + y[state, phase, 1])
        f[state, phase, group] += intensity * 2 * series[_LUMP, 2]
        return
    central, variables = query.mode == CENTRAL, query.until.size
    term = 1
    for slot in range(1, indices.degree.size):
        total = series[_LUMP, slot] * y[target, target_phase, 0] if variables == 1 else 0.0
        for b in range(1 + central, slot + central if variables == 1 else 0):  # the table's sum, without the table
            total += series[_LUMP, slot - b] * y[target, target_phase, b]
        while variables > 1 and term < len(indices.products) and indices.products[term, 0] == slot:
            a, b = indices.products[term, 1], indices.products[term, 2]
            if (b == 0 or b > variables) if central else a > 0:
                total += series[_LUMP, a] * y[target, target_phase, b]
            term += 1
        f[state, phase, slot] += intensity * (total - y[state, phase, slot] if central and slot > variables else total)


@inner
def _payments(model: Model, query: Query, indices: Indices, work: Work, y: Floats, f: Floats) -> None:
    states, phases, _ = y.shape
    series, variables, raw = work.series, query.until.size, query.mode == RAW
    for edge in range(model.source.size):
        state, target = model.source[edge], model.target[edge]
        first, last = model.first_leg[edge, 0], model.first_leg[edge, 1]
        for phase in range(phases if first < last or not raw else 0):
            if work.intensity[edge, phase] != 0.0:
                for slot in range(1, 1 + variables):
                    series[_LUMP, slot] = 0.0 if raw else y[target, phase, slot] - y[state, phase, slot]
                _lump(model, query, indices, work, work.values, first, last, phase, state, EVENT)
                intensity, group = work.intensity[edge, phase], query.group[edge]
                _paid_jump(query, indices, series, y, f, intensity, group, state, phase, target, phase)
    for state in range(states):
        for phase in range(phases if model.live[state] else 0):
            for other in range(0 if raw else phases):
                intensity = work.values[model.speed] * model.generator[phase, other]
                if intensity > 0.0:
                    for slot in range(1, 1 + variables):
                        series[_LUMP, slot] = y[state, other, slot] - y[state, phase, slot]
                    _exponential(indices, series, _LUMP)
                    _paid_jump(query, indices, series, y, f, intensity, query.group[-2], state, phase, state, other)
            if query.mode == CENTRAL:
                # So far the first-order slots hold the sum of mu R, less the discounting.
                rate = work.values[model.force[state, phase]]
                for variable in range(variables):
                    discounting = query.power[1 + variable] * rate * y[state, phase, 1 + variable]
                    work.pay[variable] = f[state, phase, 1 + variable] + discounting
                for row in range(len(indices.lowered)):
                    slot, variable, below = indices.lowered[row, 0], indices.lowered[row, 1], indices.lowered[row, 2]
                    if below > variables:
                        f[state, phase, slot] -= work.pay[variable] * y[state, phase, below]
    rows = len(indices.lowered) if raw else variables
    for leg in range(len(model.legs)):
        state = model.legs[leg, 0]
        for phase in range(phases if model.legs[leg, 1] == RATE else 0):
            rate = work.values[model.mean[leg, phase]]
            for variable in range(variables):
                work.pay[variable] = rate * query.weight[leg, variable] * work.active[variable]
            for row in range(rows if rate != 0.0 else 0):
                slot, variable, below = indices.lowered[row, 0], indices.lowered[row, 1], indices.lowered[row, 2]
                f[state, phase, slot] += work.pay[variable] * y[state, phase, below]


@inner
def _slope(
    model: Model, query: Query, indices: Indices, plan: Plan, work: Work, panel: int, y: Floats, f: Floats
) -> None:
    """The derivative in the direction of travel. States that are left at once are first settled, in `y` itself.

    Their exits sum to CERTAIN, so an Euler step of 1 / CERTAIN carries out their jump and moves nothing else.
    """
    states, phases, slots = y.shape
    for remaining in range(plan.passes[panel], -1, -1):
        _plain_moves(model, query, work, y, f)
        if query.mode != FORWARD:
            _payments(model, query, indices, work, y, f)
        for state in range(states if plan.passes[panel] else 0):
            for phase in range(phases):
                for slot in range(slots):
                    if remaining:
                        y[state, phase, slot] += f[state, phase, slot] / CERTAIN
                    elif plan.instant[panel, state, phase]:
                        f[state, phase, slot] = 0.0


@inner
def _pay_on_date(
    model: Model, query: Query, indices: Indices, work: Work, values: Floats, t: float, timing: int, y: Floats
) -> None:
    phases = y.shape[1]
    series, variables, slots = work.series, query.until.size, indices.degree.size
    for variable in range(variables):
        work.active[variable] = t < query.until[variable] or (t == query.until[variable] and timing != ADVANCE)
    done = -1
    for leg in range(len(model.legs)):  # sorted by state
        state = model.legs[leg, 0]
        if model.legs[leg, 1] != timing or state == done:
            continue
        done = state
        for phase in range(phases):
            for slot in range(1, 1 + variables):
                series[_LUMP, slot] = 0.0
            _lump(model, query, indices, work, values, leg, len(model.legs), phase, state, timing)
            if query.mode != RAW:
                for slot in range(1, 1 + variables):
                    series[_SHIFT, slot] = y[state, phase, slot] + series[_LUMP, slot]
                    series[_LUMP, slot] = -series[_LUMP, slot]
                    y[state, phase, slot] = 0.0
                _lump(model, query, indices, work, values, leg, len(model.legs), phase, state, timing)
            if query.mode == SPLIT:
                y[state, phase, query.group[-1]] += 2 * series[_LUMP, 2]
            else:
                for slot in range(slots):
                    series[_FACTOR, slot] = y[state, phase, slot]
                _multiply(indices, series, _LUMP, _FACTOR)
                for slot in range(slots):
                    y[state, phase, slot] = series[_LUMP, slot]
            for slot in range(1, 1 + variables if query.mode != RAW else 0):
                y[state, phase, slot] = series[_SHIFT, slot]


@inner
def _forget(forget: Ints, date: int, forward: bool, y: Floats) -> None:
    states, phases, slots = y.shape
    for state in range(states):
        after = forget[date, state]
        for phase in range(phases if after != state else 0):
            for slot in range(slots):
                if forward:
                    y[after, phase, slot] += y[state, phase, slot]
                y[state, phase, slot] = 0.0 if forward else y[after, phase, slot]


@inner
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target[i] = source[i]


@inner
def _add(factor: float, rows: Floats, row: int, target: Floats, size: int) -> None:
    for i in range(size if factor != 0.0 else 0):
        target[i] += factor * rows[row, i]


@kernel
def sweep(
    model: Model, query: Query, indices: Indices, plan: Plan, work: Work, tableau: Floats, y: Floats, records: Floats
) -> None:
    """Carry `y` across the plan, and write it, flattened, to the rows of `records`.

    The rows of `tableau` are the stages, then the weights; its last column holds the nodes.
    """
    forward, stages, last = query.mode == FORWARD, len(tableau) - 1, plan.points.size - 1
    slopes, stage = np.zeros((stages, *y.shape)), y.copy()
    flat, flat_stage, flat_slopes = y.reshape(y.size), stage.reshape(y.size), slopes.reshape(stages, y.size)
    size = y.size
    while not forward and size and not model.live[size // y[0].size - 1]:
        size -= y[0].size
    for point in range(0, last + 1, 1) if forward else range(last, -1, -1):
        t, date = plan.points[point], plan.date[point]
        for timing in (ADVANCE, AT, ARREARS):
            if date >= 0 and forward and timing == ADVANCE:
                _forget(plan.forget, date, forward, y)
            if plan.record[point] >= 0 and timing == (AT if query.before_at else ARREARS):
                _copy(flat, records[plan.record[point]])
            if date >= 0 and not forward:
                if timing == ARREARS:
                    _forget(plan.forget, date, forward, y)
                _pay_on_date(model, query, indices, work, plan.dated[date], t, timing, y)
        interval = point if forward else point - 1
        if interval < 0 or interval == last:
            break
        panel, steps = plan.panel[interval], plan.steps[interval]
        step = (plan.points[interval + 1] - plan.points[interval]) / steps
        for variable in range(query.until.size):
            work.active[variable] = plan.points[interval] < query.until[variable]
        for number in range(steps + 1):
            for i in range(stages if number < steps else min(plan.passes[panel], 1)):
                _load(model, plan, work, panel, t + (number + tableau[i, stages]) * (step if forward else -step))
                if i:
                    _copy(flat, flat_stage)
                for j in range(i):
                    _add(step * tableau[i, j], flat_slopes, j, flat_stage, size)
                _slope(model, query, indices, plan, work, panel, stage if i else y, slopes[i])
            for j in range(stages if number < steps else 0):
                _add(step * tableau[stages, j], flat_slopes, j, flat, size)
