"""Draws present values, path by path and exactly in time.

Jump times come from thinning: candidates arrive at a bound on the intensity, and each is kept with the ratio of the
true intensity to the bound. What is paid between jumps is read from tables, so the work is in proportion to the jumps.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ...numerics.arrays import Bools, Floats, Ints, aligned
from ...numerics.compiling import inner, kernel
from ...rules.amounts import FIXED, GAMMA
from ...rules.timing import ADVANCE, ARREARS, AT

TERMS = 8
UNKNOWN = -1.0
ALIAS_BITS = 48  # after the binary point: a threshold is an integer, which is quicker to compare
# An unsigned index saves the test for a negative one.
_at: Any = np.uint64

# The pool holds random numbers made ahead, and the state of as many generators side by side. As one array with fixed
# offsets, it is filled by vector instructions.
POOL = 256
_UNIFORMS, _WAITS, _A, _B, _C, _COUNTER = range(0, 6 * POOL, POOL)
_RESERVE = 4  # for one round of a path: its first phase, its next jump, and a thinned change of phase
_ONE, _ROOT_HALF = np.array([1.0, math.sqrt(0.5)]).view(np.uint64)
_LOG_SERIES = tuple(2 / power for power in range(21, 0, -2))


class Clock(NamedTuple):
    """Time is cut into *cells*, on which formulas are polynomials, and cells into *spans* by the dates."""

    marks: Floats  # the spans' ends
    cell: Ints  # span
    date: Ints  # mark: a row of `dated`, or -1
    guide: Ints  # the span at each of many even times
    origin: float  # the first of them
    density: float  # their number in a year
    edges: Floats  # the cells' ends
    scaling: Floats  # flat, by cell: its middle, and 2 over its length


class Tables(NamedTuple):
    """Discounting starts afresh in each *epoch*, so that no table spans many orders of magnitude."""

    columns: Floats  # cell, column, power
    # Flat, by cell, state, phase and power, in pairs: the discount factor of a life that never moves, and its
    # continuous payments up to the epoch's end
    staying: Floats
    instalments: Floats  # flat, by span, state and phase: the sure payments on later dates of the epoch
    stop: Ints  # span, state: the next mark with a random payment, a new state or epoch, or an instant exit
    bound: Floats  # cell, state, phase: on the sum of the intensities
    hazard: Floats  # state, phase, edge of a cell: the bound's integral
    instant: Bools  # cell, state, phase
    speed: Floats  # edge of a cell: the integral of the bound on the chain's speed; empty if the speed is 1
    nodes: int  # states times phases
    leaving: Floats  # phase: the mean time to a change, or inf
    alias: Ints  # flat, by phase and draw: the alias method's threshold, the next phase below it, and that above
    first_phase: Floats  # cumulative probabilities


class Terms(NamedTuple):
    live: Bools  # state: not yet at rest for good
    by_phase: Bools  # state: its intensities depend on the phase
    first_edge: Ints  # state; the edges are sorted by source
    target: Ints
    intensity: Ints
    first_leg: Ints
    state_legs: Ints  # state: its first leg
    legs: Ints  # rows of (state, timing, family, edge)
    mean: Ints
    chance: Ints
    shape: Ints
    speed: int
    dated: Floats
    forget: Ints
    least_discount: float  # a path ends below it


@inner
def _bits(value: float) -> Any:
    return np.float64(value).view(np.uint64)


@inner
def _float(bits: Any) -> Any:
    return np.uint64(bits).view(np.float64)


def _new_pool(random: np.random.Generator) -> Floats:
    pool = aligned(np.zeros(_COUNTER + 1))
    pool.view(np.uint64)[_A:_COUNTER] = random.integers(2**64, size=3 * POOL, dtype=np.uint64)
    return pool


@inner
def _refill(pool: Floats) -> None:
    """Two steps of SFC64 in each lane. The uniforms are odd multiples of 2^-53, so never 0 or 1."""
    for part in (_UNIFORMS, _WAITS):
        pool[_COUNTER] += 1
        counter = _at(pool[_COUNTER])
        for lane in range(POOL):
            a, b, c = _bits(pool[_A + lane]), _bits(pool[_B + lane]), _bits(pool[_C + lane])
            word = a + b + counter
            pool[_A + lane], pool[_B + lane] = _float(b ^ (b >> _at(11))), _float(c + (c << _at(3)))
            pool[_C + lane] = _float(((c << _at(24)) | (c >> _at(40))) + word)
            pool[part + lane] = _float(word >> _at(12) | _ONE) - (1 - 2.0**-53)
    # The logarithm to rounding error, by the series of artanh: math.log would be a call, and not vectorised.
    for lane in range(_WAITS, _WAITS + POOL):
        exponent = np.int64(_bits(pool[lane]) - _ROOT_HALF) >> 52
        mantissa = _float(_bits(pool[lane]) - _at(exponent << 52))
        ratio, series = (mantissa - 1) / (mantissa + 1), 0.0
        for coefficient in _LOG_SERIES:
            series = series * (ratio * ratio) + coefficient
        pool[lane] = -exponent * math.log(2.0) - ratio * series


@intrinsic
def _two_polynomials(_: Any, table: Any, start: Any, x: Any) -> Any:
    """Estrin's scheme on the interleaved coefficients from `start`, in vectors, which numba would not use itself."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        index = ir.IntType(32)

        def pick(vector: Any, lanes: Sequence[int]) -> Any:
            return builder.shuffle_vector(vector, vector, ir.VectorType(index, len(lanes))(list(lanes)))

        first = builder.gep(context.make_array(table)(context, builder, arguments[0]).data, [arguments[1]])
        value = builder.load(builder.bitcast(first, ir.VectorType(ir.DoubleType(), 2 * TERMS).as_pointer()), align=8)
        square = builder.fmul(arguments[2], arguments[2])
        for half, power in ((8, builder.fmul(square, square)), (4, square), (2, arguments[2])):
            spread = pick(builder.insert_element(value.type(None), power, index(0)), [0] * half)
            upper = builder.fmul(pick(value, range(half, 2 * half)), spread, flags=["contract"])
            value = builder.fadd(upper, pick(value, range(half)), flags=["contract"])
        values = [builder.extract_element(value, index(lane)) for lane in range(2)]
        return context.make_tuple(builder, signature.return_type, values)

    return types.UniTuple(types.float64, 2)(table, types.int64, types.float64), build


