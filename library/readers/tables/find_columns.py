"""Finding the runs of values in a grid: ages down or across, in blocks side by side or in long form."""

from __future__ import annotations

from ...tables.decrement import Index
from ...words import mentions
from ..files.grid import Grid
from .across import find_across
from .columns import RateColumns
from .down import find_down
from .keys import RateKeys
from .places import Search
from .vocabulary import AGE_WORDS

_TITLE_LENGTH = 20
_CORNER = 30


def names_ages(grid: Grid) -> bool:
    """Whether a header says that the file is by age, as no curve is."""
    return any(
        len(text) < _TITLE_LENGTH and mentions(text, f"{AGE_WORDS} qx") and sum(map(bool, row)) > 1
        for row in grid.head(_CORNER)
        for text in row[grid.left : grid.left + _CORNER]
    )


def find_columns(grid: Grid, keys: RateKeys | None = None, by: Index = "age") -> RateColumns | None:
    """The runs of values by age or by duration, where the keys say or else where the headers do. None if none."""
    search = Search(grid, keys or RateKeys(file=grid.file), by)
    found = None if search.axis_column else find_across(search)
    if found is None and not search.axis_row:
        found = find_down(search)
    return found if found and found.columns else None
