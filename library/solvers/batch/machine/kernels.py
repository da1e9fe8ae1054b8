"""Carries each block of lanes through its rows: backward from the horizon, and then forward, as either is wanted."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import in_place, inner, kernel
from .cutter import Tracks, begin_period, begin_row, has_instants, is_period_over, rewind
from .interpreter import Code, run
from .registers import (
    END,
    FAILED,
    FASTEST,
    HORIZON,
    INSIDE,
    PANEL_OFFSET,
    PANEL_SCALE,
    PROPOSED,
    START,
    TIME,
    UNIT,
    WIDTH,
)
from .simd import if_below, if_zero, load, magnitude, spread, store
from .stepper import CENSUS, CLOSING, FIRST_STEP, MARGIN, OPENING, PACE, PIVOTING, SETTLING, Pass, cross, give_up
from .tallies import Pieces, add_atoms, add_to_panel, hand_in, write_down, write_down_and_restart
from .tape import Tape, copy_row, leave_on_tape, take_from_tape

TAPE_IS_FULL = -1
_PERIOD, _IS_FIRST, _IS_DATED, MARKS = range(4)
_SHORTEST_ROW = 1e-4


class Values(NamedTuple):
    """Those of one pass. The last axis is the lane, in whole blocks of WIDTH."""

    unknowns: Floats  # at the start of travel, and then at its end
    floors: Floats  # checked unknown: errors count against its size plus this
    record: Floats  # edge, recorded register, lane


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
    goes_forward: bool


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
            copy_row(tape, r, row, True)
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
        copy_row(tape, r, row, False)
        _stand_at_start(r)
        leave_on_tape(tape, at, r, row, 1)
        instants = has_instants(tracks, r)
        steps = cross(code, at, r, tableau, tolerance, instants, steps)
        _stand_at_start(r)
        if instants:
            run(code, r, at.routines + SETTLING, 0, 0)
        leave_on_tape(tape, at, r, row, 0)
        if tape.marks[row, _IS_DATED]:
            run(code, r, at.routines + OPENING, 0, 0)
            run(code, r, at.routines + PIVOTING, 0, 0)
        if tape.marks[row, _IS_FIRST]:
            write_down_and_restart(at, r, batch.backward.record, first, tape.marks[row, _PERIOD])
        if tape.marks[row, _IS_DATED]:
            run(code, r, at.routines + CLOSING, 0, 0)
    return steps


@inner
def _on_date(code: Code, at: Pass, r: Floats, routine: int, batch: Batch, period: int, is_first: bool) -> None:
    """In the first row of a period, a lane that has ended is still in an earlier one."""
    if code.routines[at.routines + routine, 0] < code.routines[at.routines + routine, 1]:
        run(code, r, at.routines + routine, 0, 0)
        if len(batch.by_panel) and not is_first:
            add_to_panel(r, batch.by_panel, period)
        elif len(batch.atoms):
            add_atoms(r, batch.atoms)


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
                copy_row(tape, r, row, False)
                take_from_tape(tape, known, r, row, 0)
                take_from_tape(tape, known, r, row, 1)
                is_dated = tape.marks[row, _IS_DATED] != 0
                hand_in(batch.pieces, r, first, False)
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
                write_down(at, r, batch.forward.record, first, period)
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
        if batch.goes_forward:
            store(r, END, 0.0)
            _start(forward, r, batch.forward, block, blocks)
            steps += _forward(code, forward, r, tableau, tolerance, tracks, batch, tape, first, backward.fed)
            _finish(forward, r, batch.forward, block, blocks)
            hand_in(batch.pieces, r, first, True)
        store(batch.failed, block, load(r, FAILED))
    return steps