@inner
def _polynomial(table: Floats, row: int, x: float) -> float:
    c, x2 = table[_at(row)], x * x
    return (c[0] + c[1] * x + (c[2] + c[3] * x) * x2) + (c[4] + c[5] * x + (c[6] + c[7] * x) * x2) * (x2 * x2)


@inner
def _candidate(integral: Floats, edges: Floats, cell: int, t: float, wait: float) -> float:
    """When a piecewise linear integral will have grown by `wait`."""
    share = (t - edges[cell]) / (edges[cell + 1] - edges[cell])
    goal = integral[cell] + share * (integral[cell + 1] - integral[cell]) + wait
    if goal >= integral[-1]:
        return math.inf
    width = edges.size - 1 - cell if goal >= integral[cell + 1] else 1
    while width > 1:
        half = width >> 1
        cell += half * (integral[_at(cell + half)] <= goal)
        width -= half
    share = (goal - integral[cell]) / (integral[cell + 1] - integral[cell])
    return max(edges[cell] + share * (edges[cell + 1] - edges[cell]), t)


@inner
def _amount(random: np.random.Generator, family: int, mean: float, chance: float, shape: float) -> float:
    if mean == 0 or (chance < 1 and random.random() >= chance):
        return 0.0
    if family == FIXED:
        return mean
    if family == GAMMA:
        return mean * random.standard_gamma(shape) / shape
    return mean * math.exp(shape * (random.standard_normal() - shape / 2))


@inner
def _pay_on_date(
    random: np.random.Generator, terms: Terms, date: int, state: int, phase: int, first: int, last: int
) -> float:
    total, row = 0.0, terms.dated[date]
    for leg in range(terms.state_legs[state], terms.state_legs[state + 1]):
        if first <= terms.legs[leg, 1] <= last:
            mean, chance = row[terms.mean[leg, phase]], row[terms.chance[leg, phase]]
            total += _amount(random, terms.legs[leg, 2], mean, chance, row[terms.shape[leg, phase]])
    return total


