"""Carries the distribution of the value in each state and phase backward through moves and changes of phase.

Atoms are kept in sorted lists. The rest lies in cells of z = (value - the state's centre) / unit, and each cell holds
the sums of 1, z and z^2 over its mass, so that moving it loses neither mean nor variance. The cells are laid out like
floating-point numbers: each doubling of 1 + |z| has 2^bits of them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Bools, Floats, Ints
from ....numerics.compiling import inner, kernel, subroutine

# As in move_kernels; the compiler's cache does not notice a change in another file.
SOURCE, TARGET, P, A, B, VAR_A, COV, VAR_B, THIRD = range(9)
# A block's density on u from -1 to 1 is (1/2 - CURVE/3) + SLOPE u + CURVE u^2.
MASS, MEAN, VARIANCE, SLOPE, CURVE = range(5)
_ONE = 0x3FF0000000000000
_NEGLIGIBLE = 1e-16
_FAR = 0.03  # beyond 1 / _FAR units, a small mass counts for its share of the variance
_SKEW_PER_SLOPE = 0.8 * math.sqrt(3)


class Layer(NamedTuple):
    """The distributions at one time. The first axis is the state, and the second, if any, the phase."""

    cells: Floats  # three sums for each cell
    span: Ints  # state: the first cell in use and the one after the last
    atoms: Floats  # (value, probability), atom
    listed: Ints  # the number of atoms
    mean: Floats
    centre: Floats
    unit: Floats  # one number


class Mesh(NamedTuple):
    edges: Floats
    bits: int
    same: float  # values this many units apart are one value
    least_atom: float
    most_atoms: int
    weights: Floats  # of the phases, for the centres
    reachable: Bools


class Mixing(NamedTuple):
    """The changes of phase just after each stage and just before it."""

    matrix: Ints  # stage, (after, before): an index of `moves`, or -1
    moves: Floats  # matrix, (all paths, those on which the short rate stays the same), phase, later phase
    rate: Floats  # stage, state, phase: what is paid over the stage
    force: Floats  # its integral over the stage


@inner
def _cell(z: float, bits: int, half: int) -> int:
    outward = min(int(np.float64(1.0 + abs(z)).view(np.int64) - _ONE) >> (52 - bits), half - 1)
    return half + outward if z >= 0 else half - 1 - outward


@inner
def _deposit(
    cells: Floats, edges: Floats, bits: int, mass: float, mean: float, variance: float, slope: float, curve: float
) -> int:
    """Share a block among the cells that it covers, and return their number."""
    offset = 2 / 3 * slope
    radius = math.sqrt(variance / (1 / 3 + 8 / 45 * curve - offset * offset))
    middle, half = mean - offset * radius, edges.size // 2
    first, last = _cell(middle - radius, bits, half), _cell(middle + radius, bits, half)
    rest0, rest1, rest2 = mass, mass * mean, mass * (mean * mean + variance)
    level, below0, below1, below2 = 0.5 - curve / 3, 0.0, 0.0, 0.0
    for cell in range(first, last):
        u = (edges[cell + 1] - middle) / radius
        u2 = u * u
        p2, p3, p4, p5 = (u2 - 1) / 2, (u2 * u + 1) * (1 / 3), (u2 * u2 - 1) / 4, (u2 * u2 * u + 1) * 0.2
        sum0 = mass * (level * (u + 1) + slope * p2 + curve * p3)
        moment1 = mass * radius * (level * p2 + slope * p3 + curve * p4)
        moment2 = mass * radius * radius * (level * p3 + slope * p4 + curve * p5)
        sum1, sum2 = middle * sum0 + moment1, middle * (middle * sum0 + 2 * moment1) + moment2
        cells[3 * cell] += sum0 - below0
        cells[3 * cell + 1] += sum1 - below1
        cells[3 * cell + 2] += sum2 - below2
        below0, below1, below2 = sum0, sum1, sum2
    cells[3 * last] += rest0 - below0
    cells[3 * last + 1] += rest1 - below1
    cells[3 * last + 2] += rest2 - below2
    return last - first + 1


@inner
def _tilt(third: float, variance: float) -> float:
    """The slope of the straight density that comes nearest to this third central moment."""
    skewness = third / (variance * math.sqrt(variance) + 1e-300)
    return max(min(-skewness / _SKEW_PER_SLOPE * (1 + 1.5 * skewness**4), 0.5), -0.5)


@kernel
def fit_blocks(cells: Floats, edges: Floats, first: int, last: int, blocks: Floats) -> int:
    """Give each cell in use a shape with its three sums, and return their number.

    The shape is a parabola over the whole cell or, where that would be negative, a narrower uniform block.
    """
    count = 0
    for cell in range(first, last):
        mass = cells[3 * cell]
        if mass <= 0 or mass + _FAR**2 * cells[3 * cell + 2] < 10 * _NEGLIGIBLE:
            continue
        mean = cells[3 * cell + 1] / mass
        variance = max(cells[3 * cell + 2] / mass - mean * mean, 0.0)
        slope = curve = 0.0
        if 0 < cell < edges.size - 2:
            radius = (edges[cell + 1] - edges[cell]) / 2
            mean, variance = min(max(mean, edges[cell]), edges[cell + 1]), min(variance, radius * radius)
            offset = (mean - edges[cell]) / radius - 1
            slope, curve = 1.5 * offset, 45 / 8 * (variance / (radius * radius) + offset * offset - 1 / 3)
            level = 0.5 - curve / 3
            if level + curve < abs(slope) or (2 * curve > abs(slope) and 4 * curve * level < slope * slope):
                slope = curve = 0.0
        blocks[count, MASS], blocks[count, MEAN], blocks[count, VARIANCE] = mass, mean, variance
        blocks[count, SLOPE], blocks[count, CURVE] = slope, curve
        count += 1
    return count


@subroutine
def _spill(
    layer: Layer, mesh: Mesh, state: int, phase: int, mass: float, value: float, variance: float, slope: float
) -> None:
    """Put what is no longer an atom into the cells."""
    unit = layer.unit[0]
    z = (value - layer.centre[state]) / unit
    _deposit(layer.cells[state, phase], mesh.edges, mesh.bits, mass, z, variance / (unit * unit), slope, 0.0)


@subroutine
def _add_atoms(layer: Layer, mesh: Mesh, state: int, phase: int, more: Floats, extra: int) -> None:
    """Merge the first `extra` of the sorted atoms `more` into a list. If it overflows, the least likely are spilled."""
    atoms, count, same = layer.atoms[state, phase], layer.listed[state, phase], mesh.same * layer.unit[0]
    own, other = count - 1, extra - 1
    while other >= 0:
        if own >= 0 and atoms[0, own] > more[0, other]:
            atoms[0, own + other + 1], atoms[1, own + other + 1] = atoms[0, own], atoms[1, own]
            own -= 1
        else:
            atoms[0, own + other + 1], atoms[1, own + other + 1] = more[0, other], more[1, other]
            other -= 1
    kept = 0
    for atom in range(count + extra):
        if kept and atoms[0, atom] - atoms[0, kept - 1] <= same:
            if atoms[1, atom] > atoms[1, kept - 1]:
                atoms[0, kept - 1] = atoms[0, atom]
            atoms[1, kept - 1] += atoms[1, atom]
        else:
            atoms[0, kept], atoms[1, kept] = atoms[0, atom], atoms[1, atom]
            kept += 1
    least = mesh.least_atom
    while kept > mesh.most_atoms:
        count, kept, least = kept, 0, 4 * least
        for atom in range(count):
            if atoms[1, atom] < least:
                _spill(layer, mesh, state, phase, atoms[1, atom], atoms[0, atom], 0.0, 0.0)
            else:
                atoms[0, kept], atoms[1, kept] = atoms[0, atom], atoms[1, atom]
                kept += 1
    layer.listed[state, phase] = kept


@subroutine
def _clear(layer: Layer) -> None:
    for state in range(layer.listed.shape[0]):
        for phase in range(layer.listed.shape[1]):
            layer.listed[state, phase], layer.mean[state, phase] = 0, 0.0
            cells = layer.cells[state, phase, 3 * layer.span[state, 0] : 3 * layer.span[state, 1]]
            for index in range(cells.size):
                cells[index] = 0.0


@subroutine
def _find_spans(layer: Layer, mesh: Mesh) -> None:
    size = mesh.edges.size - 1
    for state in range(layer.listed.shape[0]):
        first, last = size, 0
        for phase in range(layer.listed.shape[1] if mesh.reachable[state] else 0):
            cells, low, high = layer.cells[state, phase], 0, size
            while low < first and cells[3 * low] == 0:
                low += 1
            while high > max(last, low) and cells[3 * high - 3] == 0:
                high -= 1
            first, last = low, high if low < size else last
        layer.span[state, 0], layer.span[state, 1] = min(first, last), last


@subroutine
def _move(old: Layer, new: Layer, mesh: Mesh, moves: Floats, first: Ints, unit: float, scratch: Floats) -> int:
    states, phases = old.listed.shape
    _clear(new)
    new.unit[0] = unit
    for phase in range(phases):
        for row in range(first[phase], first[phase + 1]):
            later = old.mean[int(moves[row, TARGET]), phase]
            new.mean[int(moves[row, SOURCE]), phase] += moves[row, P] * (moves[row, A] + moves[row, B] * later)
    for state in range(states):
        new.centre[state] = 0.0
        for phase in range(phases):
            new.centre[state] += mesh.weights[phase] * new.mean[state, phase]
    blocks, counts = np.empty((states, mesh.edges.size, 5)), np.empty(states, np.int64)
    edges, bits, old_unit, work = mesh.edges, mesh.bits, old.unit[0], 0
    for phase in range(phases):
        for state in range(states):
            counts[state] = fit_blocks(
                old.cells[state, phase], edges, old.span[state, 0], old.span[state, 1], blocks[state]
            )
        for row in range(first[phase], first[phase + 1]):
            state, target = int(moves[row, SOURCE]), int(moves[row, TARGET])
            p, a, b = moves[row, P], moves[row, A], moves[row, B]
            var_a, cov, var_b = moves[row, VAR_A], moves[row, COV], moves[row, VAR_B]
            cells, own, centre = new.cells[state, phase], blocks[target], old.centre[target]
            shift, stretch, per_unit2 = (a + b * centre - new.centre[state]) / unit, b * old_unit / unit, unit**-2.0
            third = moves[row, THIRD] * per_unit2 / unit
            narrowing = stretch * stretch + var_b * old_unit * old_unit * per_unit2
            for block in range(counts[target]):
                mass, mean = p * own[block, MASS], shift + stretch * own[block, MEAN]
                if mass * (1 + (_FAR * mean) ** 2) > _NEGLIGIBLE:
                    x, variance = centre + old_unit * own[block, MEAN], narrowing * own[block, VARIANCE]
                    smear = max(var_a + x * (2 * cov + x * var_b), 0.0) * per_unit2
                    slope, curve = own[block, SLOPE], own[block, CURVE]
                    if smear > variance:  # the wider of the two gives the shape
                        own_third = -_SKEW_PER_SLOPE * slope * variance * math.sqrt(variance)
                        slope, curve = _tilt(third + own_third, variance + smear), 0.0
                    work += _deposit(cells, edges, bits, mass, mean, variance + smear, slope, curve)
            extra = 0
            for atom in range(old.listed[target, phase]):
                x, mass = old.atoms[target, phase, 0, atom], p * old.atoms[target, phase, 1, atom]
                smear = max(var_a + x * (2 * cov + x * var_b), 0.0)
                if smear * per_unit2 <= mesh.same**2 and mass >= mesh.least_atom:
                    scratch[0, extra], scratch[1, extra] = a + b * x, mass
                    extra += 1
                elif mass * (1 + (_FAR * shift) ** 2) > _NEGLIGIBLE:
                    _spill(new, mesh, state, phase, mass, a + b * x, smear, _tilt(third, smear * per_unit2))
            if extra:
                _add_atoms(new, mesh, state, phase, scratch, extra)
            work += 30 + old.listed[target, phase] + (new.listed[state, phase] // 4 if extra else 0)
    _find_spans(new, mesh)
    return work


@subroutine
def _mix(old: Layer, new: Layer, mesh: Mesh, moves: Floats, rate: Floats, force: Floats, scratch: Floats) -> int:
    """Change the phase. An atom survives a change of the short rate only if it stands still at every rate."""
    states, phases = old.listed.shape
    _clear(new)
    new.unit[0], work = old.unit[0], 0
    for state in range(states):
        new.centre[state] = old.centre[state]
        low, high = 3 * old.span[state, 0], 3 * old.span[state, 1]
        for later in range(phases if mesh.reachable[state] else 0):
            atoms, count, source = old.atoms[state, later], old.listed[state, later], old.cells[state, later, low:high]
            for atom in range(count):
                other = 0
                while other < phases:
                    if abs(rate[state, other] - force[state, other] * atoms[0, atom]) > mesh.same * old.unit[0]:
                        break
                    other += 1
                scratch[2, atom] = other == phases
            for phase in range(phases):
                p, unchanged, extra = moves[0, phase, later], moves[1, phase, later], 0
                if p == 0:
                    continue
                new.mean[state, phase] += p * old.mean[state, later]
                cells = new.cells[state, phase, low:high]
                for index in range(cells.size):
                    cells[index] += p * source[index]
                for atom in range(count):
                    x, mass = atoms[0, atom], atoms[1, atom]
                    kept = mass * (p if scratch[2, atom] else unchanged)
                    kept = kept if kept >= mesh.least_atom or scratch[2, atom] else 0.0
                    if kept:
                        scratch[0, extra], scratch[1, extra] = x, kept
                        extra += 1
                    if mass * p - kept > _NEGLIGIBLE:
                        gap = rate[state, phase] - rate[state, later] - (force[state, phase] - force[state, later]) * x
                        _spill(new, mesh, state, phase, mass * p - kept, x, gap * gap / 12, 0.0)
                if extra:
                    _add_atoms(new, mesh, state, phase, scratch, extra)
                work += 2 + cells.size // 50 + count
    _find_spans(new, mesh)
    return work


@kernel
def sweep(old: Layer, new: Layer, mesh: Mesh, mixing: Mixing, moves: Floats, first: Ints, unit: Floats) -> int:
    """Go through the stages from last to first. Return twice the work done, plus 1 if `new` ends up with the result."""
    phases, scratch, work, swapped = mesh.weights.size, np.empty((3, mesh.most_atoms)), 0, 0
    for stage in range(unit.size - 1, -1, -1):
        for part in range(3):
            matrix = mixing.matrix[stage, part // 2]
            if part == 1:
                work += _move(old, new, mesh, moves, first[stage * phases :], unit[stage], scratch)
            elif matrix >= 0:
                work += _mix(old, new, mesh, mixing.moves[matrix], mixing.rate[stage], mixing.force[stage], scratch)
            else:
                continue
            old, new, swapped = new, old, 1 - swapped
    return 2 * work + swapped
