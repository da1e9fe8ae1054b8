"""Carries each block of lanes through its rows: backward from the horizon, if that is wanted, and then forward."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import in_place, inner, kernel
from ..cash_flows import CELLS_A_YEAR, DEGREE
from .cutter import Tracks, begin_period, begin_row, has_instants, is_period_over, rewind
from .interpreter import Code, run
from .registers import (
    ALL_LANES,
    AMOUNT,
    CELL,
    END,
    FAILED,
    FASTEST,
    HORIZON,
    IN_CELL,
    INSIDE,
    PANEL_OFFSET,
    PANEL_SCALE,
    PROPOSED,
    START,
    TIME,
    UNIT,
    WIDTH,
)
from .simd import add_powers, first_lane, if_below, if_zero, lanes_below, load, magnitude, spread, store, whole_part
from .stepper import CENSUS, CLOSING, FIRST_STEP, MARGIN, OPENING, PACE, PIVOTING, SETTLING, Pass, cross, give_up

TAPE_IS_FULL = -1
_PERIOD, _IS_FIRST, _IS_DATED, MARKS = range(4)
_SHORTEST_ROW = 1e-4


class Values(NamedTuple):
    """Those of one pass. The last axis is the lane, in whole blocks of WIDTH."""

    unknowns: Floats  # at the start of travel, and then at its end
    floors: Floats  # checked unknown: errors count against its size plus this
    record: Floats  # edge, recorded register, lane


class Pieces(NamedTuple):
    """The forward unknowns that are handed in, and begin again from 0, as a lane leaves a piece of a track."""

    registers: Ints  # unknown: its register, those of the lane's piece and of its piece before, its first row of `sums`
    sums: Floats  # piece, lane


class Batch(NamedTuple):
    horizon: Floats
    fixed: Floats  # input, lane
    fixed_registers: Ints
    periods: Floats  # period: its first edge, and the scale and the offset of its panel. The last only closes.
    forward: Values
    backward: Values
    failed: Floats  # lane: the time at which it could go no further, or nan
    atoms: Floats  # cell, power: the moments of payments on dates about the cell's middle
    by_panel: Floats  # period, power, lane of a block: the same about its panel's middle; empty if that is too coarse
    pieces: Pieces
    is_guarded: bool  # whether the routines tell a fault from a bad value that no life meets, so that its time matters


class Tape(NamedTuple):
    """The rows of one block, which the backward pass reads in reverse. It leaves its unknowns on them.

    The forward pass takes those at the start of each row into `at_start`, and those at its end into `at_end`.
    """

    registers: Ints  # those that describe a row
    rows: Floats  # row, then each of those registers, the unknowns at its start and those at its end; lane
    marks: Ints  # row: its period, whether it is the first of that, whether any lane is on a date
    at_start: int  # a first register, or -1
    at_end: int
    longest: float  # the most that a row's length times FASTEST may be


@inner
def _stand_at_start(r: Floats) -> None:
    store(r, TIME, load(r, START))
    store(r, INSIDE, load(r, START) + MARGIN)


@inner
def _begin_period(r: Floats, batch: Batch, period: int) -> None:
    is_last = period + 1 == len(batch.periods)
    begin_period(r, batch.periods[period, 0], np.inf if is_last else batch.periods[period + 1, 0])


@in_place
def _start(at: Pass, r: Floats, values: Values, block: int, blocks: int) -> None:
    for unknown in range(len(values.unknowns)):
        store(r, at.state + unknown, load(values.unknowns, unknown * blocks + block))
    for unknown in range(at.checked):
        store(r, at.floor + unknown, load(values.floors, unknown * blocks + block))
    store(r, PROPOSED, FIRST_STEP)


@in_place
def _finish(at: Pass, r: Floats, values: Values, block: int, blocks: int) -> None:
    for unknown in range(len(values.unknowns)):
        store(values.unknowns, unknown * blocks + block, load(r, at.state + unknown))
    _check_finite(at, r)


@inner
def _check_finite(at: Pass, r: Floats) -> None:
    total = spread(0.0)
    for unknown in range(at.checked):
        total = total + load(r, at.state + unknown)
    give_up(r, if_zero(total - total, 0.0, 1.0), load(r, START))


@inner
def _write_down(at: Pass, r: Floats, record: Floats, first: int, period: int) -> None:
    entries, blocks = record.shape[1], record.shape[2] // WIDTH
    for entry in range(entries):
        store(record, (period * entries + entry) * blocks + first // WIDTH, load(r, at.recorded + entry))


@inner
def _add_atoms(r: Floats, atoms: Floats) -> None:
    position = load(r, START) * float(CELLS_A_YEAR)
    store(r, CELL, whole_part(position))
    store(r, IN_CELL, 2.0 * (position - load(r, CELL)) - 1.0)
    for lane in range(WIDTH):
        add_powers(atoms, int(r[CELL, lane]), r[AMOUNT, lane], r[IN_CELL, lane])
    store(r, AMOUNT, 0.0)


@inner
def _add_to_panel(r: Floats, moments: Floats, period: int) -> None:
    """Faster than `_add_atoms`, since all the lanes are in one panel."""
    x, amount = load(r, PANEL_SCALE) * load(r, START) + load(r, PANEL_OFFSET), load(r, AMOUNT)
    for power in range(DEGREE + 1):
        place = period * (DEGREE + 1) + power
        store(moments, place, load(moments, place) + amount)
        amount = amount * x
    store(r, AMOUNT, 0.0)


@in_place
def _hand_in(pieces: Pieces, r: Floats, first: int, is_last: bool) -> None:
    for number in range(len(pieces.registers)):
        own = pieces.registers[number]
        unknown, piece, before, first_row = own[0], own[1], own[2], own[3]
        lanes = ALL_LANES if is_last else lanes_below(load(r, before), load(r, piece))
        while lanes:
            lane = first_lane(lanes)
            lanes &= lanes - 1
            pieces.sums[first_row + int(r[before, lane]), first + lane] = r[unknown, lane]
            r[unknown, lane] = 0.0
        store(r, before, spread(0.0) if is_last else load(r, piece))


@inner
def _copy_row(tape: Tape, r: Floats, row: int, onto_tape: bool) -> None:
    for number, register in enumerate(tape.registers):
        if onto_tape:
            store(tape.rows, row * tape.rows.shape[1] + number, load(r, register))
        else:
            store(r, register, load(tape.rows, row * tape.rows.shape[1] + number))


@inner
def _place_of_unknowns(tape: Tape, row: int, at_end: int) -> int:
    count = (tape.rows.shape[1] - tape.registers.size) // 2
    return int(row * tape.rows.shape[1] + tape.registers.size + at_end * count)


@inner
def _leave_on_tape(tape: Tape, at: Pass, r: Floats, row: int, at_end: int) -> None:
    if (tape.at_end if at_end else tape.at_start) >= 0:
        for unknown in range(at.fed):
            store(tape.rows, _place_of_unknowns(tape, row, at_end) + unknown, load(r, at.state + unknown))


@inner
def _take_from_tape(tape: Tape, count: int, r: Floats, row: int, at_end: int) -> None:
    register = tape.at_end if at_end else tape.at_start
    if register >= 0:
        for unknown in range(count):
            store(r, register + unknown, load(tape.rows, _place_of_unknowns(tape, row, at_end) + unknown))


@in_place
def _lay_out(code: Code, at: Pass, r: Floats, tracks: Tracks, batch: Batch, tape: Tape, first: int) -> int:
    """Put a block's rows on the tape, and return their number."""
    row = 0
    for period in range(len(batch.periods)):
        _begin_period(r, batch, period)
        is_first = True
        while is_first or not is_period_over(r):
            if row == len(tape.marks):
                return TAPE_IS_FULL
            is_dated = begin_row(tracks, r, first, batch.periods[period, 0], is_first)
            _stand_at_start(r)
            run(code, r, at.routines + PACE + has_instants(tracks, r), 0, 0)
            start, longest = load(r, START), tape.longest / magnitude(load(r, FASTEST))  # it may be -0
            longest = if_below(longest, _SHORTEST_ROW, _SHORTEST_ROW, longest)
            store(r, END, if_below(1.25 * longest, load(r, END) - start, start + longest, load(r, END)))
            _copy_row(tape, r, row, True)
            mark = tape.marks[row]
            mark[_PERIOD], mark[_IS_FIRST], mark[_IS_DATED] = period, is_first, is_dated
            row, is_first = row + 1, False
    return row


