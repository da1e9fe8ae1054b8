"""The survey of a sheet of an xlsb workbook. The records are those of Microsoft's specification MS-XLSB."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from functools import cached_property

from ..source import Source
from .survey import ERROR_TEXTS, OTHER_ERROR, Span, Survey, percent_styles
from .xlsx import linked_parts

_ROW = 0
_VALUES = frozenset(range(2, 12))
_ERRORS = (3, 11)  # typed in, and a formula's
_FORMAT = 44
_STYLE = 47
_SHEET = 156
_START_OF_CELL_STYLES = 617
_STYLE_BITS = 0xFFFFFF


class Xlsb:
    """The sheets of one workbook."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def survey(self, sheet: str) -> Survey:
        """The extent, errors and percentages of the named sheet."""
        survey, row, percent = Survey(sheet), 0, self._percent_styles
        for kind, body in self._records(self._paths[sheet]):
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", body)
            elif kind in _VALUES:
                column, style = struct.unpack_from("<II", body)
                error = ERROR_TEXTS.get(body[8], OTHER_ERROR) if kind in _ERRORS else ""
                survey.add(Span(row, column), error, style & _STYLE_BITS in percent)
        return survey

    @cached_property
    def _paths(self) -> dict[str, str]:
        parts, paths = linked_parts(self._source, "xl/_rels/workbook.bin.rels"), {}
        for kind, body in self._records("xl/workbook.bin"):
            if kind == _SHEET:
                link, end = _text(body, 8)
                paths[_text(body, end)[0]] = parts.get(link, "")
        return paths

    @cached_property
    def _percent_styles(self) -> set[int]:
        formats: dict[int, str] = {}
        styles: list[int] = []
        for kind, body in self._records("xl/styles.bin"):
            if kind == _FORMAT:
                formats[struct.unpack_from("<H", body)[0]] = _text(body, 2)[0]
            elif kind == _START_OF_CELL_STYLES:
                styles.clear()  # those before are named styles
            elif kind == _STYLE:
                styles.append(struct.unpack_from("<H", body, 2)[0])
        return percent_styles(styles, formats)

    def _records(self, part: str) -> Iterator[tuple[int, bytes]]:
        data, at = self._source.read_part(part), 0
        while at < len(data):
            kind, at = _number(data, at)
            size, at = _number(data, at)
            yield kind, data[at : at + size]
            at += size


def _number(data: bytes, at: int) -> tuple[int, int]:
    """A number of seven bits to the byte, the eighth saying that more follow; and where it ends."""
    if data[at] < 0x80:
        return data[at], at + 1
    higher, end = _number(data, at + 1)
    return data[at] & 0x7F | higher << 7, end


def _text(body: bytes, at: int) -> tuple[str, int]:
    """A text that starts with its length; and where it ends."""
    end = at + 4 + 2 * struct.unpack_from("<I", body, at)[0]
    return body[at + 4 : end].decode("utf-16-le", "replace"), end
