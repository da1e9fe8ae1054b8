"""Spreadsheets: xlsx, xlsm, xlsb, xls and ods."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, cached_property, partial
from xml.etree.ElementTree import Element

import numpy as np
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ... import limits
from ...errors import InputError, suggest
from ...words import column_index, squeezed
from .grid import Grid, trimmed
from .markup import parse_xml
from .source import Source

_SCANNED_BYTES = 20 * 2**20
_BUILT_IN_PERCENT = {"9", "10"}


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else f"{cell:.15g}"
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return str(cell)


class Workbook:
    def __init__(self, source: Source, decimal: str | None = None) -> None:
        self.source = source
        self._decimal = decimal
        with self._reading(), source.open() as stream:
            self._book = CalamineWorkbook.from_filelike(stream)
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
        self._check_extent(sheet)
        with self._reading():
            rows = self._book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        for (row, column), error in self._errors(sheet).items():
            rows[row][column] = error
        columns, stored = [], []
        for cells in zip(*rows, strict=True):
            columns.append(trimmed([_text(cell) for cell in cells]))
            stored.append(np.array([cell if type(cell) in (float, int) else np.nan for cell in cells], dtype=float))
        return Grid(
            self.source.label,
            self.source.name,
            columns,
            np.arange(1, len(rows) + 1),
            sheet,
            decimal=self._decimal,
            stored=stored,
            percent_cells=cache(partial(self._percent_cells, sheet)),
        )

    def _part(self, name: str) -> Element:
        if self.source.is_zip:
            with self.source.archive() as archive:
                if name in archive.namelist():
                    return parse_xml(archive.read(name), self.source.label)
        return Element("absent")

    @cached_property
    def _paths(self) -> dict[str, str]:
        """Where an xlsx file keeps each sheet; empty for other formats."""
        targets = {link.get("Id"): link.get("Target", "") for link in self._part("xl/_rels/workbook.xml.rels")}
        return {
            sheet.get("name", ""): "xl/" + targets.get(value, "").removeprefix("/").removeprefix("xl/")
            for sheet in self._part("xl/workbook.xml").iter("sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }

    def _markup(self, sheet: str) -> bytes:
        if sheet not in self._paths:
            return b""
        with self._reading(), self.source.archive() as archive, archive.open(self._paths[sheet]) as stream:
            return stream.read(_SCANNED_BYTES)

    def _errors(self, sheet: str) -> dict[tuple[int, int], str]:
        """The reader gives an error cell as an empty one."""
        cells = re.findall(rb'c r="([A-Z]+)(\d+)"[^>]*? t="e"[^>/]*>.*?v>([^<]*)<', self._markup(sheet), re.S)
        return {(int(row) - 1, column_index(letters.decode())): text.decode() for letters, row, text in cells}

    def _check_extent(self, sheet: str) -> None:
        """One stray value in a far corner would make the reader allocate the whole rectangle."""
        markup = self._markup(sheet)
        cells = re.findall(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>/]*>', markup)
        if len(markup) == _SCANNED_BYTES:
            cells += re.findall(rb'dimension ref="\w+:([A-Z]+)(\d+)"', markup[:4096])
        if not cells:
            return
        letters = max({letters for letters, _ in cells}, key=lambda letters: (len(letters), letters)).decode()
        last = max(int(number) for _, number in cells)
        if (column_index(letters) + 1) * last > limits.SHEET_CELLS:
            raise InputError(
                f"its values reach column {letters} and row {last:,}, and the limit is {limits.SHEET_CELLS:,} cells",
                "Delete stray cells outside the data, or save the sheet as CSV.",
                place=f"sheet '{sheet}'",
                file=self.source.label,
            )

    def _percent_cells(self, sheet: str) -> set[tuple[int, int]]:
        """The row number and column index of the cells that show 0.03 as 3%."""
        styles = self._part("xl/styles.xml")
        formats = _BUILT_IN_PERCENT | {
            entry.get("numFmtId")
            for entry in styles.iterfind("numFmts/numFmt")
            if "%" in re.sub(r'"[^"]*"|[\\_*].', "", entry.get("formatCode", ""))
        }
        percent = {
            index for index, style in enumerate(styles.iterfind("cellXfs/xf")) if style.get("numFmtId") in formats
        }
        cells = re.findall(rb'c r="([A-Z]+)(\d+)"[^>]*? s="(\d+)"', self._markup(sheet)) if percent else []
        return {(int(row), column_index(letters.decode())) for letters, row, style in cells if int(style) in percent}
