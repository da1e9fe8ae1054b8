"""The cells that a table's keys point to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...tables.decrement import Index
from ..files.grid import Grid
from ..files.named_cells import columns_named_in, head_rows, named_row
from .keys import RateKeys
from .spans import ONWARD, Span, read_labels
from .vocabulary import read_duration, read_years, years_within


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
        return head_rows(self.grid, self.keys.header_row)

    def row(self, key: str) -> int:
        """The index of the row whose number a key gives."""
        return named_row(self.grid, key, getattr(self.keys, key))

    def columns(self, key: str, rows: Sequence[int]) -> list[int]:
        """The columns that a key names: by a header in one of the rows, or else by letter."""
        return columns_named_in(self.grid, key, getattr(self.keys, key), rows).columns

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
        if self.by == "age" and len({column for _, column in places}) == 1:
            spans[""] = ONWARD  # in long form, the ultimate rates may have no duration
        for text in first_places.keys() - spans.keys():
            cure = "Correct the cell or the key durations, or leave the cell out with range."
            raise self.grid.error(f"'{text[:40]}' is not a duration", cure, *first_places[text])
        return spans
