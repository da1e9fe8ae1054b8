"""What the sweep writes down for each lane, and what it adds up over them."""

from __future__ import annotations

from typing import NamedTuple

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import in_place, inner, kernel
from ..cash_flows import CELLS_A_YEAR, DEGREE
from .registers import (
    ALL_LANES,
    AMOUNT,
    CELL,
    IN_CELL,
    PANEL_OFFSET,
    PANEL_SCALE,
    START,
    WIDTH,
)
from .simd import add_powers, first_lane, if_nan, lanes_below, load, spread, store, whole_part
from .stepper import Pass


class Pieces(NamedTuple):
    """The forward unknowns that are handed in, and begin again from 0, as a lane leaves a piece of a track."""

    registers: Ints  # unknown: its register, those of the lane's piece and of its piece before, its first row of `sums`
    sums: Floats  # piece, lane


@inner
def write_down(at: Pass, r: Floats, record: Floats, first: int, period: int) -> None:
    entries, blocks = record.shape[1], record.shape[2] // WIDTH
    for entry in range(entries):
        store(record, (period * entries + entry) * blocks + first // WIDTH, load(r, at.recorded + entry))


@inner
def write_down_and_restart(at: Pass, r: Floats, record: Floats, first: int, period: int) -> None:
    """Each unknown then goes on from what the record held in its place, unless that was nan."""
    entries, blocks = record.shape[1], record.shape[2] // WIDTH
    for entry in range(entries):
        place = (period * entries + entry) * blocks + first // WIDTH
        given, found = load(record, place), load(r, at.recorded + entry)
        store(record, place, found)
        store(r, at.recorded + entry, if_nan(given, found, given))


@inner
def add_atoms(r: Floats, atoms: Floats) -> None:
    position = load(r, START) * float(CELLS_A_YEAR)
    store(r, CELL, whole_part(position))
    store(r, IN_CELL, 2.0 * (position - load(r, CELL)) - 1.0)
    for lane in range(WIDTH):
        add_powers(atoms, int(r[CELL, lane]), r[AMOUNT, lane], r[IN_CELL, lane])
    store(r, AMOUNT, 0.0)


@inner
def add_to_panel(r: Floats, moments: Floats, period: int) -> None:
    """Faster than `add_atoms`, since all the lanes are in one panel."""
    x, amount = load(r, PANEL_SCALE) * load(r, START) + load(r, PANEL_OFFSET), load(r, AMOUNT)
    for power in range(DEGREE + 1):
        place = period * (DEGREE + 1) + power
        store(moments, place, load(moments, place) + amount)
        amount = amount * x
    store(r, AMOUNT, 0.0)


@in_place
def hand_in(pieces: Pieces, r: Floats, first: int, is_last: bool) -> None:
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


@kernel
def add_rows(record: Floats, lanes: Ints, cells: Ints, weights: Floats, totals: Floats) -> None:
    """totals[cells[row], edge, entry] += weights[row, entry] * record[lanes[row], edge, entry], for every row."""
    for row in range(lanes.size):
        own, total = record[lanes[row]], totals[cells[row]]
        for edge in range(own.shape[0]):
            for entry in range(own.shape[1]):
                total[edge, entry] += weights[row, entry] * own[edge, entry]
