"""The distributions of the value in each state and phase, at one time.

Atoms are kept in sorted lists. The rest lies in cells of z = (value - the state's centre) / unit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Bools, Floats, Ints
from ....numerics.compiling import in_place, inner
from .blocks import SUMS, deposit

VALUE, PROBABILITY = range(2)  # the rows of a list of atoms


class Layer(NamedTuple):
    """The first axis is the state, and the second, if any, the phase."""

    cells: Floats  # three sums for each cell
    span: Ints  # state: the first cell in use and the one after the last
    atoms: Floats  # (value, probability), atom
    listed: Ints  # the number of atoms
    mean: Floats
    centre: Floats
    unit: Floats  # one number


class Mesh(NamedTuple):
    edges: Floats  # of the cells, which are `widening_bins`
    bits: int
    same: float  # values this many units apart are one value
    least_atom: float
    most_atoms: int
    weights: Floats  # of the phases, for the centres
    reachable: Bools


def nothing_to_pay(mesh: Mesh) -> Layer:
    """The layer at the horizon."""
    states, phases = mesh.reachable.size, mesh.weights.size
    atoms = np.empty((states, phases, 2, 2 * mesh.most_atoms))  # with room to merge two full lists
    atoms[..., VALUE, 0], atoms[..., PROBABILITY, 0] = 0.0, 1.0
    return Layer(
        cells=np.zeros((states, phases, SUMS * (mesh.edges.size - 1))),
        span=np.zeros((states, 2), dtype=np.int64),
        atoms=atoms,
        listed=np.ones((states, phases), dtype=np.int64),
        mean=np.zeros((states, phases)),
        centre=np.zeros(states),
        unit=np.ones(1),
    )


@in_place
def spill(
    layer: Layer, mesh: Mesh, state: int, phase: int, mass: float, value: float, variance: float, slope: float
) -> None:
    """Put what is no longer an atom into the cells."""
    unit = layer.unit[0]
    z = (value - layer.centre[state]) / unit
    deposit(layer.cells[state, phase], mesh.edges, mesh.bits, mass, z, variance / (unit * unit), slope, 0.0)


@in_place
def add_atoms(layer: Layer, mesh: Mesh, state: int, phase: int, more: Floats, extra: int) -> None:
    """Merge the first `extra` of the sorted atoms `more` into a list. If it overflows, the least likely are spilled."""
    atoms, count = layer.atoms[state, phase], layer.listed[state, phase]
    _interleave(atoms, count, more, extra)
    count = _join_equal(atoms, count + extra, mesh.same * layer.unit[0])
    least = mesh.least_atom
    while count > mesh.most_atoms:
        least *= 4
        kept = 0
        for atom in range(count):
            if atoms[PROBABILITY, atom] < least:
                spill(layer, mesh, state, phase, atoms[PROBABILITY, atom], atoms[VALUE, atom], 0.0, 0.0)
            else:
                _copy_atom(atoms, atom, atoms, kept)
                kept += 1
        count = kept
    layer.listed[state, phase] = count


@inner
def _interleave(atoms: Floats, count: int, more: Floats, extra: int) -> None:
    """From the top down, so that no atom is overwritten."""
    own, other = count - 1, extra - 1
    while other >= 0:
        if own >= 0 and atoms[VALUE, own] > more[VALUE, other]:
            _copy_atom(atoms, own, atoms, own + other + 1)
            own -= 1
        else:
            _copy_atom(more, other, atoms, own + other + 1)
            other -= 1


@inner
def _join_equal(atoms: Floats, count: int, same: float) -> int:
    """The likelier of two equal atoms gives the value. Return the number that are left."""
    kept = 0
    for atom in range(count):
        if kept and atoms[VALUE, atom] - atoms[VALUE, kept - 1] <= same:
            if atoms[PROBABILITY, atom] > atoms[PROBABILITY, kept - 1]:
                atoms[VALUE, kept - 1] = atoms[VALUE, atom]
            atoms[PROBABILITY, kept - 1] += atoms[PROBABILITY, atom]
        else:
            _copy_atom(atoms, atom, atoms, kept)
            kept += 1
    return kept


@inner
def _copy_atom(source: Floats, atom: int, target: Floats, place: int) -> None:
    target[VALUE, place], target[PROBABILITY, place] = source[VALUE, atom], source[PROBABILITY, atom]


@in_place
def clear(layer: Layer) -> None:
    states, phases = layer.listed.shape
    for state in range(states):
        for phase in range(phases):
            layer.listed[state, phase] = 0
            layer.mean[state, phase] = 0.0
            cells = layer.cells[state, phase, SUMS * layer.span[state, 0] : SUMS * layer.span[state, 1]]
            for index in range(cells.size):
                cells[index] = 0.0


@in_place
def find_spans(layer: Layer, mesh: Mesh) -> None:
    states, phases = layer.listed.shape
    size = mesh.edges.size - 1
    for state in range(states):
        if not mesh.reachable[state]:
            continue
        first, last = size, 0
        for phase in range(phases):
            cells, low, high = layer.cells[state, phase], 0, size
            while low < first and cells[SUMS * low] == 0:
                low += 1
            while high > max(last, low) and cells[SUMS * (high - 1)] == 0:
                high -= 1
            if low < size:
                first, last = low, high
        layer.span[state, 0], layer.span[state, 1] = min(first, last), last
