"""The cells that a table's keys point to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import suggest
from ...tables.decrement import Index
from ...words import column_letters, squeezed
from ..files.grid import Grid
from .keys import RateKeys
from .spans import Span, read_labels
from .vocabulary import read_duration, read_years, years_within

_HEAD_ROWS = 60


@dataclass(frozen=True)
class Search:
    """A grid, with what the keys say of it. Its axis is the ages, or the durations of a table by duration."""

    grid: Grid
    keys: RateKeys
    by: Index

    @property
    def axis_key(self) -> str:
        return f"{self.by}s"

    def names_column(self, key: str) -> bool:
        return isinstance(getattr(self.keys, key), str)

    def names_row(self, key: str) -> bool:
        return isinstance(getattr(self.keys, key), int)

    @property
    def axis_column(self) -> bool:
        """Whether a key names the column of the axis."""
        return self.names_column(self.axis_key)

    @property
    def axis_row(self) -> bool:
        return self.names_row(self.axis_key)

    @property
    def select_column(self) -> bool:
        """Whether a key names the column of a select table's durations."""
        return self.by == "age" and self.names_column("durations")

    @property
    def select_row(self) -> bool:
        return self.by == "age" and self.names_row("durations")

    @property
    def stated_header(self) -> int | None:
        return None if self.keys.header_row is None else self.grid.index_of_row(self.keys.header_row)

    @property
    def header_rows(self) -> Sequence[int]:
        """The rows that could be the header."""
        stated = self.stated_header
        return range(min(_HEAD_ROWS, self.grid.rows.size)) if stated is None else [stated]

    def row(self, key: str) -> int:
        """The index of the row whose number a key gives."""
        number = getattr(self.keys, key)
        if number not in self.grid.rows:
            raise self.grid.error(f"row {number} is empty", f"Set {key} to a row's number, as a spreadsheet shows it.")
        return self.grid.index_of_row(number)

    def columns(self, key: str, rows: Sequence[int]) -> list[int]:
        """The columns that a key names: by a header in one of the rows, or else by letter."""
        wanted, cells = getattr(self.keys, key), self.grid.cells
        every = range(self.grid.left, len(self.grid.columns))
        found = [column for column in every if any(cells[row][column] == wanted for row in rows)]
        found = found or [column for column in every if column_letters(column) == wanted]
        if not found and (plain := squeezed(wanted)):
            found = [column for column in every if any(squeezed(cells[row][column]) == plain for row in rows)]
        if not found:
            headers = (text for row in rows[:5] for text in cells[row] if any(map(str.isalpha, text)))
            cure = f"Set {key} to a header or a column's letter. {suggest(wanted, headers)}"
            raise self.grid.error(f"there is no column '{wanted}'", cure.strip())
        return found

    def years(self, row: int, column: int) -> range:
        """The years in a cell of the row or column that a key names."""
        text = self.grid.cells[row][column]
        if years := read_years(text):
            return years
        if found := years_within(text):
            return found[0]
        raise self.grid.error(f"'{text[:40]}' is not a year", "Correct the cell, or the key years.", row, column)

    def durations(self, places: Sequence[tuple[int, int]]) -> dict[str, Span]:
        """The durations in the cells of the row or column that a key names, by their text."""
        first_places = {self.grid.cells[row][column]: (row, column) for row, column in reversed(places)}
        spans = read_labels(first_places, any_wording=True)
        spans |= {text: span for text in first_places if (span := read_duration(text))}
        for text in first_places.keys() - spans.keys():
            cure = "Correct the cell or the key durations, or leave the cell out with range."
            raise self.grid.error(f"'{text[:40]}' is not a duration", cure, *first_places[text])
        return spans
