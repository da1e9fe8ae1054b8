"""Lists of times that differ in length from lane to lane. Each is held as two flat arrays: the lanes and the times."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....numerics.arrays import Floats, Ints


class Marks(NamedTuple):
    """Sorted by lane, and then by time."""

    lane: Ints
    time: Floats

    def count_until(self, lane: Ints, time: Floats) -> Ints:
        """The place of the first mark that is after each time, or else in a later lane."""
        return np.searchsorted(keys(*self), keys(lane, time), side="right")

    def time_at(self, place: Ints, lane: Ints) -> Floats:
        """The times of these marks; inf for one that is not in its `lane`."""
        return np.where(np.append(self.lane, -1)[place] == lane, np.append(self.time, np.inf)[place], np.inf)


def keys(lane: Ints, time: Floats) -> NDArray[np.complex128]:
    """numpy orders complex numbers by their real parts first, so these sort and search as pairs."""
    pairs = np.empty(np.shape(lane), dtype=complex)
    pairs.real, pairs.imag = lane, time
    return pairs


def between(times: Floats, low: Floats, high: Floats) -> Marks:
    """For each lane, those of the sorted `times` that are from its `low` to its `high`."""
    first = np.searchsorted(times, low)
    lane = np.repeat(np.arange(low.size), np.searchsorted(times, high, side="right") - first)
    return Marks(lane, times[first[lane] + _ranks(lane)])


def unpadded(times: Floats) -> Marks:
    """From sorted times with the axes time, lane, padded with nan."""
    lane, rank = np.nonzero(~np.isnan(times.T))
    return Marks(lane, times[rank, lane])


def merged(lists: Iterable[Marks]) -> Marks:
    pairs = np.concatenate([np.empty(0, complex), *(keys(*marks) for marks in lists)])
    pairs.sort(kind="stable")  # which makes use of the runs that are sorted already
    return Marks(pairs.real.astype(np.int64), pairs.imag.copy())


def running_sums(lane: Ints, values: Floats, *, backward: bool = False) -> Floats:
    """Within each lane, along the last axis, each value's own included. No lane's rounding errors reach another."""
    rank = _ranks(lane)
    table = np.zeros((*values.shape[:-1], lane.max(initial=0) + 1, rank.max(initial=0) + 1))
    table[..., lane, rank] = values
    sums = np.cumsum(table[..., ::-1], axis=-1)[..., ::-1] if backward else np.cumsum(table, axis=-1)
    return sums[..., lane, rank]


def _ranks(lane: Ints) -> Ints:
    counts = np.bincount(lane)
    return np.arange(lane.size) - (np.cumsum(counts) - counts)[lane]
