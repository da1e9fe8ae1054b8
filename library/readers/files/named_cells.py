"""The columns and rows that keys name."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...errors import suggest
from ...words import column_index, column_letters, squeezed
from .grid import Grid
from .numbers import looks_numeric

HEAD_ROWS = 60


class NamedColumns(NamedTuple):
    """The columns under a header, which blocks side by side repeat, and its row. A letter has no row."""

    columns: list[int]
    row: int | None


def head_rows(grid: Grid, header_row: int | None) -> Sequence[int]:
    """The rows in which to look for the header."""
    return range(min(HEAD_ROWS, grid.rows.size)) if header_row is None else [grid.index_of_row(header_row)]


def named_columns(grid: Grid, key: str, name: str, header_row: int | None) -> NamedColumns:
    """The columns that the key names by their header, or else by a letter."""
    return columns_named_in(grid, key, name, head_rows(grid, header_row))


def columns_named_in(grid: Grid, key: str, name: str, rows: Sequence[int]) -> NamedColumns:
    """The same, with the header among these rows."""
    headers = [row for row in rows if row == rows[0] or not any(map(_is_value, grid.cells[row]))]
    is_letter = re.fullmatch(r"[A-Z]{1,3}", name) and grid.left <= column_index(name) < len(grid.columns)
    # Among the data, a B is no header.
    for spelling in (str, squeezed):
        wanted = spelling(name)
        for row in headers if is_letter else rows:
            if found := [column for column, text in enumerate(grid.cells[row]) if text and spelling(text) == wanted]:
                return NamedColumns(found, row)
        if is_letter:
            return NamedColumns([column_index(name)], None)
    known = [text for row in headers for text in grid.cells[row] if text]
    cure = suggest(name, known) or f"Set {key} to a column's letter."
    raise grid.error(f"there is no column '{name}', which the key {key} names", cure)


def _is_value(text: str) -> bool:
    """Whether the text is a number that would not head a column, as a year or a duration does."""
    return looks_numeric(text) and not text.isdecimal()


def named_column(grid: Grid, key: str, name: str, header_row: int | None) -> int:
    """The one column that the key names."""
    columns = named_columns(grid, key, name, header_row).columns
    if len(columns) > 1:
        raise grid.question(f"several columns are headed '{name}'", {key: tuple(map(column_letters, columns))})
    return columns[0]


def named_row(grid: Grid, key: str, number: int) -> int:
    """The index of the row that the key names by its number."""
    if number not in grid.rows:
        cure = "Count the rows from the top of the file, as a spreadsheet does."
        raise grid.error(f"row {number}, which the key {key} names, has nothing to read", cure)
    return grid.index_of_row(number)


def offered_columns(grid: Grid, header: int | None, columns: Sequence[int]) -> tuple[str, ...]:
    """How a key could name each of the columns: by its header if no other has it, and else by its letter."""
    names = [""] * len(grid.columns) if header is None else grid.cells[header]
    counts = Counter(names)
    return tuple(names[i] if names[i] and counts[names[i]] == 1 else column_letters(i) for i in columns)
