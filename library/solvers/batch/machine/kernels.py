"""Carries out routines on vector registers, and steps every lane forward in time with its own step size."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ....limits import SOLVER_STEPS
from ....numerics.arrays import Bools, Floats, Ints
from ....numerics.compiling import in_place, kernel
from ....numerics.piecewise import TERMS
from .program import (
    CHOOSE,
    DIVIDE,
    EXP,
    EXPM1,
    GUARD,
    INSIDE,
    LOG,
    LOG1P,
    LOOKUP,
    MIN,
    POWER,
    ROOT,
    SUM,
    TIME,
    UNIT,
    WIDTH,
)
from .simd import as_exponent, if_below, if_zero, load, magnitude, root, spread, store

# The routines, and the registers of the stepper.
SLOPE, SLOPE_WITH_INSTANTS, CLOSING, OPENING, SETTLING = range(5)
NOW, STEP, PROPOSED, ERROR, GROWTH, OWN_REGISTERS = range(6)

_LONGEST_STEP = 5.0
_SHORTEST_STEP = 1e-13  # in the first year, relative to the time
_EARLIEST = 1e-100
_PATIENCE = 20_000  # steps in one row, before the pace is judged
_CLEAR = 1e-10  # of the end of a row
_MARGIN = 2e-9  # by which INSIDE keeps off both ends
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_ROUNDER = 1.5 * 2.0**52 + 1023


class Code(NamedTuple):
    """An `Assembly` in arrays, and the Chebyshev series that LOOKUP reads."""

    instructions: Ints
    pairs: Ints
    factors: Floats
    routines: Ints  # routine: its range of instructions
    tables: Ints  # table: its range of pieces
    pieces: Floats  # piece: its start, its end, its coefficients


class Places(NamedTuple):
    """Of the unknowns, the first `fed` enter the equations and the first `checked` have their error controlled.

    The rest are tallies of the book's cash flow. The other fields are first registers.
    """

    fed: int
    checked: int
    unknowns: int
    amount: int  # the unknown that takes the discounted payments on a date, or -1
    stage: int
    state: int
    floor: int
    slopes: int
    own: int


class Batch(NamedTuple):
    """The last axis is the lane, in whole blocks of WIDTH. Row i runs from points[i] to points[i + 1]."""

    points: Floats
    panel: Ints
    dated: Bools  # row, block
    instant: Bools
    fixed: Floats  # input, lane
    fixed_registers: Ints
    stepped: Floats  # input, row, lane
    stepped_registers: Ints
    floors: Floats  # unknown, lane: errors count against the unknown's size plus this
    values: Floats  # unknown, lane: at the start, and then at the horizon
    failed: Floats  # lane: the time at which it could go no further, or nan
    tallies: Floats  # panel, tally
    atoms: Floats  # cell, power: the moments of payments on dates about the cell's middle
    cells: float  # a year


@in_place
def _exp(x: Any) -> Any:
    x = if_below(x, -708.0, -708.0, if_below(710.0, x, 710.0, x))
    shifted = x * 1.4426950408889634 + _ROUNDER
    whole = shifted - _ROUNDER
    rest = x - whole * 0.6931471803691238 - whole * 1.9082149292705877e-10
    total = spread(0.0)
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    return total * as_exponent(shifted)


@in_place
def _look_up(code: Code, r: Floats, table: int, cache: int, target: int) -> None:
    """A tabulated function of time. Each lane keeps its current piece in the registers from `cache` on."""
    for lane in range(WIDTH):
        t = r[INSIDE, lane]
        if not r[cache, lane] <= t < r[cache + 1, lane]:
            low, high = code.tables[table, 0], code.tables[table, 1] - 1
            while low < high:
                middle = (low + high + 1) // 2
                low, high = (middle, high) if code.pieces[middle, 0] <= t else (low, middle - 1)
            for term in range(TERMS + 2):
                r[cache + term, lane] = code.pieces[low, term]
    start, end = load(r, cache), load(r, cache + 1)
    x = (2.0 * load(r, TIME) - start - end) / (end - start)
    x = if_below(x, -1.0, -1.0, if_below(1.0, x, 1.0, x))
    current, later = spread(0.0), spread(0.0)
    for term in range(TERMS - 1, 0, -1):
        current, later = load(r, cache + 2 + term) - later + (x + x) * current, current
    store(r, target, load(r, cache + 2) - later + x * current)


@in_place
def _run(code: Code, r: Floats, routine: int, outputs: int, spared: int) -> None:
    """Write the routine's outputs, but for the last `spared`, to the registers from `outputs` on."""
    rows, pairs, factors = code.instructions, code.pairs, code.factors
    for i in range(np.uint64(code.routines[routine, 0]), np.uint64(code.routines[routine, 1] - spared)):
        operation, target, a, b, c = rows[i, 0], rows[i, 1] + rows[i, 2] * outputs, rows[i, 3], rows[i, 4], rows[i, 5]
        if operation == SUM:
            total = spread(0.0)
            for term in range(np.uint64(a), np.uint64(b)):
                total = total + factors[term] * load(r, pairs[term, 0]) * load(r, pairs[term, 1])
            for term in range(np.uint64(b), np.uint64(c)):
                total = total + factors[term] * load(r, pairs[term, 0])
            store(r, target, total)
        elif operation == GUARD:  # b where a is not zero; nan if it then lies outside c to d
            value = load(r, b)
            value = if_below(value, load(r, c), np.nan, if_below(load(r, rows[i, 6]), value, np.nan, value))
            store(r, target, if_zero(load(r, a), 0.0, value))
        elif operation == CHOOSE:  # an unknown condition gives nan
            store(r, target, if_zero(load(r, a), load(r, c), load(r, b) + 0.0 * load(r, a)))
        elif operation == EXP:
            store(r, target, _exp(load(r, a)))
        elif operation == DIVIDE:
            store(r, target, load(r, a) / load(r, b))
        elif operation == ROOT:
            store(r, target, root(load(r, a)))
        elif operation == LOOKUP:
            _look_up(code, r, a, b, target)
        else:
            for lane in range(WIDTH):
                x, y = r[a, lane], r[b, lane]
                if operation == LOG:
                    r[target, lane] = np.log(x)
                elif operation == LOG1P:
                    r[target, lane] = np.log1p(x)
                elif operation == EXPM1:
                    r[target, lane] = np.expm1(x)
                elif operation == POWER:
                    r[target, lane] = x**y
                else:
                    r[target, lane] = x if x != x or (x < y if operation == MIN else x > y) else y