@inner
def _jump(
    random: np.random.Generator, tables: Tables, terms: Terms, cell: int, x: float, state: int, phase: int, u: float
) -> tuple[int, float]:
    """Accept or reject a candidate, and return the next state and the lump sum."""
    columns, first, last = tables.columns[cell], terms.first_edge[state], terms.first_edge[state + 1]
    bound = tables.bound[cell, state, phase]
    for edge in range(first, last if tables.instant[cell, state, phase] else first):
        bound += _polynomial(columns, terms.intensity[edge, phase], x)
    u, total = u * bound, 0.0
    for edge in range(first, last):
        u -= _polynomial(columns, terms.intensity[edge, phase], x)
        if u < 0:
            for leg in range(terms.first_leg[edge, 0], terms.first_leg[edge, 1]):
                mean = _polynomial(columns, terms.mean[leg, phase], x)
                chance = _polynomial(columns, terms.chance[leg, phase], x)
                shape = _polynomial(columns, terms.shape[leg, phase], x)
                total += _amount(random, terms.legs[leg, 2], mean, chance, shape)
            return terms.target[edge], total
    return state, total


@inner
def _span(clock: Clock, t: float) -> int:
    """Of a time before the last mark."""
    span: int = clock.guide[_at(np.int64((t - clock.origin) * clock.density))]
    while clock.marks[_at(span + 1)] <= t:
        span += 1
    return span


@inner
def _place(clock: Clock, span: int, t: float) -> tuple[int, float]:
    """The cell, and the time on its scale from -1 to 1."""
    cell = clock.cell[_at(span)]
    return cell, (t - clock.scaling[_at(2 * cell)]) * clock.scaling[_at(2 * cell + 1)]


@inner
def _staying(tables: Tables, span: int, cell: int, x: float, node: int) -> tuple[float, float]:
    """The discount factor of a life that never moves, and its sure payments up to the epoch's end."""
    discount, payments = _two_polynomials(tables.staying, (cell * tables.nodes + node) * (2 * TERMS), x)
    return discount, payments + tables.instalments[_at(span * tables.nodes + node)]


@inner
def _sojourns(
    clock: Clock,
    tables: Tables,
    terms: Terms,
    pool: Floats,
    used: int,
    state: int,
    phase: int,
    span: int,
    t: float,
    end: float,
    end_span: int,
    thinned: bool,
) -> tuple[int, int, int, float, float, float]:
    """Follow the chain up to `end`, the pool's end, or a change of phase that alters the intensities.

    Return the draws used, the phase, span and time reached, what was paid and the discount factor. The chain has no
    memory, so a change that would come after `end` is dropped. The loop makes no call, which would spill the registers.
    """
    phases, paid = tables.leaving.size, 0.0
    first, last = state * phases, used + 1 if terms.by_phase[_at(state)] else POOL - 2
    cell, x = _place(clock, span, t)
    factor, ahead = _staying(tables, span, cell, x, first + phase)
    weight = 1 / factor
    while used < last:
        wait, u = pool[_at(_WAITS + used)] * tables.leaving[_at(phase)], pool[_at(_UNIFORMS + used)]
        t, used = _candidate(tables.speed, clock.edges, cell, t, wait) if thinned else t + wait, used + 1
        if t >= end:
            cell, x = _place(clock, end_span, end)
            factor, left = _staying(tables, end_span, cell, x, first + phase)
            return used, phase, end_span, end, paid + weight * (ahead - left), weight * factor
        span = _span(clock, t)
        cell, x = _place(clock, span, t)
        before, left = _staying(tables, span, cell, x, first + phase)
        paid, accepted = paid + weight * (ahead - left), True
        if thinned:
            bound = (tables.speed[_at(cell + 1)] - tables.speed[_at(cell)]) * clock.scaling[_at(2 * cell + 1)] / 2
            accepted = pool[_at(_UNIFORMS + used)] * bound < _polynomial(tables.columns[_at(cell)], terms.speed, x)
            used += 1
        if accepted:
            drawn = int(u * (phases << ALIAS_BITS))
            entry = 3 * (phase * phases + (drawn >> ALIAS_BITS))
            phase = tables.alias[_at(entry + 1 + (drawn >= tables.alias[_at(entry)]))]
        factor, ahead = _staying(tables, span, cell, x, first + phase)
        weight *= before / factor
    return used, phase, span, t, paid, weight * factor


