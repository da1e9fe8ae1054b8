"""The surveys of the sheets of an xls workbook. The records are those of Microsoft's specification MS-XLS."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from ..source import Source
from .compound import read_stream
from .survey import ERROR_TEXTS, OTHER_ERROR, Span, Survey, percent_styles

_FORMULA = 0x0006
_END = 0x000A
_PASSWORD = 0x002F
_SHEET = 0x0085
_SEVERAL_NUMBERS = 0x00BD
_STYLE = 0x00E0
_TRUTH_OR_ERROR = 0x0205
_FORMAT = 0x041E
_VALUES = {_FORMULA, _TRUTH_OR_ERROR, 0x00D6, 0x00FD, 0x0203, 0x0204, 0x027E}  # the others are texts and numbers
_EXCEL_97 = b"\x00\x06"  # from which a text says whether it is Unicode


def survey_xls(source: Source) -> list[Survey]:
    """A survey of each sheet, in the workbook's order."""
    with source.open() as file:
        stream = read_stream(file.read(), ("Workbook", "Book", "WORKBOOK", "BOOK"))
    is_modern = stream[4:6] == _EXCEL_97
    starts: list[tuple[str, int]] = []
    formats: dict[int, str] = {}
    styles: list[int] = []
    for kind, body in _records(stream, 0):
        if kind == _PASSWORD:
            raise ValueError("it is encrypted")
        if kind == _SHEET:
            starts.append((_text(body[7:], is_modern), struct.unpack_from("<I", body)[0]))
        elif kind == _FORMAT:
            formats[struct.unpack_from("<H", body)[0]] = _text(body[4 if is_modern else 3 :], is_modern)
        elif kind == _STYLE:
            styles.append(struct.unpack_from("<H", body, 2)[0])
    percent = percent_styles(styles, formats)
    return [_survey(name, _records(stream, start), percent) for name, start in starts]


def _survey(sheet: str, records: Iterator[tuple[int, bytes]], percent: set[int]) -> Survey:
    survey = Survey(sheet)
    for kind, body in records:
        if kind in _VALUES:
            row, column, style = struct.unpack_from("<3H", body)
            survey.add(Span(row, column), _error(kind, body), style in percent)
        elif kind == _SEVERAL_NUMBERS:
            row, first = struct.unpack_from("<2H", body)
            for column, (style, _) in enumerate(struct.iter_unpack("<HI", body[4:-2]), first):
                survey.add(Span(row, column), "", style in percent)
    return survey


def _error(kind: int, body: bytes) -> str:
    if kind == _TRUTH_OR_ERROR and body[7]:
        return ERROR_TEXTS.get(body[6], OTHER_ERROR)
    # A formula's result is a float, unless it ends in two full bytes. Its first byte then tells what it is.
    if kind == _FORMULA and body[12:14] == b"\xff\xff" and body[6] == 2:
        return ERROR_TEXTS.get(body[8], OTHER_ERROR)
    return ""


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<2H", stream, at)
        if kind == _END:
            return
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _text(body: bytes, is_modern: bool) -> str:
    if not is_modern:
        return body.decode("latin-1")
    is_unicode = body[:1] == b"\x01"
    return body[1:].decode("utf-16-le" if is_unicode else "latin-1", "replace")