@in_place
def _attempt(code: Code, at: Places, r: Floats, tableau: Floats, routine: int, start: Any, end: Any) -> None:
    """The slopes of one step. The rows of `tableau` are the stages, the weights and two error estimates."""
    margin = if_below(end - start, 2 * _MARGIN, (end - start) * 0.5, _MARGIN)
    stages = tableau.shape[1] - 1
    for stage in range(stages):
        t = load(r, at.own + NOW) + tableau[stage, stages] * load(r, at.own + STEP)
        # A formula may be infinite at an end, as a logarithm is, and yet too mild a pole to need a sliver.
        store(r, TIME, if_below(t, end - _CLEAR, t + _EARLIEST, end - _CLEAR))
        store(r, INSIDE, if_below(t, start + margin, start + margin, if_below(t, end - margin, t, end - margin)))
        for unknown in range(at.fed):
            total = spread(0.0)
            for earlier in range(stage):
                weight = tableau[np.uint64(stage), np.uint64(earlier)]
                if weight != 0:
                    total = total + weight * load(r, at.slopes + earlier * at.unknowns + unknown)
            store(r, at.stage + unknown, load(r, at.state + unknown) + load(r, at.own + STEP) * total)
        # A stage that the error estimate leaves out has no weight either, and serves only later stages.
        spared = 0 if tableau[stages + 1, stage] != 0 else at.unknowns - at.fed
        _run(code, r, routine, at.slopes + stage * at.unknowns, spared)


