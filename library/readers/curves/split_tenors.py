"""Tenors whose number and unit stand in separate cells, as `3` and `MO` do."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from ...words import words
from ..files.grid import Grid
from ..files.named_cells import HEAD_ROWS
from ..files.numbers import looks_numeric
from .series import Place, filled_forward
from .signs import is_maturity, names_maturities, plain_numbers, whole_months
from .tenors import MATURITY_WORDS, is_time_unit, stated_time_units

Cells = list[list[str]]
Edits = dict[Place, str]

# A header with any other word, such as `Frequency` or `Coupon period`, is of something else.
_UNIT_WORDS = f"{MATURITY_WORDS} unit units uom period einheit enhed unite"
_FILLERS = "time type of"
_HEAD_COLUMNS = 30
_FEWEST_ACROSS = 3


def with_whole_tenors(grid: Grid) -> Grid:
    """The grid with each such unit moved into the cell of its number; the same grid if it has none."""
    edits = _unit_column(grid.cells, grid.left) or _unit_row(grid.cells, grid.left)
    if not edits:
        return grid
    columns = list(grid.columns)
    for column in {column for _, column in edits}:
        texts = [edits.get((row, column), line[column]) for row, line in enumerate(grid.cells)]
        columns[column] = pa.array(texts, pa.string())
    return replace(grid, columns=columns)


def _unit_column(cells: Cells, left: int) -> Edits:
    """Units down a column of their own, after the maturities or under a header that names their unit."""
    first = next((row for row, line in enumerate(cells[:HEAD_ROWS]) if sum(map(looks_numeric, line)) > 1), None)
    if first is None:
        return {}
    line = cells[first][: left + _HEAD_COLUMNS]
    header = cells[first - 1] if first else [""] * len(line)
    for units in (i for i, text in enumerate(line) if is_time_unit(text) and _heads_units(header[i])):
        axes = [i for i, text in enumerate(line) if looks_numeric(text) and (not first or names_maturities(header[i]))]
        is_named = {"unit", "units"} & {*words(header[units])} and len(axes) == 1
        axis = axes[0] if is_named else units - 1
        if axis in axes and not stated_time_units(header[axis]):
            rows = [row for row in range(first, len(cells)) if looks_numeric(cells[row][axis])]
            named = zip(rows, filled_forward(cells[row][units] for row in rows), strict=True)
            joined = {(row, axis): f"{cells[row][axis]} {unit}" for row, unit in named}
            return joined | {(row, units): "" for row in rows}
    return {}


def _heads_units(header: str) -> bool:
    own = {*words(header)} - {*_FILLERS.split()}
    return not header or (bool(own) and own <= {*_UNIT_WORDS.split()})


def _unit_row(cells: Cells, left: int) -> Edits:
    """Units in the row under a row of maturities, or over it, where one may be merged over several."""
    numbered = (row for row, line in enumerate(cells[:HEAD_ROWS]) if sum(map(looks_numeric, line)) >= _FEWEST_ACROSS)
    axis = next(numbered, None)
    if axis is None or axis + 1 == len(cells):
        return {}
    line = cells[axis]
    columns = [column for column, text in enumerate(line) if looks_numeric(text)]
    if columns[0] == left or not whole_months(plain_numbers([line[column] for column in columns])):
        return {}
    # Where the rows begin with maturities, the numbers over them are calendar years or the like.
    if any(map(is_maturity, cells[axis + 1][: columns[0]])):
        return {}
    for row in (axis + 1, axis - 1) if axis else (axis + 1,):
        units = filled_forward(cells[row])
        if all(is_time_unit(units[column]) for column in columns):
            joined = {(axis, column): f"{line[column]} {units[column]}" for column in columns}
            return joined | {(row, column): "" for column in range(len(line))}
    return {}
