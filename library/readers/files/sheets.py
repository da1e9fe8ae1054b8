"""Choosing the sheet that holds the data."""

from __future__ import annotations

from collections.abc import Callable

from ...errors import InputError
from ...words import listed
from .delimited import read_delimited
from .grid import Grid
from .keys import OpenKeysError
from .source import Source
from .workbook import Workbook


def candidate_sheets(book: Workbook, fits: Callable[[Grid], bool]) -> list[Grid]:
    """The visible sheets that fit, or else all that are not empty."""
    grids = [grid for grid in map(book.grid, book.visible) if grid.rows.size]
    return grids if len(grids) < 2 else [grid for grid in grids if fits(grid)] or grids


def choose_sheet(book: Workbook, sheet: str | int | None, fits: Callable[[Grid], bool]) -> Grid:
    grids = candidate_sheets(book, fits) if sheet is None else [book.grid(book.resolve(sheet))]
    if len(grids) > 1:
        raise OpenKeysError(
            "several sheets could hold the data",
            {"sheet": tuple(grid.sheet for grid in grids)},
            f"Set sheet to one of {listed(grid.sheet for grid in grids)}.",
            file=book.source.label,
        )
    if not grids or not grids[0].rows.size:
        raise InputError(
            "the workbook is empty" if sheet is None else f"sheet '{sheet}' is empty",
            "If it holds formulas, open it and save it, so that their values are stored.",
            file=book.source.label,
        )
    return grids[0]


def read_grid(
    source: Source, sheet: str | int | None, encoding: str | None, decimal: str | None, fits: Callable[[Grid], bool]
) -> Grid:
    """The cells of a text file, or of the named sheet, or of the only sheet that `fits`."""
    if source.is_workbook:
        return choose_sheet(Workbook(source, decimal), sheet, fits)
    if sheet is not None:
        raise InputError("this is a text file, which has no sheets", "Remove the key sheet.", file=source.label)
    return read_delimited(source, encoding, decimal)
