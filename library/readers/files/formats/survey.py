"""A look at a sheet before it is read.

The reader of workbooks, calamine, allocates the whole rectangle up to a sheet's furthest value, and ends the process if
it cannot. It gives an error cell as an empty one, and says nothing of formats. A survey finds these three things.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from .... import limits
from ....errors import InputError
from ....words import column_letters

ERROR_TEXTS = {  # by their codes in Excel's binary formats
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
    0x2B: "#GETTING_DATA",
}
OTHER_ERROR = "#ERROR!"

_BUILT_IN_PERCENT = {9, 10}


class Span(NamedTuple):
    """A cell, by indices from 0; or a rectangle of equal cells, which an ods file writes once."""

    row: int
    column: int
    height: int = 1
    width: int = 1

    def places(self) -> Iterator[tuple[int, int]]:
        """The row and column of each cell."""
        return itertools.product(range(self.row, self.row + self.height), range(self.column, self.column + self.width))


@dataclass
class Survey:
    """The values of a sheet reach `height` rows and `width` columns from A1, and `written` of them are in the file."""

    sheet: str
    height: int = 0
    width: int = 0
    written: int = 0
    errors: dict[Span, str] = field(default_factory=dict)
    percentages: list[Span] = field(default_factory=list)

    def add(self, span: Span, error: str = "", is_percentage: bool = False) -> None:
        """Record a value, or the text of its `error`."""
        self.height = max(self.height, span.row + span.height)
        self.width = max(self.width, span.column + span.width)
        self.written += 1
        if error:
            self.errors[span] = error
        elif is_percentage:
            self.percentages.append(span)


def check_extent(surveys: Collection[Survey], file: str) -> None:
    """Refuse sheets, which are to be read together, if they would take too much memory."""
    cells = sum(survey.height * survey.width for survey in surveys)
    if max((survey.width for survey in surveys), default=0) > limits.COLUMNS:
        limit = f"{limits.COLUMNS:,} columns"
    elif cells > limits.SHEET_CELLS:
        limit = f"{limits.SHEET_CELLS:,} cells"
    elif limits.is_too_sparse(cells, sum(survey.written for survey in surveys)):
        limit = f"{limits.SPARSE_CELLS:,} cells where nearly all are empty"
    else:
        return
    largest = max(surveys, key=lambda survey: (survey.width > limits.COLUMNS, survey.height * survey.width))
    raise InputError(
        f"its values reach column {column_letters(largest.width - 1)} and row {largest.height:,}, "
        f"and the limit is {limit}",
        "Delete stray cells outside the data, or save the sheet as CSV.",
        place=f"sheet '{largest.sheet}'",
        file=file,
    )


def percent_styles(formats_of_styles: Iterable[int], own_formats: Mapping[int, str]) -> set[int]:
    """Which of an Excel workbook's cell styles show 0.03 as 3%. A sign that is quoted or escaped is only a label."""
    own = {number for number, code in own_formats.items() if "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)}
    percent = _BUILT_IN_PERCENT | own
    return {style for style, number in enumerate(formats_of_styles) if number in percent}
