"""The survey of a sheet of an xlsx or xlsm workbook, by patterns in its XML: a parser would double the reading time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property

from ....words import column_index, column_letters
from ..markup import archived_xml
from ..source import Source
from .survey import OTHER_ERROR, Span, Survey, percent_styles

_PIECE_BYTES = 2**22

# These hold for cells that start as Excel starts them, with <c r="B4". Others are first written in that way.
_VALUE = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')
_STYLED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*? s="(\d+)"')
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*? t="e"[^>/]*>(.*?)</(?:\w+:)?c>', re.DOTALL)
_ERROR_TEXT = re.compile(rb"v>(#[^<]+)<")
_UNUSUAL_CELL = re.compile(rb"""<(?:\w+:c[\s>/]|c(?=[\s>/])(?! r="[A-Z]+\d+"(?: \w+="[^"]*")* ?/?>))""")
_ROW_OR_CELL = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s>/])([^>]*?)(/?)>")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)["']""")


class Xlsx:
    """The sheets of one workbook."""

    def __init__(self, source: Source) -> None:
        self._source = source

    def survey(self, sheet: str) -> Survey:
        """All but the percentages, which are seldom needed."""
        survey = Survey(sheet)
        for piece in self._pieces(sheet):
            if cells := _VALUE.findall(piece):
                columns, rows = {cell[0] for cell in cells}, {cell[1] for cell in cells}
                survey.width = max(survey.width, *(column_index(letters.decode()) + 1 for letters in columns))
                survey.height = max(survey.height, *map(int, rows))
                survey.written += len(cells)
            if b' t="e"' in piece:
                for letters, row, content in _ERROR.findall(piece):
                    text = _ERROR_TEXT.search(content)
                    survey.errors[_span(letters, row)] = text[1].decode() if text else OTHER_ERROR
        return survey

    def percentages(self, sheet: str) -> list[Span]:
        """The cells that show 0.03 as 3%."""
        styles = archived_xml(self._source, "xl/styles.xml")
        percent = percent_styles(
            (int(style.get("numFmtId", 0)) for style in styles.iterfind("cellXfs/xf")),
            {int(own.get("numFmtId", 0)): own.get("formatCode", "") for own in styles.iterfind("numFmts/numFmt")},
        )
        if not percent:
            return []
        cells = (cell for piece in self._pieces(sheet) for cell in _STYLED.findall(piece))
        return [_span(letters, row) for letters, row, style in cells if int(style) in percent]

    @cached_property
    def _paths(self) -> dict[str, str]:
        parts = linked_parts(self._source, "xl/_rels/workbook.xml.rels")
        return {
            _spaced(sheet.get("name", "")): parts.get(value, "")
            for sheet in archived_xml(self._source, "xl/workbook.xml").iter("sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }

    def _pieces(self, sheet: str) -> Iterator[bytes]:
        """The sheet's XML, some whole rows at a time, with every cell in its usual form."""
        part = self._source.part(self._paths[_spaced(sheet)])
        cursor, rest = _Cursor(), b""
        with self._source.archive() as archive, archive.open(part) as stream:
            while block := stream.read(_PIECE_BYTES):
                rows, end, rest = (rest + block).rpartition(b"row>")
                yield cursor.usual(rows + end)
        yield cursor.usual(rest)


def linked_parts(source: Source, links: str) -> dict[str, str]:
    """The files in the archive that the workbook refers to, by the ids of its links."""
    return {
        link.get("Id", ""): "xl/" + link.get("Target", "").removeprefix("/").removeprefix("xl/")
        for link in archived_xml(source, links)
    }


def _spaced(name: str) -> str:
    """Parsers differ on whether a tab or a line break in a sheet's name is a space."""
    return re.sub(r"[\t\r\n]", " ", name)


def _span(letters: bytes, row: bytes) -> Span:
    return Span(int(row) - 1, column_index(letters.decode()))


class _Cursor:
    """Follows the place in a sheet: a row or a cell that does not state its own comes after the one before."""

    def __init__(self) -> None:
        self._row = 0
        self._column = 0

    def usual(self, piece: bytes) -> bytes:
        if _UNUSUAL_CELL.search(piece):
            return _ROW_OR_CELL.sub(self._rewritten, piece)
        if last := _VALUE.search(piece, piece.rfind(b"<row")):
            self._row = int(last[2])
        return piece

    def _rewritten(self, tag: re.Match[bytes]) -> bytes:
        name, attributes, closing = tag[1], dict(_ATTRIBUTE.findall(tag[2])), tag[3]
        if name == b"row":
            self._row, self._column = int(attributes.get(b"r", self._row + 1)), 0
            return tag[0]
        place = attributes.get(b"r", b"").upper() or f"{column_letters(self._column)}{self._row}".encode()
        self._column = column_index(place.decode().rstrip("0123456789")) + 1
        return b'<c r="%b" s="%b" t="%b"%b>' % (place, attributes.get(b"s", b"0"), attributes.get(b"t", b"n"), closing)
