"""A histogram of fixed size that holds any number of simulated values almost without loss."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiling import kernel
from ..distribution.law import Law

# Bins are laid out like floating-point numbers: 2^_BITS of them for each doubling of the distance from the centre.
_BITS, _DOUBLINGS = 11, 32
_HALF = _DOUBLINGS << _BITS
_ONE = np.float64(1.0).view(np.int64)
_LEAST_REPEATS = 3


@kernel
def _add(values: Floats, centre: float, unit: float, same: float, atoms: Floats, repeats: Ints, bins: Floats) -> None:
    for value in values:
        atom, width = 0, atoms.size
        while width > 1:  # the last atom that is not above the value, without a branch to mispredict
            half = width >> 1
            atom += half * (atoms[atom + half] - same <= value)
            width -= half
        if width and abs(value - atoms[atom]) <= same:
            repeats[atom] += 1
            continue
        z = (value - centre) / unit
        outward = min(max((np.float64(1 + abs(z)).view(np.int64) - _ONE) >> (52 - _BITS), 0), _HALF - 1)
        own = _HALF + outward * (1 - 2 * (z < 0))
        bins[own, 0] += 1
        bins[own, 1], bins[own, 2] = min(bins[own, 1], value), max(bins[own, 2], value)


class Tally:
    """Each bin keeps its count and its least and greatest values, none of which depends on the order of adding.

    Values that differ by less than `same` are one. Those repeated in `sample` are atoms, and are counted apart from the
    bins. A rarer atom is found only if it has its bin to itself.
    """

    def __init__(self, centre: float, unit: float, same: float, sample: Floats) -> None:
        self._centre, self._unit, self._same = float(centre), float(unit), float(same)
        sample = np.sort(sample)
        first = np.flatnonzero(np.diff(sample, prepend=-np.inf) > 2 * same)
        counts = np.diff(first, append=sample.size)
        self._atoms = sample[(first + counts // 2)[counts >= _LEAST_REPEATS]]
        self._repeats = np.zeros(self._atoms.size, dtype=np.int64)
        self._bins = np.tile([0.0, np.inf, -np.inf], (2 * _HALF, 1))

    def add(self, values: Floats) -> None:
        _add(values, self._centre, self._unit, self._same, self._atoms, self._repeats, self._bins)

    def law(self) -> Law:
        count, low, high = self._bins[self._bins[:, 0] > 0].T
        atom = (high - low <= self._same) & (count >= _LEAST_REPEATS)
        atoms = np.append(self._atoms, (low + high)[atom] / 2), np.append(self._repeats, count[atom])
        return Law.of_blocks(low[~atom], high[~atom], count[~atom], *atoms)
