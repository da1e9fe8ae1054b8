"""The tape on which the backward pass finds a block's rows, and leaves its unknowns for the forward pass."""

from __future__ import annotations

from typing import NamedTuple

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import inner
from .simd import load, store
from .stepper import Pass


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
def copy_row(tape: Tape, r: Floats, row: int, onto_tape: bool) -> None:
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
def leave_on_tape(tape: Tape, at: Pass, r: Floats, row: int, at_end: int) -> None:
    if (tape.at_end if at_end else tape.at_start) >= 0:
        for unknown in range(at.fed):
            store(tape.rows, _place_of_unknowns(tape, row, at_end) + unknown, load(r, at.state + unknown))


@inner
def take_from_tape(tape: Tape, count: int, r: Floats, row: int, at_end: int) -> None:
    register = tape.at_end if at_end else tape.at_start
    if register >= 0:
        for unknown in range(count):
            store(r, register + unknown, load(tape.rows, _place_of_unknowns(tape, row, at_end) + unknown))
