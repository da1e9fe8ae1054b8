"""Lists of times in which those that differ by a rounding error are one."""

from __future__ import annotations

import numpy as np

from .arrays import Floats, Ints
from .tolerances import SAME_TIME


def merge_times(times: Floats) -> Floats:
    """Sorted, without nan and without repeats."""
    times = np.sort(times[~np.isnan(times)])
    return times[np.diff(times, prepend=-np.inf) >= SAME_TIME]


def snap(times: Floats, marks: Floats) -> Floats:
    """Move the times that just miss one of the sorted marks onto it."""
    if not marks.size:
        return times
    nearest = marks[np.searchsorted((marks[1:] + marks[:-1]) / 2, times)]
    return np.where(np.abs(nearest - times) < SAME_TIME, nearest, times)


def positions(times: Floats, marks: Floats) -> Ints:
    """The position of each time among the sorted marks, or -1."""
    position = np.searchsorted(marks, times)
    return np.where(np.append(marks, np.nan)[position] == times, position, -1)
