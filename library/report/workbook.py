"""results.xlsx: the report's tables in full, as numbers with formats. Text is always written as text."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Iterator
from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import Any

from ..results.run import RunResults
from .formats import Json, encodable, is_number
from .outline import outline
from .sections.section import Section
from .tables import DAY, WRAPPED, Cell, Table

_NARROWEST, _WIDEST = 12, 70
_LINE_POINTS, _TALLEST_POINTS = 15, 409
_TITLE = {"bold": True, "font_size": 13, "font_color": "#12395b"}
_HEADER = {"bold": True, "font_color": "#ffffff", "bg_color": "#12395b", "text_wrap": True, "valign": "bottom"}
_NOTE = {"italic": True, "font_color": "#566270"}
_TOTAL = {"bold": True, "top": 1}


def write_workbook(results: RunResults, manifest: Json, path: str | PathLike[str]) -> None:
    """A sheet for each section of the report, and one for each long series."""
    import xlsxwriter

    content = io.BytesIO()  # built whole first, so that a full disk is a plain OSError
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        started = datetime.fromisoformat(manifest.get("started") or "2000-01-01")
        book.set_properties({"created": started.replace(tzinfo=None)})
        for section in outline(results, manifest):
            sheets = {section.title: list(_tables(section))} | {
                name: [series] for name, series in section.series.items() if series
            }
            for name, tables in sheets.items():
                if tables:
                    _Sheet(book, name).fill(tables)
    Path(path).write_bytes(content.getvalue())


def _tables(section: Section) -> Iterator[Table]:
    for part in section.parts.values():
        yield from (each for each in (part if isinstance(part, list) else [part]) if isinstance(each, Table))


class _Sheet:
    def __init__(self, book: Any, name: str) -> None:
        self._book, self._sheet = book, book.add_worksheet(name)
        self._formats: dict[str, Any] = {}
        self._widths: dict[int, int] = {}
        self._wrapped: list[tuple[int, int, str]] = []

    def fill(self, tables: list[Table]) -> None:
        row = 0
        for table in tables:
            row = self._table(row, table) + 1
        widths = {place: min(max(width + 3, _NARROWEST), _WIDEST) for place, width in self._widths.items()}
        for place, width in widths.items():
            self._sheet.set_column(place, place, width)
        self._fit_rows(widths)
        if len(tables) == 1 and tables[0].has_header:
            self._sheet.freeze_panes(*((3, 2) if tables[0].has_codes else (2, 1)))
        self._sheet.hide_gridlines(2)
        self._sheet.set_paper(9)  # A4
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)

    def _fit_rows(self, widths: dict[int, int]) -> None:
        """LibreOffice does not make a row higher for wrapped text, but cuts the text off."""
        lines: dict[int, int] = {}
        for row, place, text in self._wrapped:
            if len(text) > (room := widths[place] - 3):
                lines[row] = max(lines.get(row, 1), len(textwrap.wrap(text, room)))
        for row, count in lines.items():
            self._sheet.set_row(row, min(count * _LINE_POINTS, _TALLEST_POINTS))

    def _table(self, row: int, table: Table) -> int:
        """Returns the first free row."""
        self._text(row, 0, table.title, _TITLE)
        first = row + 1 + table.has_header + table.has_codes
        count = len(table.columns[0].cells)
        for place, column in enumerate(table.columns):
            heading = _HEADER | {"align": "right" if column.is_numeric else "left"}
            if table.has_header:
                self._text(row + 1, place, column.title, heading)
            if table.has_codes:
                self._text(row + 2, place, column.code, heading)
            for index, cell in enumerate(column.cells):
                self._cell(first + index, place, cell, _TOTAL if table.totalled and index == count - 1 else {})
            needed = max(
                min(len(column.title), WRAPPED if table.has_codes else 24), *(len(cell.text) for cell in column.cells)
            )
            self._widths[place] = max(self._widths.get(place, 0), needed)
        notes = table.note.splitlines()
        for index, note in enumerate(notes):
            self._text(first + count + index, 0, note, _NOTE)
        return first + count + len(notes)

    def _cell(self, row: int, place: int, cell: Cell, look: Json) -> None:
        look = look | {"valign": "top"}
        if is_number(cell.value):
            self._sheet.write_number(row, place, cell.value, self._format(look | {"num_format": cell.style.excel}))
        elif cell.value is None:
            self._sheet.write_blank(row, place, None, self._format(look))
        elif cell.style is DAY and cell.value >= "1900-03":  # Excel has no earlier dates
            day = date.fromisoformat(cell.value)
            self._sheet.write_datetime(row, place, day, self._format(look | {"num_format": cell.style.excel}))
        else:
            self._text(row, place, cell.text, look | {"text_wrap": True, "align": "left", "indent": min(place, 1)})

    def _text(self, row: int, place: int, text: str, look: Json) -> None:
        # The quote prefix keeps Excel from taking the text for a formula when someone edits the cell.
        style = self._format(look | {"quote_prefix": text.startswith(("=", "+", "-", "@"))})
        self._sheet.write_string(row, place, encodable(text), style)
        if look.get("text_wrap"):
            self._wrapped.append((row, place, text))

    def _format(self, look: Json) -> Any:
        key = repr(look)
        if key not in self._formats:
            self._formats[key] = self._book.add_format(look)
        return self._formats[key]
