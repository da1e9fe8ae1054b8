"""Tables whose cells keep their numbers, so that one table serves both the page and the workbook."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from . import formats
from .formats import is_number

# Widths in characters: of a phone or half a page, the same in smaller type, and of a whole page.
_NARROW, _SNUG, _PAGE = 44, 47, 92
WRAPPED, _PADDING = 14, 2


@dataclass(frozen=True)
class Style:
    show: Callable[[Any], str]
    excel: str = "General"
    kind: Literal["number", "correlation", "text", "code"] = "number"
    places: int | None = None

    def rounded(self, value: float | None) -> float | None:
        """The value as it is printed. Charts use it where rounding noise would otherwise look like a change."""
        return round(value, self.places) if is_number(value) and self.places is not None else value


def _excel_decimals(places: int) -> str:
    return "." + "0" * places if places else ""


def fixed(places: int, *, signed: bool = False) -> Style:
    return Style(partial(formats.fixed, places=places, signed=signed), f"#,##0{_excel_decimals(places)}", places=places)


def percent(places: int, *, signed: bool = False) -> Style:
    return Style(partial(formats.percent, places=places, signed=signed), f"0{_excel_decimals(places)}%")


def money(*sizes: object, digits: int = 6, signed: bool = False) -> Style:
    """Amounts rounded alike, to suit the largest of `sizes`."""
    size = formats.largest(sizes)
    if size >= formats.LARGEST or 0 < size < formats.SMALLEST:
        return SCIENTIFIC
    return fixed(formats.decimals(size, digits), signed=signed)


def rough_money(size: float) -> Style:
    """For estimates: four significant digits of `size`, even where that rounds away thousands."""
    style = money(size, digits=4)
    if not 1e4 <= size < formats.LARGEST:
        return style
    places = 3 - math.floor(math.log10(size))
    return replace(style, show=lambda value: style.show(value and round(value, places)), places=places)


TEXT = Style(formats.setting, kind="text")
CODE = Style(formats.setting, kind="code")
PLAIN = Style(formats.plain)
COUNT = fixed(0)
LEVEL = Style(formats.percent, "0.0##%")
CHANCE = Style(formats.probability, "0.0000%")
SCIENTIFIC = Style(formats.scientific, "0.00000E+00")
ERROR = Style(partial(formats.scientific, digits=2), "0.0E+00")
CORRELATION = replace(fixed(3), kind="correlation")
DAY = Style(formats.day, "yyyy-mm-dd", "text")


@dataclass(frozen=True)
class Cell:
    value: Any
    style: Style = TEXT
    link: str = ""

    @property
    def text(self) -> str:
        return self.style.show(self.value)

    @property
    def width(self) -> int:
        text = self.text
        if self.style.kind == "text":
            return max(_longest_word(text), min(len(text) // 2, 2 * WRAPPED))
        return min(len(text), 2 * WRAPPED) if self.style.kind == "code" else len(text)

    @property
    def shade(self) -> str:
        """The background of a correlation: blue if positive, orange if negative."""
        if self.style.kind != "correlation" or not is_number(self.value):
            return ""
        return f"rgb({'0 114 178' if self.value > 0 else '213 94 0'} / {28 * abs(self.value):.0f}%)"


@dataclass(frozen=True)
class Column:
    """`code` is that of a reporting template, which the workbook shows under the title."""

    title: str
    cells: Sequence[Cell]
    code: str = ""

    @property
    def is_numeric(self) -> bool:
        return any(cell.style.kind in ("number", "correlation") for cell in self.cells)

    @property
    def width(self) -> int:
        """The characters it needs: text wraps, and numbers do not."""
        return max([_longest_word(self.title), *(cell.width for cell in self.cells)]) + _PADDING


def _longest_word(text: str) -> int:
    return min(max(map(len, text.split()), default=0), WRAPPED)


def column(title: str, values: Iterable[Any], style: Style = TEXT) -> Column:
    return Column(title, [Cell(value, style) for value in values])


def amounts(title: str, values: Iterable[Any], *sizes: object, signed: bool = False) -> Column:
    """A column of money, rounded to suit its largest entry or any larger of `sizes`."""
    entries = list(values)
    return column(title, entries, money(*entries, *sizes, signed=signed))


@dataclass(frozen=True)
class Table:
    """The first column names the rows. With `totalled`, the last row is a result of those above it."""

    title: str
    columns: Sequence[Column]
    note: str = ""
    totalled: bool = False

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(each.cells for each in self.columns), strict=True))

    @property
    def has_header(self) -> bool:
        return any(each.title for each in self.columns)

    @property
    def has_codes(self) -> bool:
        return any(each.code for each in self.columns)

    @property
    def fit(self) -> Literal["narrow", "snug", "wide"]:
        """Whether it fits a phone or half a page: easily, in smaller type, or not at all."""
        width, count = sum(each.width for each in self.columns), len(self.columns)
        return "narrow" if count <= 2 or width <= _NARROW else "snug" if width - count <= _SNUG else "wide"

    def abridged(self, most_rows: int, most_columns: int = 13, *, spread: bool = False) -> Table:
        """What a page has room for: the first rows, or rows evenly `spread`, and always the last of a total."""
        count, cuts = len(self.columns[0].cells), []
        kept: Sequence[int] = range(count)
        if count > most_rows:
            step = next((step for step in (2, 5, 10, 20, 50) if count <= step * most_rows), count // most_rows + 1)
            kept = (
                sorted({0, *range(count - 1, 0, -step)})
                if spread
                else [*range(most_rows), *[count - 1] * self.totalled]
            )
            cuts.append(f"{len(kept)} of {count:,} rows")
        if len(self.columns) > most_columns:
            cuts.append(f"{most_columns} of {len(self.columns):,} columns")
        columns = [Column(each.title, [each.cells[row] for row in kept]) for each in self.columns[:most_columns]]
        note = f"{self.note} Showing {' and '.join(cuts)}; the workbook has them all." if cuts else self.note
        return replace(self, columns=columns, note=note.strip())

    def split(self) -> list[Table]:
        """Tables that each fit across a page, all starting with the first column."""
        first, *others = self.columns
        groups = [[first]]
        for each in others:
            too_wide = sum(member.width for member in groups[-1]) + each.width > _PAGE
            if too_wide and each.is_numeric and len(groups[-1]) > 1:
                groups.append([first])
            groups[-1].append(each)
        return [
            replace(
                self,
                title=self.title if group is groups[0] else f"{self.title} (continued)",
                columns=group,
                note=self.note if group is groups[-1] else "",
            )
            for group in groups
        ]


def table(title: str, *columns: Column, note: str = "", totalled: bool = False) -> Table | None:
    """A table without its empty columns, or nothing if it has no rows."""
    first, *others = columns
    filled = [each for each in others if any(cell.value not in (None, "", []) for cell in each.cells)]
    return Table(title, [first, *filled], note, totalled) if first.cells else None


def facts(title: str, *rows: tuple[str, Any, Style], note: str = "", totalled: bool = False) -> Table | None:
    """Labelled values, without those that the run lacks."""
    known = [row for row in rows if row[1] not in (None, "")]
    values = Column("", [Cell(value, style) for _, value, style in known])
    return table(title, column("", [row[0] for row in known]), values, note=note, totalled=totalled)
