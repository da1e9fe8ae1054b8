"""Finding the columns of rates in a grid: ages down or across, in blocks side by side or in long form."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...words import column_letters, mentions, names_total, squeezed
from ..files.dates import looks_like_date
from ..files.grid import Grid, is_missing
from ..files.headers import Header, check_header, read_header, title_of
from ..files.numbers import looks_numeric

_AGE_WORDS = "age ages alder alter leeftijd edad eta idade wiek ika vek attage"
_AGE_NAMES = ("x", "y", "xy", "anb", "alb")
_DURATION_WORDS = "duration policy_year year dur"
_YEAR_NAMES = ("year", "calendaryear", "period", "cohort", "jahr", "ar", "aar", "annee", "jaar", "time", "timeperiod")
_HEAD_ROWS = 60
_AGE = re.compile(
    r"(?:age |y_?)?(?P<under>under |less than |lt|< ?)?(?:<= ?|≤ ?|(?P<over>>= ?|≥ ?|ge))?(?P<age>\d{1,3})(?:[.,]0*)?"
    r"(?: ?(?:[-\u2013]|to) ?\d{1,3})?(?: ?(?:years?|yrs?|år|jahre?|ans?|jaar))?"
    r"(?P<open> ?\+| (?:and|or|&) (?:over|older|above|more))?"
)
_YEARS = re.compile(r"((?:1[6-9]|2[0-4])\d\d)(?:\.0|\+| and (?:after|later)|[-\u2013](\d{4}))?")

Place = tuple[int, int]


@dataclass(frozen=True)
class Column:
    """One run of values: its labels, the calendar years that it is for, and the places of its ages and values."""

    labels: tuple[str, ...]
    years: range | None
    age_places: Sequence[Place]
    places: Sequence[Place]
    letter: str
    age_label: str

    @property
    def name(self) -> str:
        return " / ".join(self.labels)

    @property
    def own(self) -> str:
        return self.labels[-1] if self.labels else ""


@dataclass(frozen=True)
class Layout:
    header: Header
    columns: list[Column]


def read_age(text: str) -> tuple[int, bool] | None:
    """The age in `65`, `65-66`, `<= 20`, `Under 1` or `110+`, and whether it stands for all later ages too."""
    match = _AGE.fullmatch(f"{float(text):g}" if re.fullmatch(r"\d(\.\d*)?[eE]\+?0+[012]", text) else text.lower())
    return match and (int(match["age"]) - bool(match["under"]), bool(match["open"] or match["over"]))


def _years(text: str) -> range | None:
    match = _YEARS.fullmatch(text)
    return match and range(int(match[1]), int(match[2] or match[1]) + 1)


def _names_age(text: str, by: str = "age") -> bool:
    if not text or len(text) > 40 or read_age(text):
        return False
    if by == "duration":
        return mentions(text, _DURATION_WORDS)
    return squeezed(re.sub(r" ?\+ ?\d+$", "", text)) in _AGE_NAMES or (
        mentions(text, _AGE_WORDS) and not mentions(text, "rate rates q qx shift")
    )


def names_ages(grid: Grid) -> bool:
    """Whether a header says that the file is by age, as no curve is."""
    return any(
        len(text) < 20 and mentions(text, f"{_AGE_WORDS} qx") and sum(map(bool, row)) > 1
        for row in grid.head(30)
        for text in row[:30]
    )


def _counts_up(texts: Sequence[str]) -> bool:
    ages = [age[0] for age in map(read_age, texts) if age]
    steps = {later - earlier for earlier, later in itertools.pairwise(ages)}
    return len(ages) == len(texts) and steps in ({1}, {-1})


def find_columns(grid: Grid, header_row: int | None = None, by: str = "age") -> Layout | None:
    stated = None if header_row is None else grid.index_of_row(header_row)
    rows = range(min(_HEAD_ROWS, grid.rows.size)) if stated is None else [stated]
    layout = _across(grid, rows, by) or _named_down(grid, rows, stated, by) or _unnamed_down(grid, rows, stated)
    return layout if layout and layout.columns else None


def _named_down(grid: Grid, rows: Sequence[int], stated: int | None, by: str) -> Layout | None:
    cells = grid.cells
    for row in rows:
        named = [column for column, text in enumerate(cells[row]) if _names_age(text, by)]
        # A title may speak of ages too, but stands alone in its row.
        alone = sum(map(bool, cells[row])) == 1 and len(max(cells[row], key=len)) > 12
        for first in range(row + 1, min(row + 5, len(cells))) if named and not alone else ():
            if any(read_age(cells[first][column]) for column in named):
                below = range(row, first)
                axes = [i for i in range(len(cells[row])) if any(_names_age(cells[j][i], by) for j in below)]
                axes = [i for i in axes if any(read_age(line[i]) for line in cells[first:])]
                # `y` is the age of a woman only if it counts up, and else a value.
                axes = [i for i in axes if i == axes[0] or len(cells[row][i]) > 1 or _is_axis(cells, first, i)]
                return _down(grid, first, axes, stated, by)
    return None


def _is_axis(cells: list[list[str]], first: int, column: int) -> bool:
    return _counts_up([line[column] for line in cells[first : first + 3]])


def _unnamed_down(grid: Grid, rows: Sequence[int], stated: int | None) -> Layout | None:
    cells = grid.cells
    for first in rows if stated is None else range(stated + 1, min(stated + 5, len(cells))):
        axis = next(column for column, text in enumerate(cells[first]) if text)
        # Another name over the column says that it is not of ages, unless the user points at that header.
        unnamed = first == 0 or stated is not None or not cells[first - 1][axis] or sum(map(bool, cells[first - 1])) < 2
        if _is_axis(cells, first, axis):
            return _down(grid, first, [axis], stated, "age") if unnamed else None
    return None


def _age_rows(grid: Grid, first: int, axis: int, block: range, stated: int | None, by: str) -> list[int]:
    """The rows that have an age. Others may only be footnotes, totals or a header that a new page repeats."""
    rows: list[int] = []
    seen: set[str] = set()
    heading = None
    for row in range(first, grid.rows.size):
        line = grid.cells[row]
        if read_age(line[axis]):
            if heading is not None and line[axis] in seen:
                if stated is not None:
                    break
                numbers = (int(grid.rows[first - 1]), int(grid.rows[heading]))
                raise grid.question("a second table starts here", {"header_row": numbers}, "", heading)
            rows.append(row)
            seen.add(line[axis])
            heading = None
        elif _names_age(line[axis], by) or line == grid.cells[first - 1]:
            heading = row
        elif looks_numeric(line[axis]) or any(looks_numeric(line[column]) for column in block):
            if names_total(line):
                continue
            # Numbers well under the last age belong to something else.
            if (rows and grid.rows[row] == grid.rows[rows[-1]] + 1 == grid.rows[row - 1] + 1) or any(
                read_age(later[axis]) for later in grid.cells[row + 1 : row + 2]
            ):
                problem = f"'{line[axis][:40]}' is not a whole age" if line[axis] else "the row has values but no age"
                raise grid.error(problem, "Give one row for each whole age.", row, axis)
    return rows


def _roles(
    lines: list[list[str]], header: Header, axis: int, columns: list[int]
) -> tuple[int | None, list[int], list[int]]:
    """The column of calendar years, those that tell tables apart where ages repeat, and those of values."""
    texts = {column: {line[column] for line in lines} for column in columns}
    named = (column for column in columns if squeezed(header.own(column)) in _YEAR_NAMES)
    year = next((column for column in named if all(map(_years, texts[column]))), None)
    others = [column for column in columns if column != year]

    def distinct(*keys: int) -> int:
        return len({tuple(line[key] for key in (axis, axis if year is None else year, *keys)) for line in lines})

    tags: list[int] = []
    told, ages = distinct(), len({line[axis] for line in lines})
    for column in sorted(others, key=lambda column: len(texts[column])):
        few = told < len(lines) and len(texts[column]) * ages <= 2 * len(lines)
        if (
            few
            and all(text.isdecimal() or not looks_numeric(text) for text in texts[column])
            and distinct(*tags, column) > told
        ):
            tags.append(column)
            told = distinct(*tags)
    samples = {column: [line[column] for line in lines[:500] if not is_missing(line[column])] for column in others}
    values = [i for i in others if i not in tags and 2 * sum(map(looks_numeric, samples[i])) >= max(len(samples[i]), 1)]
    return year, sorted(tags), values


def _down(grid: Grid, first: int, axes: list[int], stated: int | None, by: str) -> Layout:
    cells = grid.cells
    header = read_header(grid, first, stated)
    columns = []
    for number, (axis, end) in enumerate(zip(axes, [*axes[1:], len(grid.columns)], strict=True)):
        block = range(axis + 1, end)
        rows = _age_rows(grid, first, axis, block, stated, by)
        if header.row is not None:
            grid.check_widths(header.row, rows)
        before = [column for column in range(0 if number else axis) if header.own(column)]
        year, tags, values = _roles([cells[row] for row in rows], header, axis, [*before, *block])
        groups: dict[tuple[str, ...], list[int]] = {}
        for row in rows:
            labels = (
                f"{header.own(i)} {cells[row][i]}" if looks_numeric(cells[row][i]) else cells[row][i] for i in tags
            )
            groups.setdefault(("" if year is None else cells[row][year], *labels), []).append(row)
        for (period, *tag), members in groups.items():
            age_places = [(row, axis) for row in members]
            for column in values:
                check_header(grid, header, column)
                own = header.labels[column]
                years = _years(period or header.own(column))
                own = own[:-1] if years and not period else own
                places = [(row, column) for row in members]
                columns.append(
                    Column((*tag, *own), years, age_places, places, column_letters(column), header.own(axis))
                )
    return Layout(header, columns)


def _across(grid: Grid, rows: Sequence[int], by: str) -> Layout | None:
    """Ages along a row, which counts up for longer than any select period, or whose first column is no age."""
    cells = grid.cells
    for row in rows:
        ages = [column for column, text in enumerate(cells[row]) if text and read_age(text)]
        if len(ages) < 3 or row + 1 == len(cells) or not _counts_up([cells[row][column] for column in ages]):
            continue
        sides = range(ages[0])
        if any(read_age(line[column]) for line in cells[row + 1 : row + 3] for column in sides):
            return None
        dated = any(looks_like_date(cells[row + 1][column]) for column in sides)
        if (dated or len(ages) < 60) and not any(_names_age(cells[row][column], by) for column in sides):
            return None
        columns = []
        for index in range(row + 1, len(cells)):
            texts = [cells[index][column] for column in sides if cells[index][column]]
            if any(looks_numeric(cells[index][column]) for column in ages):
                years = next(filter(None, map(_years, texts)), None)
                labels = tuple(text for text in texts if not _years(text))
                places = [[(line, column) for column in ages] for line in (row, index)]
                columns.append(Column(labels, years, places[0], places[1], "", "age"))
        return Layout(Header([], title_of(cells[:row]), row), columns)
    return None