@in_place
def _backward(
    code: Code, at: Pass, r: Floats, tableau: Floats, tolerance: float, tracks: Tracks, batch: Batch, tape: Tape,
    first: int, rows: int,
) -> int:  # fmt: skip
    steps = 0
    for row in range(rows - 1, -1, -1):
        _copy_row(tape, r, row, False)
        _stand_at_start(r)
        _leave_on_tape(tape, at, r, row, 1)
        instants = has_instants(tracks, r)
        steps = cross(code, at, r, tableau, tolerance, instants, steps)
        _stand_at_start(r)
        if instants:
            run(code, r, at.routines + SETTLING, 0, 0)
        _leave_on_tape(tape, at, r, row, 0)
        if tape.marks[row, _IS_DATED]:
            run(code, r, at.routines + OPENING, 0, 0)
            run(code, r, at.routines + PIVOTING, 0, 0)
        if tape.marks[row, _IS_FIRST]:
            _write_down(at, r, batch.backward.record, first, tape.marks[row, _PERIOD])
        if tape.marks[row, _IS_DATED]:
            run(code, r, at.routines + CLOSING, 0, 0)
    return steps


@inner
def _on_date(code: Code, at: Pass, r: Floats, routine: int, batch: Batch, period: int, is_first: bool) -> None:
    """In the first row of a period, a lane that has ended is still in an earlier one."""
    if code.routines[at.routines + routine, 0] < code.routines[at.routines + routine, 1]:
        run(code, r, at.routines + routine, 0, 0)
        if len(batch.by_panel) and not is_first:
            _add_to_panel(r, batch.by_panel, period)
        elif len(batch.atoms):
            _add_atoms(r, batch.atoms)


