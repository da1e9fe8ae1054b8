"""Spreadsheets: xlsx, xlsm, xlsb, xls and ods."""

from __future__ import annotations

import datetime
import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...errors import InputError, suggest
from ...numerics.arrays import Floats
from ...words import squeezed
from .formats.ods import survey_ods
from .formats.survey import Survey, check_extent
from .formats.xls import survey_xls
from .formats.xlsb import Xlsb
from .formats.xlsx import Xlsx
from .grid import Grid, trimmed
from .source import Source

_LARGEST_WHOLE = 1e18
_CELLS_AT_ONCE = 2**16
_NUMBERS = frozenset({float, int})


class Workbook:
    """The sheets of a workbook. `names` has them all, and `visible` those that are not hidden.

    Args:
        source: The file.
        decimal: The decimal mark of numbers that are stored as text, if it is known.
    """

    def __init__(self, source: Source, decimal: str | None = None) -> None:
        self.source = source
        self._decimal = decimal
        with self._reading(), source.open() as stream:
            self._parts = _separate_sheets(source)
            surveys = [] if self._parts else _survey_whole(source)
            check_extent(surveys, source.label)
            self._book = CalamineWorkbook.from_filelike(stream)
        self._surveys = dict(zip(self._book.sheet_names, surveys, strict=False))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
            raise
        except BaseException as error:  # a panic in the Rust reader is not an Exception
            raise InputError(
                f"the workbook is damaged or locked by a password ({error})",
                "Open it and save it again as xlsx, without a password.",
                file=self.source.label,
            ) from error

    def find(self, name: str) -> str | None:
        """The sheet of that name, or the only one that differs from it in case, spaces or punctuation."""
        alike = [sheet for sheet in self.names if squeezed(sheet) == squeezed(name)]
        return name if name in self.names else alike[0] if len(alike) == 1 else None

    def resolve(self, sheet: str | int) -> str:
        """The sheet of that name, or at that place counting from 1."""
        found = self.find(str(sheet))
        if found is None and isinstance(sheet, int) and 1 <= sheet <= len(self.names):
            return self.names[sheet - 1]
        if found is None:
            raise InputError(f"there is no sheet '{sheet}'", suggest(str(sheet), self.names), file=self.source.label)
        return found

    def grid(self, sheet: str) -> Grid:
        """The sheet's cells, with an error as the text that a spreadsheet shows."""
        with self._reading():
            survey = self._parts.survey(sheet) if self._parts else self._surveys[sheet]
            check_extent([survey], self.source.label)
            rows = self._rows(sheet, survey)
        columns = list(_columns(list(rows.values())))
        return Grid(
            self.source.label,
            self.source.name,
            [texts for texts, _ in columns],
            np.fromiter(rows, np.int64) + 1,
            sheet,
            decimal=self._decimal,
            stored=[stored for _, stored in columns],
            percent_cells=cache(partial(self._percent_cells, survey)),
            merged_down=cache(partial(self._merged_down, sheet)),
        )

    def _rows(self, name: str, survey: Survey) -> dict[int, list[Any]]:
        """The rows that hold something, by their index, from column A on."""
        sheet = self._book.get_sheet_by_name(name)
        top, left = sheet.start or (0, 0)
        width = max([left + sheet.width, *(span.column + span.width for span in survey.errors)])
        rows: dict[int, list[Any]] = {
            index: cells for index, cells in enumerate(sheet.to_python(), top) if cells[0] or set(cells) != {""}
        }
        if width > sheet.width:
            before, after = [""] * left, [""] * (width - left - sheet.width)
            rows = {index: before + cells + after for index, cells in rows.items()}
        for span, error in survey.errors.items():
            for row, column in span.places():
                if row not in rows:
                    rows[row] = [""] * width
                rows[row][column] = error
        return dict(sorted(rows.items())) if survey.errors else rows

    def _merged_down(self, name: str) -> list[tuple[int, range]]:
        """The first column and the row numbers of each merged cell. Only xlsx and xls files show them."""
        with self._reading():
            merged = self._book.get_sheet_by_name(name).merged_cell_ranges or []
        return [(column, range(top + 1, bottom + 2)) for (top, column), (bottom, _) in merged]

    def _percent_cells(self, survey: Survey) -> set[tuple[int, int]]:
        """The row number and column index of the cells that show 0.03 as 3%."""
        with self._reading():
            spans = self._parts.percentages(survey.sheet) if isinstance(self._parts, Xlsx) else survey.percentages
        return {(row + 1, column) for span in spans for row, column in span.places()}


def _separate_sheets(source: Source) -> Xlsx | Xlsb | None:
    """The workbook's sheets, if its format lets them be read one at a time."""
    if source.is_zip and source.part("xl/workbook.xml"):
        return Xlsx(source)
    if source.is_zip and source.part("xl/workbook.bin"):
        return Xlsb(source)
    return None


def _survey_whole(source: Source) -> list[Survey]:
    """Every sheet of an xls or ods file is read as it is opened."""
    return survey_ods(source) if source.is_zip else survey_xls(source)


def _columns(rows: list[list[Any]]) -> Iterator[tuple[pa.Array, Floats]]:
    """The text and the stored numbers of each column. Short columns are converted together, which is quicker."""
    columns, height = zip(*rows, strict=True), max(len(rows), 1)
    while cells := list(itertools.chain.from_iterable(itertools.islice(columns, _CELLS_AT_ONCE // height + 1))):
        stored = _stored(cells)
        texts = _texts(cells, stored)
        for start in range(0, len(cells), height):
            yield texts[start : start + height], stored[start : start + height]


def _stored(cells: Sequence[object]) -> Floats:
    return np.fromiter([cell if type(cell) in _NUMBERS else math.nan for cell in cells], float, len(cells))


def _texts(cells: Sequence[object], stored: Floats) -> pa.Array:
    """Whole numbers are written out all at once, and other cells one by one."""
    whole = (np.abs(stored) < _LARGEST_WHOLE) & (stored == np.floor(stored))
    digits = pa.array(np.where(whole, stored, 0).astype(np.int64)).cast(pa.string())
    others = [_text(cell) for cell in itertools.compress(cells, (~whole).tolist())]
    return pc.replace_with_mask(digits, pa.array(~whole), trimmed(others))


def _text(cell: object) -> str:
    if type(cell) is str:
        return cell
    if type(cell) is float:
        return f"{cell:.15g}"
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return str(cell)