@in_place
def _judge(at: Places, r: Floats, tableau: Floats, tolerance: float) -> None:
    """Take the step in the lanes where the error estimates, combined as Hairer's DOP853 does, allow it."""
    stages, fifth, third = tableau.shape[1] - 1, spread(0.0), spread(0.0)
    result = at.slopes + at.unknowns  # the second stage is no longer needed
    for unknown in range(at.unknowns):
        total, high, low = spread(0.0), spread(0.0), spread(0.0)
        for stage in range(stages):
            if tableau[stages + 1, stage] != 0:
                slope = load(r, at.slopes + stage * at.unknowns + unknown)
                total = total + tableau[stages, stage] * slope
                high = high + tableau[stages + 1, stage] * slope
                low = low + tableau[stages + 2, stage] * slope
        old = load(r, at.state + unknown)
        new = old + load(r, at.own + STEP) * total
        store(r, result + unknown, new)
        if unknown < at.checked:
            weight = 1.0 / (load(r, at.floor + unknown) + 0.5 * (magnitude(old) + magnitude(new)))
            high, low = high * weight, low * weight
            fifth, third = fifth + high * high, third + low * low
    error = load(r, at.own + STEP) * fifth / (root(fifth + 0.01 * third + 1e-300) * tolerance)
    error = if_zero(load(r, at.own + STEP), np.inf, error)
    for unknown in range(at.unknowns):
        store(r, at.state + unknown, if_below(error, 1.0, load(r, result + unknown), load(r, at.state + unknown)))
    growth = 0.9 / root(root(root(error)))
    store(r, at.own + ERROR, error)
    store(r, at.own + GROWTH, if_below(0.1, growth, if_below(growth, 6.0, growth, 6.0), 0.1))


