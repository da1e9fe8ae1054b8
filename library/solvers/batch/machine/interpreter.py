"""Carries out a routine on vector registers."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import in_place, inner
from . import registers as ops
from .registers import INSIDE, TIME, WIDTH
from .simd import as_exponent, first_lane, if_below, if_nan, if_zero, lanes_below, load, root, spread, store, whole_part

_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_ROUNDER = 1.5 * 2.0**52 + 1023
_ALL_LANES = 2**WIDTH - 1


class Code(NamedTuple):
    """An `Assembly` in arrays, and the Chebyshev series that LOOKUP reads."""

    instructions: Ints
    pairs: Ints
    factors: Floats
    routines: Ints  # routine: its range of instructions
    tables: Ints  # table: its range of pieces, and the number of its terms
    pieces: Floats  # piece: its start, its end, 2 over its length, its coefficients


@inner
def _exp(x: Any) -> Any:
    x = if_below(x, -708.0, -708.0, if_below(710.0, x, 710.0, x))
    shifted = x * 1.4426950408889634 + _ROUNDER
    whole = shifted - _ROUNDER
    rest = x - whole * 0.6931471803691238 - whole * 1.9082149292705877e-10
    total = spread(0.0)
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    return total * as_exponent(shifted)


@inner
def _piece_at(code: Code, table: int, t: float) -> int:
    low, high = code.tables[table, 0], code.tables[table, 1] - 1
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if code.pieces[middle, 0] <= t else (low, middle - 1)
    return int(low)


@inner
def _lanes_off_their_piece(r: Floats, cache: int) -> int:
    t = load(r, INSIDE)
    return int(lanes_below(t, load(r, cache)) | (_ALL_LANES ^ lanes_below(t, load(r, cache + 1))))


@inner
def _look_up(code: Code, r: Floats, table: int, cache: int, target: int) -> None:
    """A tabulated function of time. Each lane keeps its current piece in the registers from `cache` on."""
    terms = code.tables[table, 2]
    lanes = _lanes_off_their_piece(r, cache)
    if lanes == _ALL_LANES:  # as when a year begins, and then most need the same piece
        piece = _piece_at(code, table, r[INSIDE, 0])
        for entry in range(3 + terms):
            store(r, cache + entry, code.pieces[piece, entry])
        lanes = _lanes_off_their_piece(r, cache)
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        piece = _piece_at(code, table, r[INSIDE, lane])
        for entry in range(3 + terms):
            r[cache + entry, lane] = code.pieces[piece, entry]
    x = (load(r, TIME) - load(r, cache)) * load(r, cache + 2) - 1.0
    x = if_below(x, -1.0, -1.0, if_below(1.0, x, 1.0, x))
    current, later = spread(0.0), spread(0.0)
    for term in range(terms - 1, 0, -1):
        current, later = load(r, cache + 3 + term) - later + (x + x) * current, current
    store(r, target, load(r, cache + 3) - later + x * current)


@inner
def _within(value: Any, lowest: Any, highest: Any, otherwise: float) -> Any:
    return if_nan(value, otherwise, if_below(value, lowest, otherwise, if_below(highest, value, otherwise, value)))


@inner
def _lane_by_lane(r: Floats, operation: int, target: int, a: int, b: int) -> None:
    for lane in range(WIDTH):
        x = r[a, lane]
        if operation == ops.LOG:
            r[target, lane] = np.log(x)
        elif operation == ops.LOG1P:
            r[target, lane] = np.log1p(x)
        elif operation == ops.EXPM1:
            r[target, lane] = np.expm1(x)
        else:
            r[target, lane] = x ** r[b, lane]


@in_place
def run(code: Code, r: Floats, routine: int, outputs: int, spared: int) -> None:
    """Write the routine's outputs, but for the last `spared`, to the registers from `outputs` on."""
    rows, pairs, factors = code.instructions, code.pairs, code.factors
    for i in range(np.uint64(code.routines[routine, 0]), np.uint64(code.routines[routine, 1] - spared)):
        operation, target, a, b, c = rows[i, 0], rows[i, 1] + rows[i, 2] * outputs, rows[i, 3], rows[i, 4], rows[i, 5]
        if operation == ops.SUM:
            total = spread(0.0)
            for term in range(np.uint64(a), np.uint64(b)):
                total = total + factors[term] * load(r, pairs[term, 0]) * load(r, pairs[term, 1])
            for term in range(np.uint64(b), np.uint64(c)):
                total = total + factors[term] * load(r, pairs[term, 0])
            store(r, target, total)
        elif operation == ops.GUARD:  # b where a is not zero; nan if it then lies outside c to d
            store(r, target, if_zero(load(r, a), 0.0, _within(load(r, b), load(r, c), load(r, rows[i, 6]), np.nan)))
        elif operation == ops.KEEP:  # a; but 0 if it lies outside b to c
            store(r, target, _within(load(r, a), load(r, b), load(r, c), 0.0))
        elif operation == ops.CHOOSE:  # an unknown condition gives nan
            store(r, target, if_zero(load(r, a), load(r, c), load(r, b) + 0.0 * load(r, a)))
        elif operation == ops.EXP:
            store(r, target, _exp(load(r, a)))
        elif operation == ops.LOOKUP:
            _look_up(code, r, a, b, target)
        elif operation == ops.BELOW:
            store(r, target, if_below(load(r, a), load(r, b), 1.0, 0.0))
        elif operation == ops.MAX:  # nan if either is
            store(r, target, if_below(load(r, b), load(r, a), load(r, a), if_nan(load(r, a), np.nan, load(r, b))))
        elif operation == ops.MIN:
            store(r, target, if_below(load(r, a), load(r, b), load(r, a), if_nan(load(r, a), np.nan, load(r, b))))
        elif operation == ops.DIVIDE:
            store(r, target, load(r, a) / load(r, b))
        elif operation == ops.ROOT:
            store(r, target, root(load(r, a)))
        elif operation == ops.FLOOR:
            store(r, target, whole_part(load(r, a)))
        else:
            _lane_by_lane(r, operation, target, a, b)
