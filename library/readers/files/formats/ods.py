"""The surveys of the sheets of an OpenDocument workbook."""

from __future__ import annotations

from xml.parsers import expat

from ..grid import is_error
from ..markup import entities_refused
from ..source import Source
from .survey import OTHER_ERROR, Span, Survey

_CELLS = ("table:table-cell", "table:covered-table-cell")
_CONTENT = frozenset({"office:value-type", "office:value", "office:string-value", "table:formula"})


def survey_ods(source: Source) -> list[Survey]:
    """A survey of each sheet, in the workbook's order."""

    def refuse_entity(*_: object) -> None:
        raise entities_refused(source.label)

    walk, parser = _Walk(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = walk.start, walk.end
    parser.CharacterDataHandler, parser.EntityDeclHandler = walk.text, refuse_entity
    with source.archive() as archive, archive.open(source.part("content.xml")) as stream:
        parser.ParseFile(stream)
    return walk.surveys


class _Walk:
    """Follows the place in the document. A row or a cell is written once, with the number of times it is repeated."""

    def __init__(self) -> None:
        self.surveys: list[Survey] = []
        self._row = self._column = 0
        self._height = 1
        self._cell: dict[str, str] = {}
        self._shown = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self._cell, self._shown = attributes, ""
        elif tag == "text:p":
            self._shown = ""  # a comment's paragraphs come before the cell's own
        elif tag == "table:table-row":
            self._column, self._height = 0, int(attributes.get("table:number-rows-repeated", 1))
        elif tag == "table:table":
            self.surveys.append(Survey(attributes.get("table:name", "")))
            self._row = 0

    def text(self, text: str) -> None:
        self._shown += text

    def end(self, tag: str) -> None:
        if tag in _CELLS:
            width = int(self._cell.get("table:number-columns-repeated", 1))
            if not _CONTENT.isdisjoint(self._cell):
                is_percentage = self._cell.get("office:value-type") == "percentage"
                self.surveys[-1].add(Span(self._row, self._column, self._height, width), self._error(), is_percentage)
            self._column += width
        elif tag == "table:table-row":
            self._row += self._height

    def _error(self) -> str:
        """Programs store a failed formula as an empty text or as 0, and only some of them mark it."""
        is_marked = "error" in (self._cell.get("calcext:value-type"), self._cell.get("office:value-type"))
        if not is_marked and "table:formula" not in self._cell:
            return ""
        if is_error(shown := self._shown.strip()):
            return shown
        return OTHER_ERROR if is_marked else ""