@in_place
def _cross(
    code: Code, at: Places, r: Floats, tableau: Floats, tolerance: float, routine: int, batch: Batch, row: int,
    first: int, steps: int,
) -> int:  # fmt: skip
    """Take each lane of a block across one row. Returns the block's count of steps."""
    block = (row * batch.points.shape[1] + first) // WIDTH
    start, end = load(batch.points, block), load(batch.points, block + batch.points.shape[1] // WIDTH)
    store(r, at.own + NOW, start)
    before = steps
    while True:
        moving = False
        for lane in range(WIDTH):
            left, step = batch.points[row + 1, first + lane] - r[at.own + NOW, lane], r[at.own + PROPOSED, lane]
            stalled = step < _SHORTEST_STEP and step < _SHORTEST_STEP * r[at.own + NOW, lane] + 1e5 * _EARLIEST
            too_slow = steps == SOLVER_STEPS or (steps > before + _PATIENCE and left > step * SOLVER_STEPS)
            if left > 0 and (stalled or too_slow) and np.isnan(batch.failed[first + lane]):
                batch.failed[first + lane] = r[at.own + NOW, lane]
            step = left if left <= 1.1 * step else left / 2 if left < 2 * step else step
            r[at.own + STEP, lane] = step if np.isnan(batch.failed[first + lane]) else 0.0
            moving |= r[at.own + STEP, lane] > 0
        if not moving:
            return steps % SOLVER_STEPS
        steps += 1
        _attempt(code, at, r, tableau, routine, start, end)
        _judge(at, r, tableau, tolerance)
        now, step, error = load(r, at.own + NOW), load(r, at.own + STEP), load(r, at.own + ERROR)
        store(r, at.own + NOW, if_below(error, 1.0, if_below(step, end - now, now + step, end), now))
        old, new = load(r, at.own + PROPOSED), step * load(r, at.own + GROWTH)
        # A step that was cut short, and went well, says nothing against a longer one.
        new = if_below(error, 0.4, if_below(new, old, old, new), new)
        store(r, at.own + PROPOSED, if_zero(step, old, if_below(new, _LONGEST_STEP, new, _LONGEST_STEP)))


@in_place
def _jump(code: Code, at: Places, r: Floats, routine: int, batch: Batch, row: int, first: int) -> None:
    """What happens at the start of a row. The routine gives the new fed unknowns, and what the others gain."""
    for unknown in range(at.fed):
        store(r, at.stage + unknown, load(r, at.state + unknown))
    _run(code, r, routine, at.slopes, 0)
    for unknown in range(at.unknowns):
        if unknown != at.amount:
            old = load(r, at.state + unknown) if unknown >= at.fed else spread(0.0)
            store(r, at.state + unknown, old + load(r, at.slopes + unknown))
    for lane in range(WIDTH if at.amount >= 0 else 0):
        amount = r[at.slopes + at.amount, lane]
        if amount != 0.0:
            position = batch.points[row, first + lane] * batch.cells
            cell = int(position)
            for power in range(batch.atoms.shape[1]):
                batch.atoms[cell, power] += amount
                amount *= 2 * (position - cell) - 1


@in_place
def _collect(at: Places, r: Floats, batch: Batch, row: int, first: int) -> None:
    """Hand in the tallies of the lanes whose panel ends with this row."""
    for lane in range(WIDTH if at.amount >= 0 else 0):
        panel = batch.panel[row, first + lane]
        if row + 1 == len(batch.panel) or batch.panel[row + 1, first + lane] != panel:
            for tally in range(np.uint64(at.unknowns - at.checked)):
                register = np.uint64(at.state + at.checked) + tally
                batch.tallies[np.uint64(panel), tally] += r[register, lane]
                r[register, lane] = 0.0


@kernel
def sweep(code: Code, at: Places, r: Floats, tableau: Floats, tolerance: float, batch: Batch) -> int:
    """Carry every lane from 0 to its horizon. `r` are the registers. Returns the number of steps, over all blocks."""
    rows, blocks, total = len(batch.dated), batch.dated.shape[1], 0
    store(r, UNIT, 1.0)
    for block in range(blocks):
        first, steps = block * WIDTH, 0
        for number, register in enumerate(batch.fixed_registers):
            store(r, register, load(batch.fixed, number * blocks + block))
        for unknown in range(at.checked):
            store(r, at.state + unknown, load(batch.values, unknown * blocks + block))
            store(r, at.floor + unknown, load(batch.floors, unknown * blocks + block))
        store(r, at.own + PROPOSED, 0.5)
        for row in range(rows):
            for number, register in enumerate(batch.stepped_registers):
                store(r, register, load(batch.stepped, (number * rows + row) * blocks + block))
            store(r, TIME, load(batch.points, row * blocks + block))
            store(r, INSIDE, load(r, TIME) + _MARGIN)
            for routine in range(CLOSING, SETTLING + 1):
                if batch.instant[row, block] if routine == SETTLING else batch.dated[row, block]:
                    _jump(code, at, r, routine, batch, row, first)
                if routine == CLOSING and row:  # it ends the row before
                    _collect(at, r, batch, row - 1, first)
            routine = SLOPE_WITH_INSTANTS if batch.instant[row, block] else SLOPE
            steps = _cross(code, at, r, tableau, tolerance, routine, batch, row, first, steps)
        _collect(at, r, batch, rows - 1, first)
        for unknown in range(at.checked):
            store(batch.values, unknown * blocks + block, load(r, at.state + unknown))
        total += steps
    return total


@kernel
def merge(times: Floats, ends: Ints, marks: Floats, horizon: Floats, close: float, points: Floats, due: Bools) -> int:
    """Merge each lane's sorted lists, which end at the rows `ends` of `times`, with 0, the marks and its horizon.

    Times that are `close` become one, that of the last list among them. `due` says which lists have each point.
    `points` comes filled with the horizon. Returns the number of rows used.
    """
    heads, used = np.zeros(ends.size, dtype=np.int64), 1
    for lane in range(horizon.size):
        for number in range(ends.size):
            heads[number] = ends[number - 1] if number else 0
        row, mark, t = 0, 0, 0.0
        while True:
            limit = t + close
            while marks[mark] < limit:
                mark += 1
            following = marks[mark] if marks[mark] < horizon[lane] - close else horizon[lane]
            for number in range(ends.size):
                if heads[number] < ends[number] and times[heads[number], lane] < limit:
                    t, due[number, row, lane] = times[heads[number], lane], True
                    heads[number] += 1
                if heads[number] < ends[number] and times[heads[number], lane] < following:
                    following = times[heads[number], lane]
            points[row, lane] = t
            row += 1
            if t >= horizon[lane]:
                break
            t = following
        used = max(used, row)
    return used