@inner
def _path(
    random: np.random.Generator, clock: Clock, tables: Tables, terms: Terms, pool: Floats, used: int, state: int
) -> tuple[float, int, int]:
    """The present value, the number of events, and how much of the pool is used."""
    marks, phase = clock.marks, -1
    t, span, total, discount, events = marks[0], 0, 0.0, 1.0, 0
    jump, stopped = UNKNOWN, True  # the candidate for the next jump
    while terms.live[_at(state)]:
        if used >= POOL - _RESERVE:
            _refill(pool)
            used = 0
        if phase < 0:  # not drawn yet
            phase = 0
            while tables.first_phase[_at(phase)] <= pool[_at(_UNIFORMS + used)]:
                phase += 1
            used += 1
        if stopped:
            date = clock.date[_at(span)]
            if date >= 0 and span:
                total += discount * _pay_on_date(random, terms, date, state, phase, ARREARS, ARREARS)
                if terms.forget[date, state] != state:
                    state, jump = terms.forget[date, state], UNKNOWN
            if date >= 0:
                total += discount * _pay_on_date(random, terms, date, state, phase, AT, ADVANCE)
            if span == marks.size - 1 or discount < terms.least_discount:
                break
        cell, stop = clock.cell[_at(span)], tables.stop[_at(span), _at(state)]
        if tables.instant[_at(cell), _at(state), _at(phase)]:
            jump = t
        elif jump == UNKNOWN:
            jump = _candidate(tables.hazard[_at(state), _at(phase)], clock.edges, cell, t, pool[_at(_WAITS + used)])
            used += 1
        end, end_span = (jump, _span(clock, jump)) if jump < marks[_at(stop)] else (marks[_at(stop)], stop - 1)
        # With a constant for `thinned`, each call compiles to a loop of its own.
        if tables.speed.size:
            reached = _sojourns(clock, tables, terms, pool, used, state, phase, span, t, end, end_span, True)
            events += (reached[0] - used + 1) // 2
        else:
            reached = _sojourns(clock, tables, terms, pool, used, state, phase, span, t, end, end_span, False)
            events += reached[0] - used
        used, phase, span, t, paid, factor = reached
        total, discount, stopped = total + discount * paid, discount * factor, t >= marks[_at(stop)]
        if stopped:
            span = stop
        elif t == end:
            cell, x = _place(clock, span, t)
            state, lump = _jump(random, tables, terms, cell, x, state, phase, pool[_at(_UNIFORMS + used)])
            total, jump, used = total + discount * lump, UNKNOWN, used + 1
        elif terms.by_phase[_at(state)]:
            jump = UNKNOWN
    return total, events, used


@inner
def _paths(
    random: np.random.Generator, clock: Clock, tables: Tables, terms: Terms, pool: Floats, state: int, out: Floats
) -> int:
    events, used = 0, int(np.int64(POOL))  # numba would compile `_path` a second time for the constant
    for path in range(out.size):
        out[path], more, used = _path(random, clock, tables, terms, pool, used, state)
        events += more
    return events


@kernel
def _draw(
    random: np.random.Generator, clock: Clock, tables: Tables, terms: Terms, pool: Floats, state: int, out: Floats
) -> int:
    return _paths(random, clock, tables, terms, pool, state, out)


def draw(random: np.random.Generator, clock: Clock, tables: Tables, terms: Terms, state: int, out: Floats) -> int:
    """Fill `out` with the present values of paths from `state`, and return the number of events."""
    return _draw(random, clock, tables, terms, _new_pool(random), state, out)
