"""Telling person-years from survivors, which they resemble, by the other columns of their life table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats
from ...words import mentions
from ..files.grid import Grid
from .columns import Column
from .survivors import falls_like_survivors
from .vocabulary import is_capital_l

_MOST_NEIGHBOURS = 20
# Person-years are recognised where they fit this many times better than survivors.
_BETTER_FIT = 10


def fit_person_years(grid: Grid, column: Column, columns: Sequence[Column]) -> bool:
    """Whether values that no header vouches for are the means of survivors at neighbouring ages."""
    if column.kind and not is_capital_l(column.own):
        return False
    values = grid.numbers(column.places)
    if not falls_like_survivors(values):
        return False
    beside = [other for other in columns if other is not column and other.age_places == column.age_places]
    for lives in _survivors(grid, beside[:_MOST_NEIGHBOURS]):
        means = (lives[:-1] + lives[1:]) / 2
        if _misfit(values, means) * _BETTER_FIT < _misfit(values, lives):
            return True
    return False


def _survivors(grid: Grid, columns: Sequence[Column]) -> Iterator[Floats]:
    """The survivors that each of the columns implies, if it does."""
    for column in columns:
        try:
            values = grid.numbers(column.places)
        except InputError:  # a column that is not read may have mistakes
            continue
        if column.kind == "q":
            yield np.cumprod([1.0, *(1 - values)])
        elif mentions(column.own, "dx d_x deaths"):
            yield np.append(np.cumsum(values[::-1])[::-1], 0.0)
        elif not column.years and falls_like_survivors(values):
            yield values


def _misfit(values: Floats, lives: Floats) -> float:
    """The typical difference between two series' yearly ratios, or NaN if there is none to take."""
    count = min(values.size, lives.size)
    with np.errstate(all="ignore"):
        differences = np.abs(np.diff(np.log(values[:count] / lives[:count])))
    differences = differences[np.isfinite(differences)]
    return float(np.median(differences)) if differences.size > 1 else np.nan
