"""Carries out a routine on vector registers."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import in_place, inner
from . import registers as ops
from .registers import ALL_LANES, INSIDE, TIME, WIDTH
from .simd import (
    as_exponent,
    call,
    first_lane,
    if_below,
    if_nan,
    if_zero,
    lanes_below,
    load,
    root,
    spread,
    store,
    whole_part,
)

EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
ROUNDER = 1.5 * 2.0**52 + 1023
EXP_BOUNDS = -708.0, 710.0
LOG_OF_TWO = 0.6931471803691238, 1.9082149292705877e-10  # in two parts, so that multiples of the first are exact
PIECE_HEAD = 3  # the entries of a piece before its coefficients


class Code(NamedTuple):
    """An `Assembly` in arrays, and the Chebyshev series that LOOKUP reads."""

    instructions: Ints
    pairs: Ints
    factors: Floats
    routines: Ints  # routine: its range of instructions, the address of its machine code or 0, whether it has a LOOKUP
    tables: Ints  # table: its range of pieces, the number of its terms, and the first register of its current piece
    pieces: Floats  # piece: its start, its end, 2 over its length, its coefficients


@inner
def _exp(x: Any) -> Any:
    lowest, highest = EXP_BOUNDS
    x = if_below(x, lowest, lowest, if_below(highest, x, highest, x))
    shifted = x * (1 / (LOG_OF_TWO[0] + LOG_OF_TWO[1])) + ROUNDER
    whole = shifted - ROUNDER
    rest = x - whole * LOG_OF_TWO[0] - whole * LOG_OF_TWO[1]
    total = spread(0.0)
    for coefficient in EXP_SERIES:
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
    return int(lanes_below(t, load(r, cache)) | (ALL_LANES ^ lanes_below(t, load(r, cache + 1))))


@inner
def _find_pieces(code: Code, r: Floats, table: int) -> None:
    """Each lane keeps its current piece of a function of time in registers."""
    terms, cache = code.tables[table, 2], code.tables[table, 3]
    lanes = _lanes_off_their_piece(r, cache)
    if lanes == ALL_LANES:  # as when a year begins, and then most need the same piece
        piece = _piece_at(code, table, r[INSIDE, 0])
        for entry in range(PIECE_HEAD + terms):
            store(r, cache + entry, code.pieces[piece, entry])
        lanes = _lanes_off_their_piece(r, cache)
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        piece = _piece_at(code, table, r[INSIDE, lane])
        for entry in range(PIECE_HEAD + terms):
            r[cache + entry, lane] = code.pieces[piece, entry]


@inner
def _series(r: Floats, terms: int, cache: int) -> Any:
    x = (load(r, TIME) - load(r, cache)) * load(r, cache + 2) - 1.0
    x = if_below(x, -1.0, -1.0, if_below(1.0, x, 1.0, x))
    current, later = spread(0.0), spread(0.0)
    for term in range(terms - 1, 0, -1):
        current, later = load(r, cache + PIECE_HEAD + term) - later + (x + x) * current, current
    return load(r, cache + PIECE_HEAD) - later + x * current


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


@inner
def run(code: Code, r: Floats, routine: int, outputs: int, spared: int) -> None:
    """Write the routine's outputs to the registers from `outputs` on. The last `spared` of them are not needed."""
    routine = np.uint64(routine)  # type: ignore[assignment]
    if code.routines[routine, 3]:
        _find_all_pieces(code, r)
    if code.routines[routine, 2]:
        call(code.routines[routine, 2], r, outputs)
    elif code.routines[routine, 0] < code.routines[routine, 1]:
        _interpret(code, r, routine, outputs, spared)


@in_place
def _find_all_pieces(code: Code, r: Floats) -> None:
    for table in range(len(code.tables)):
        _find_pieces(code, r, table)


@in_place
def _interpret(code: Code, r: Floats, routine: int, outputs: int, spared: int) -> None:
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
            store(r, target, _series(r, code.tables[a, 2], b))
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
