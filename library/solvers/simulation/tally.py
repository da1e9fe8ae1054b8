"""A histogram of fixed size that holds any number of simulated values almost without loss."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.compiling import kernel
from ..distribution.law import Law
from ..distribution.widening_bins import bin_of
from .search import first_above

_BITS, _DOUBLINGS = 11, 32  # there are 2^_BITS bins for each doubling of the distance from the centre
_BINS_A_SIDE = _DOUBLINGS << _BITS
_COUNT, _LEAST, _GREATEST = range(3)
_LEAST_REPEATS = 3  # of a value that is taken for an atom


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
        self._bins = np.tile([0.0, np.inf, -np.inf], (2 * _BINS_A_SIDE, 1))

    def add(self, values: Floats) -> None:
        _add(values, self._centre, self._unit, self._same, self._atoms, self._repeats, self._bins)

    def law(self) -> Law:
        count, low, high = self._bins[self._bins[:, _COUNT] > 0].T
        atom = (high - low <= self._same) & (count >= _LEAST_REPEATS)
        values = np.append(self._atoms, (low + high)[atom] / 2)
        repeats = np.append(self._repeats, count[atom])
        return Law.of_blocks(low[~atom], high[~atom], count[~atom], values, repeats)


@kernel
def _add(values: Floats, centre: float, unit: float, same: float, atoms: Floats, repeats: Ints, bins: Floats) -> None:
    for value in values:
        atom = first_above(atoms, value - same)
        if atoms.size and abs(value - atoms[atom]) <= same:
            repeats[atom] += 1
            continue
        own = bin_of((value - centre) / unit, _BITS, _BINS_A_SIDE)
        bins[own, _COUNT] += 1
        bins[own, _LEAST] = min(bins[own, _LEAST], value)
        bins[own, _GREATEST] = max(bins[own, _GREATEST], value)
