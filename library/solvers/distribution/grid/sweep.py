"""Carries the distributions back through the stages. With F[i, k] that of the value in the state i and the phase k:

    through a stage     F[i, k] = sum over the moves from i to j of  P * (the law of A + B X, where X has F[j, k])
    between two stages  F[i, k] = sum over the phases l of  P(k becomes l) * F[i, l]

Each function returns the work that it did: about one for each cell that a block is put into.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import in_place, inner, kernel, subroutine
from .blocks import (
    BLOCK_WIDTH,
    CURVE,
    MASS,
    MEAN,
    SKEW_PER_SLOPE,
    SLOPE,
    SUMS,
    VARIANCE,
    deposit,
    fit_blocks,
    slope_for,
)
from .layer import PROBABILITY, VALUE, Layer, Mesh, add_atoms, clear, find_spans, spill
from .moves import COV, NEGLIGIBLE, SOURCE, TARGET, THIRD, VAR_A, VAR_B, A, B, P, importance

NO_CHANGE = -1
_AFTER, _BEFORE = range(2)
_ALL_PATHS, _SAME_RATE = range(2)
_STANDS_STILL = 2  # the row of the scratch space that follows those of a list of atoms
# The work of a move and of a change of phase as such, and how many merged atoms or added sums count as one.
_MOVE_WORK, _CHANGE_WORK = 30, 2
_ATOMS_PER_WORK, _SUMS_PER_WORK = 4, 50


class Mixing(NamedTuple):
    """The changes of phase just after each stage and just before it."""

    matrix: Ints  # stage, (after, before): an index of `changes`, or NO_CHANGE
    changes: Floats  # matrix, (all paths, those on which the short rate stays the same), phase, later phase
    rate: Floats  # stage, state, phase: what is paid over the stage
    force: Floats  # its integral over the stage


@kernel
def sweep(
    old: Layer, new: Layer, mesh: Mesh, mixing: Mixing, moves: Floats, first: Ints, unit: Floats
) -> tuple[int, bool]:
    """Go through the stages from last to first. The layers take turns, so also return whether `new` has the result."""
    scratch = np.empty((3, mesh.most_atoms))
    work, swapped = 0, False
    for stage in range(unit.size - 1, -1, -1):
        for side in (_AFTER, _BEFORE):
            matrix = mixing.matrix[stage, side]
            if matrix != NO_CHANGE:
                work += _mix(old, new, mesh, mixing.changes[matrix], mixing.rate[stage], mixing.force[stage], scratch)
                old, new, swapped = new, old, not swapped
            if side == _AFTER:
                work += _move(old, new, mesh, moves, first[stage * mesh.weights.size :], unit[stage], scratch)
                old, new, swapped = new, old, not swapped
    return work, swapped


@subroutine
def _move(old: Layer, new: Layer, mesh: Mesh, moves: Floats, first: Ints, unit: float, scratch: Floats) -> int:
    states, phases = old.listed.shape
    clear(new)
    new.unit[0] = unit
    _place_centres(old, new, mesh, moves, first)
    blocks, counts = np.empty((states, mesh.edges.size, BLOCK_WIDTH)), np.empty(states, np.int64)
    work = 0
    for phase in range(phases):
        for state in range(states):
            low, high = old.span[state, 0], old.span[state, 1]
            counts[state] = fit_blocks(old.cells[state, phase], mesh.edges, low, high, blocks[state])
        for row in range(first[phase], first[phase + 1]):
            target = int(moves[row, TARGET])
            work += _MOVE_WORK
            work += _move_blocks(old, new, mesh, phase, moves[row], blocks[target, : counts[target]])
            work += _move_atoms(old, new, mesh, phase, moves[row], scratch)
    find_spans(new, mesh)
    return work


@inner
def _place_centres(old: Layer, new: Layer, mesh: Mesh, moves: Floats, first: Ints) -> None:
    """A state's cells are centred on its mean in a typical phase."""
    states, phases = old.listed.shape
    for phase in range(phases):
        for row in range(first[phase], first[phase + 1]):
            move = moves[row]
            later = old.mean[int(move[TARGET]), phase]
            new.mean[int(move[SOURCE]), phase] += move[P] * (move[A] + move[B] * later)
    for state in range(states):
        new.centre[state] = 0.0
        for phase in range(phases):
            new.centre[state] += mesh.weights[phase] * new.mean[state, phase]


@inner
def _move_blocks(old: Layer, new: Layer, mesh: Mesh, phase: int, move: Floats, blocks: Floats) -> int:
    old_unit, unit = old.unit[0], new.unit[0]
    cells, centre = new.cells[int(move[SOURCE]), phase], old.centre[int(move[TARGET])]
    per_square_unit = unit**-2.0
    # The move takes the old z to shift + stretch * z.
    shift, stretch = _shift(old, new, move), move[B] * old_unit / unit
    square_stretch = stretch * stretch + move[VAR_B] * old_unit * old_unit * per_square_unit
    third = move[THIRD] * per_square_unit / unit
    work = 0
    for block in range(len(blocks)):
        mass, mean = move[P] * blocks[block, MASS], shift + stretch * blocks[block, MEAN]
        if importance(mass, mean) <= NEGLIGIBLE:
            continue
        variance = square_stretch * blocks[block, VARIANCE]
        smear = _smear(move, centre + old_unit * blocks[block, MEAN]) * per_square_unit
        slope, curve = blocks[block, SLOPE], blocks[block, CURVE]
        if smear > variance:  # the wider of the two gives the shape
            own_third = -SKEW_PER_SLOPE * slope * variance * math.sqrt(variance)
            slope, curve = slope_for(third + own_third, variance + smear), 0.0
        work += deposit(cells, mesh.edges, mesh.bits, mass, mean, variance + smear, slope, curve)
    return work