@in_place
def _forward(
    code: Code, at: Pass, r: Floats, tableau: Floats, tolerance: float, tracks: Tracks, batch: Batch, tape: Tape,
    first: int, known: int,
) -> int:  # fmt: skip
    """`known` counts the unknowns of the backward pass. If there are any, the rows are those on the tape."""
    steps, row = 0, 0
    for period in range(len(batch.periods)):
        store(r, PANEL_SCALE, batch.periods[period, 1])
        store(r, PANEL_OFFSET, batch.periods[period, 2])
        _begin_period(r, batch, period)
        is_first = True
        while is_first or not is_period_over(r):
            if known:
                _copy_row(tape, r, row, False)
                _take_from_tape(tape, known, r, row, 0)
                _take_from_tape(tape, known, r, row, 1)
                is_dated = tape.marks[row, _IS_DATED] != 0
                _hand_in(batch.pieces, r, first, False)
            else:
                is_dated = begin_row(tracks, r, first, batch.periods[period, 0], is_first)
            _stand_at_start(r)
            if is_dated:
                _on_date(code, at, r, CLOSING, batch, period, is_first)
            if is_first:
                run(code, r, at.routines + CENSUS, 0, 0)
            if is_dated:
                _on_date(code, at, r, PIVOTING, batch, period, is_first)
            if is_first:
                _write_down(at, r, batch.forward.record, first, period)
                for entry in range(batch.forward.record.shape[1]):
                    store(r, at.recorded + entry, 0.0)
            if is_dated:
                _on_date(code, at, r, OPENING, batch, period, is_first)
            instants = has_instants(tracks, r)
            if instants:
                _on_date(code, at, r, SETTLING, batch, period, is_first)
            run(code, r, at.routines + PACE + instants, 0, 0)
            steps = cross(code, at, r, tableau, tolerance, instants, steps)
            if batch.is_guarded:
                _check_finite(at, r)
            row, is_first = row + 1, False
    return steps


@kernel
def sweep(
    code: Code, forward: Pass, backward: Pass, r: Floats, tableau: Floats, tolerance: float, tracks: Tracks,
    batch: Batch, tape: Tape,
) -> int:  # fmt: skip
    """Solve every lane. `r` are the registers. Returns the number of steps over all blocks, or TAPE_IS_FULL."""
    blocks, steps = batch.horizon.size // WIDTH, 0
    store(r, UNIT, 1.0)
    for block in range(blocks):
        first = block * WIDTH
        store(r, HORIZON, load(batch.horizon, block))
        store(r, FAILED, np.nan)
        for number, register in enumerate(batch.fixed_registers):
            store(r, register, load(batch.fixed, number * blocks + block))
        rewind(tracks, r, first)
        if backward.fed:
            rows = _lay_out(code, backward, r, tracks, batch, tape, first)
            if rows == TAPE_IS_FULL:
                return TAPE_IS_FULL
            _start(backward, r, batch.backward, block, blocks)
            steps += _backward(code, backward, r, tableau, tolerance, tracks, batch, tape, first, rows)
            _finish(backward, r, batch.backward, block, blocks)
        store(r, END, 0.0)
        _start(forward, r, batch.forward, block, blocks)
        steps += _forward(code, forward, r, tableau, tolerance, tracks, batch, tape, first, backward.fed)
        _finish(forward, r, batch.forward, block, blocks)
        _hand_in(batch.pieces, r, first, True)
        store(batch.failed, block, load(r, FAILED))
    return steps


@kernel
def add_rows(record: Floats, lanes: Ints, cells: Ints, weights: Floats, totals: Floats) -> None:
    """totals[cells[row], edge, entry] += weights[row, entry] * record[lanes[row], edge, entry], for every row."""
    for row in range(lanes.size):
        own, total = record[lanes[row]], totals[cells[row]]
        for edge in range(own.shape[0]):
            for entry in range(own.shape[1]):
                total[edge, entry] += weights[row, entry] * own[edge, entry]
