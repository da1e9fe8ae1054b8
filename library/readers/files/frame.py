"""A file with one header and a record in each row, such as a policy file."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ... import limits
from ...errors import located, suggest
from ...numerics.arrays import Floats
from ...words import column_letters, names_total, squeezed
from .dates import DateOrder, looks_like_date, parse_dates
from .grid import Grid, filled
from .keys import FileKeys
from .names import Names
from .numbers import looks_numeric
from .sheets import read_cells
from .source import FileName, open_source

_HEAD_ROWS = 60  # in which the header is looked for
_MOST_NAMED = 5


class Frame:
    """Named columns that keep their text until they are asked for as numbers or dates."""

    def __init__(self, grid: Grid, header: int, date_order: DateOrder | None = None) -> None:
        self._grid = grid
        self._start = header + 1
        self._date_order = date_order
        totals: tuple[str, ...] = ()
        if grid.rows.size > header + 2 and names_total(column[-1].as_py() for column in grid.columns):
            totals = (f"Row {grid.rows[-1]} is a total, and is left out.",)
            grid.keep(grid.rows < grid.rows[-1])
        grid.check_widths(header, np.arange(self._start, grid.rows.size))
        names = grid.head(self._start)[header]
        self._indices = [i for i, name in enumerate(names) if name or filled(grid.columns[i][self._start :]).any()]
        self.header = tuple(names[index] or f"column {column_letters(index)}" for index in self._indices)
        self._names = Names(self.header)
        self.rows = grid.rows[self._start :]
        self.file = grid.file
        self.notes = (f"Read from {grid.description}, with the header in row {grid.rows[header]}.", *totals)

    def __len__(self) -> int:
        return self.rows.size

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about the columns that have been asked for as numbers."""
        headers = dict(zip(self._indices, self.header, strict=True))
        return tuple(
            f"In '{headers[index]}' a number such as {cell} could have a decimal mark or a thousands separator. It is "
            f"read as having a {'decimal mark' if mark in cell else 'thousands separator'}, only because of other "
            f'columns. Set decimal = "{mark}" if that is right; if not, write this column without thousands '
            "separators, and with the same decimal mark as the others."
            for index, (cell, mark) in self._grid.inferred.items()
        )

    def find(self, name: str) -> str | None:
        """The header that is `name`, or else differs from it only in case, spaces or punctuation."""
        return self._names.find(name)

    def _index(self, name: str) -> int:
        found = self._names.indices(name)
        if not found:
            raise self._grid.error(f"there is no column '{name}'", suggest(name, self.header), self._start - 1)
        if len(found) > 1:
            letters = " and ".join(column_letters(self._indices[index]) for index in found[:_MOST_NAMED])
            raise self._grid.error(f"columns {letters} are each named '{name}'", "Rename one.", self._start - 1)
        return self._indices[found[0]]

    def text(self, name: str) -> pa.Array:
        """The column's cells as they are written."""
        column = self._grid.columns[self._index(name)][self._start :]
        return column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column

    def numbers(self, name: str) -> Floats:
        """NaN where a cell is empty or not a number."""
        return self._grid.column_numbers(self._index(name), self._start)

    def dates(self, name: str, usual: DateOrder | None = None) -> NDArray[np.datetime64]:
        """NaT where a cell is empty or not a date. A year of two digits is not one: births span a century."""
        distinct = pc.dictionary_encode(self.text(name))
        with located(place=f"column '{name}'", file=self.file):
            dates = parse_dates(distinct.dictionary.to_pylist(), self._date_order, short_years=False, usual=usual)
        return np.array(dates, dtype="datetime64[D]")[distinct.indices.to_numpy()]


def find_header(grid: Grid, expected: Iterable[str] = ()) -> int:
    """The row of names: the one with most of the expected ones, or else the last full one before the data."""
    rows = grid.head(_HEAD_ROWS)
    wanted = set(map(squeezed, expected))
    counts = [sum(map(bool, row)) for row in rows]
    hits = [len(wanted.intersection(map(squeezed, row))) for row in rows]
    usual = sorted(counts)[len(counts) // 2]
    if max(hits):
        return max(range(len(rows)), key=lambda index: (hits[index], min(counts[index], usual)))
    has_data = [any(looks_numeric(cell) or looks_like_date(cell) for cell in row) for row in rows]
    first = next((i for i, count in enumerate(counts) if i and has_data[i] and count >= usual), len(rows))
    return max(range(first), key=lambda index: (not has_data[index], counts[index]))


def read_frame(
    file: FileName, keys: FileKeys | None = None, expected: Iterable[str] = (), date_order: DateOrder | None = None
) -> Frame:
    """Read a CSV file or a workbook. `expected` names help to find the sheet, and the header under title rows."""
    wanted = set(map(squeezed, expected))

    def fits(grid: Grid) -> bool:
        named = not wanted or any(squeezed(cell) in wanted for row in grid.head(_HEAD_ROWS) for cell in row)
        return named and any(looks_numeric(cell) for row in grid.head(_HEAD_ROWS) for cell in row)

    keys = keys or FileKeys(file=str(file))
    grid = read_cells(open_source(file, limits.POLICY_FILE_BYTES), keys, fits)
    header = grid.index_of_row(keys.header_row) if keys.header_row else find_header(grid, wanted)
    return Frame(grid, header, date_order)