@inner
def _move_atoms(old: Layer, new: Layer, mesh: Mesh, phase: int, move: Floats, scratch: Floats) -> int:
    """An atom stays one if the move does not smear it."""
    state, target = int(move[SOURCE]), int(move[TARGET])
    atoms, count = old.atoms[target, phase], old.listed[target, phase]
    per_square_unit = new.unit[0] ** -2.0
    shift, third = _shift(old, new, move), move[THIRD] * per_square_unit / new.unit[0]
    kept = 0
    for atom in range(count):
        value, mass = move[A] + move[B] * atoms[VALUE, atom], move[P] * atoms[PROBABILITY, atom]
        smear = _smear(move, atoms[VALUE, atom])
        if smear * per_square_unit <= mesh.same**2 and mass >= mesh.least_atom:
            scratch[VALUE, kept], scratch[PROBABILITY, kept] = value, mass
            kept += 1
        elif importance(mass, shift) > NEGLIGIBLE:
            spill(new, mesh, state, phase, mass, value, smear, slope_for(third, smear * per_square_unit))
    if not kept:
        return int(count)
    add_atoms(new, mesh, state, phase, scratch, kept)
    return int(count + new.listed[state, phase] // _ATOMS_PER_WORK)


@inner
def _shift(old: Layer, new: Layer, move: Floats) -> float:
    """The z to which a move takes its target's centre."""
    value = move[A] + move[B] * old.centre[int(move[TARGET])]
    return float((value - new.centre[int(move[SOURCE])]) / new.unit[0])


@inner
def _smear(move: Floats, x: float) -> float:
    """The variance of A + B x."""
    return float(max(move[VAR_A] + x * (2 * move[COV] + x * move[VAR_B]), 0.0))


@in_place
def _mix(old: Layer, new: Layer, mesh: Mesh, changes: Floats, rate: Floats, force: Floats, scratch: Floats) -> int:
    """Change the phase. An atom survives a change of the short rate only if it stands still at every rate."""
    states, phases = old.listed.shape
    clear(new)
    new.unit[0] = old.unit[0]
    work = 0
    for state in range(states):
        new.centre[state] = old.centre[state]
        if not mesh.reachable[state]:
            continue
        low, high = SUMS * old.span[state, 0], SUMS * old.span[state, 1]
        for later in range(phases):
            count, source = old.listed[state, later], old.cells[state, later, low:high]
            for atom in range(count):
                value = old.atoms[state, later, VALUE, atom]
                scratch[_STANDS_STILL, atom] = _stands_still(value, rate, force, state, mesh.same * old.unit[0])
            for phase in range(phases):
                p = changes[_ALL_PATHS, phase, later]
                if p == 0:
                    continue
                new.mean[state, phase] += p * old.mean[state, later]
                cells = new.cells[state, phase, low:high]
                for index in range(cells.size):
                    cells[index] += p * source[index]
                _mix_atoms(old, new, mesh, state, phase, later, changes, rate, force, scratch)
                work += _CHANGE_WORK + cells.size // _SUMS_PER_WORK + count
    find_spans(new, mesh)
    return work


@inner
def _stands_still(value: float, rate: Floats, force: Floats, state: int, same: float) -> bool:
    """Whether, in every phase, what is paid is just the interest on the value."""
    phase, phases = 0, rate.shape[1]
    while phase < phases and abs(rate[state, phase] - force[state, phase] * value) <= same:
        phase += 1
    return bool(phase == phases)


@inner
def _mix_atoms(
    old: Layer,
    new: Layer,
    mesh: Mesh,
    state: int,
    phase: int,
    later: int,
    changes: Floats,
    rate: Floats,
    force: Floats,
    scratch: Floats,
) -> None:
    p, p_same_rate = changes[_ALL_PATHS, phase, later], changes[_SAME_RATE, phase, later]
    atoms, kept = old.atoms[state, later], 0
    for atom in range(old.listed[state, later]):
        value, mass = atoms[VALUE, atom], atoms[PROBABILITY, atom]
        surviving = 0.0
        if scratch[_STANDS_STILL, atom]:
            surviving = mass * p
        elif mass * p_same_rate >= mesh.least_atom:
            surviving = mass * p_same_rate
        if surviving:
            scratch[VALUE, kept], scratch[PROBABILITY, kept] = value, surviving
            kept += 1
        if mass * p - surviving > NEGLIGIBLE:
            # The change may come at any time in the stage, which spreads the value evenly over this width.
            width = rate[state, phase] - rate[state, later] - (force[state, phase] - force[state, later]) * value
            spill(new, mesh, state, phase, mass * p - surviving, value, width * width / 12, 0.0)
    if kept:
        add_atoms(new, mesh, state, phase, scratch, kept)
