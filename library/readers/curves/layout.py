"""Finding the curves in a grid, with maturities down or across."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...words import mentions, names_total, squeezed
from ..files.dates import looks_like_date
from ..files.grid import Grid, is_missing
from ..files.headers import Header, read_header, title_of
from ..files.numbers import looks_numeric
from .tenors import coded_tenor, stated_time_unit, tenor_years

MATURITY_WORDS = (
    "maturity maturities mat tenor tenors term terms ttm lobetid loebetid loptid laufzeit restlaufzeit maturite "
    "echeance looptijd plazo scadenza redemption expiry"
)
_TIME_WORDS = "t n time duration period horizon"
_DATE_WORDS = "date dato datum fecha"
_HEAD_ROWS = 60
ECB_TENORS = "DATA_TYPE_FM"


@dataclass(frozen=True)
class Series:
    """One curve: its labels, the text of its date, and the rows and columns of its values."""

    labels: tuple[str, ...]
    date: str
    rows: Sequence[int]
    columns: Sequence[int]

    @property
    def name(self) -> str:
        return " / ".join(self.labels)

    @property
    def places(self) -> list[tuple[int, int]]:
        return list(itertools.product(self.rows, self.columns))


@dataclass(frozen=True)
class Layout:
    """The maturities are in the row `axis` if `across`, and else in that column. `label` is their header."""

    across: bool
    axis: int
    label: str
    header: Header
    series: list[Series]

    def maturity_places(self, series: Series) -> list[tuple[int, int]]:
        return [(self.axis, column) if self.across else (row, self.axis) for row, column in series.places]


def _is_maturity(text: str) -> bool:
    return looks_numeric(text) or tenor_years(text) is not None


def _names_maturity(text: str) -> int:
    """2 for a header that surely names maturities, 1 for one that may."""
    of_values = mentions(text, "yield rate rates ytm price spot structure")
    if len(text) > 50 or _is_maturity(text) or is_missing(text) or of_values or (coded_tenor(text) and " " not in text):
        return 0
    return 2 if mentions(text, MATURITY_WORDS) else int(mentions(text, _TIME_WORDS) or bool(stated_time_unit(text)))


def _plain(texts: Sequence[str]) -> list[float]:
    try:
        return [float(text.replace(",", ".")) for text in texts]
    except ValueError:
        return []


def _whole_months(texts: Sequence[str]) -> bool:
    """Maturities that no header names must be this round, or a column of rates could pass for them."""
    months = [12 * value for value in _plain(texts) if math.isfinite(12 * value)]
    return bool(months) and max(months) > 0.9 and all(abs(month - round(month)) < 0.05 for month in months)


def _rising(texts: Sequence[str]) -> bool:
    values = _plain(texts)
    return (
        len(values) > 1 and 0 <= values[0] < values[-1] < math.inf and all(a < b for a, b in itertools.pairwise(values))
    )


def find_layout(grid: Grid, header_row: int | None = None) -> Layout | None:
    stated = None if header_row is None else grid.index_of_row(header_row)
    rows = range(min(_HEAD_ROWS, grid.rows.size)) if stated is None else [stated]
    layout = _ecb_export(grid) or _named_down(grid, rows, stated) or _across(grid, rows) or _coded_across(grid, rows)
    layout = layout or _unnamed_down(grid, stated)
    return layout if layout and layout.series else None


def _ecb_export(grid: Grid) -> Layout | None:
    """The European Central Bank's long form, with a row for each date and code such as SR_10Y."""
    names, *lines = grid.cells or [[]]
    if not {ECB_TENORS, "TIME_PERIOD", "OBS_VALUE"} <= set(names):
        return None
    axis, date, value = map(names.index, (ECB_TENORS, "TIME_PERIOD", "OBS_VALUE"))
    issuers = [column for column, name in enumerate(names) if name == "INSTRUMENT_FM"]
    codes = {code: coded_tenor(code) for code in {line[axis] for line in lines}}
    groups: dict[tuple[str, ...], list[int]] = {}
    for row, line in enumerate(lines, 1):
        if code := codes[line[axis]]:
            groups.setdefault((line[date], *(line[column] for column in issuers), code[0]), []).append(row)
    series = [Series(tuple(labels), day, rows, [value]) for (day, *labels), rows in groups.items()]
    return Layout(False, axis, ECB_TENORS, read_header(grid, 1, 0), series)


def _named_down(grid: Grid, rows: Sequence[int], stated: int | None) -> Layout | None:
    cells = grid.cells
    found = []
    for row in rows:
        for column, text in enumerate(cells[row][:30]):
            if not (sureness := text and _names_maturity(text)):
                continue
            # A second header row, of units say, may lie between.
            for first in range(row + 1, min(row + 3, len(cells))):
                below = cells[first][column]
                dated = sureness == 2 and looks_like_date(below) and not _names_tenors(cells[first - 1])
                if re.fullmatch(r"(19|20)\d\d", below) and _names_tenors(cells[row]):
                    break
                # The first maturity may lack its value.
                beside = (text for line in cells[first : first + 5] for text in line[:column] + line[column + 1 :])
                if (_is_maturity(below) or dated) and any(map(looks_numeric, beside)):
                    found.append((first, -sureness, stated_time_unit(text) != "years", column))
                    break
    return _down(grid, min(found)[0], min(found)[3], stated) if found else None


def _names_tenors(row: list[str]) -> bool:
    return sum(map(_is_maturity, row)) > 1


def _unnamed_down(grid: Grid, stated: int | None) -> Layout | None:
    cells = grid.cells
    for row in range(0 if stated is None else stated + 1, min(len(cells), (stated or 0) + _HEAD_ROWS)):
        columns = [column for column, text in enumerate(cells[row]) if _is_maturity(text)]
        if len(columns) < 2:
            continue
        for column in sorted(columns, key=lambda column: tenor_years(cells[row][column]) is None):
            texts = [line[column] for line in cells[row : row + 4] if _is_maturity(line[column])]
            if texts[0] == "0" and len(columns) > 2 and row > 0 and not cells[row - 1][column]:
                return None  # row numbers, or maturities from 0
            ordered = _rising(texts) or _rising(texts[::-1]) or len(texts) == 1
            if not looks_numeric(texts[0]) or (ordered and _whole_months(texts)):
                # A first maturity without its value is not a header.
                above = row > 0 and stated is None and _is_maturity(cells[row - 1][column])
                return _down(grid, row - above, column, stated)
        return None
    return None


def _down(grid: Grid, first: int, axis: int, stated: int | None) -> Layout:
    cells = grid.cells
    header = read_header(grid, first, stated)
    rows = [row for row in range(first, len(cells)) if not _is_aside(cells[row], axis, cells[header.row or 0], row)]
    dates, tags, values = [], [], []
    for column in range(len(grid.columns)):
        sample = [text for row in rows[:200] if not is_missing(text := cells[row][column])]
        own = header.own(column)
        if column == axis or not sample or (not own and sample == list(map(str, range(len(sample))))):
            continue
        if all(map(looks_like_date, sample)) or mentions(own, _DATE_WORDS):
            # Dates that differ in every row are those of the maturities.
            dates += [column] if len(set(sample)) < len(sample) or len(rows) == 1 else []
        elif sum(map(looks_numeric, sample)) * 2 < len(sample):
            tags += [column] if len({cells[row][column] for row in rows}) * 2 <= len(rows) else []
        elif not (_names_maturity(own) == 2 or squeezed(own) in ("years", "months", "days")):
            values.append(column)
    if len({(cells[row][axis], *(cells[row][column] for column in dates[:1])) for row in rows}) == len(rows):
        tags = []
    groups: dict[tuple[str, ...], list[int]] = {}
    for row in rows:
        groups.setdefault((cells[row][dates[0]] if dates else "", *(cells[row][tag] for tag in tags)), []).append(row)
    series = []
    for (date, *tag), members in groups.items():
        for column in values:
            labels = header.labels[column] or (header.name(column),)
            dated = not date and looks_like_date(labels[-1])
            series.append(
                Series((*tag, *labels[: len(labels) - dated]), labels[-1] if dated else date, members, [column])
            )
    return Layout(False, axis, " ".join(header.labels[axis]), header, series)


def _is_aside(line: list[str], axis: int, header: list[str], row: int) -> bool:
    """A footnote, a total or a repeated header. Any other row must be readable."""
    if _is_maturity(line[axis]) and (row == 0 or line != header):
        return False
    return line == header or names_total(line) or not any(map(looks_numeric, line))


def _across(grid: Grid, rows: Sequence[int]) -> Layout | None:
    cells = grid.cells
    for row in rows:
        columns = _maturity_columns(cells, row)
        if not columns:
            continue
        # The Bank of England gives its short maturities in months, and under them in years.
        below = cells[row + 1][: columns[0]]
        if (
            any(map(_names_maturity, below))
            and not any(map(looks_like_date, below))
            and _maturity_columns(cells, row + 1)
        ):
            continue
        sides = [column for column in range(len(grid.columns)) if not columns[0] <= column <= columns[-1]]
        sides = [column for column in sides if column < columns[0] or mentions(cells[row][column], _DATE_WORDS)]
        return _rows_of_curves(cells, row, sides, {(): columns})
    return None


def _coded_across(grid: Grid, rows: Sequence[int]) -> Layout | None:
    """Headers that join the name of a curve to a tenor, perhaps for several curves side by side."""
    for row in rows:
        codes = {column: code for column, text in enumerate(grid.cells[row]) if (code := coded_tenor(text))}
        families = {(name,): [i for i, code in codes.items() if code[0] == name] for name, _ in codes.values()}
        if families := {name: columns for name, columns in families.items() if len(columns) > 1}:
            below = grid.cells[min(row + 1, grid.rows.size - 1)]
            sides = [
                i for i in range(min(codes)) if mentions(grid.cells[row][i], _DATE_WORDS) or not _is_value(below[i])
            ]
            return _rows_of_curves(grid.cells, row, sides, families)
    return None


def _is_value(text: str) -> bool:
    return (looks_numeric(text) and not looks_like_date(text)) or is_missing(text)


def _rows_of_curves(cells: list[list[str]], row: int, sides: list[int], families: Mapping[Any, list[int]]) -> Layout:
    """A curve in each row under `row`, for each family of columns. The `sides` hold its date and labels."""
    dated = {column for column in sides if mentions(cells[row][column], _DATE_WORDS)}
    series = []
    for index in range(row + 1, len(cells)):
        texts = {column: cells[index][column] for column in sides if cells[index][column]}
        date = next((text for column, text in texts.items() if column in dated or looks_like_date(text)), "")
        labels = [text for i, text in texts.items() if text != date and (cells[row][i] or not text.isdecimal())]
        for family, columns in families.items():
            if cells[index] != cells[row] and any(looks_numeric(cells[index][column]) for column in columns):
                series.append(Series((*labels, *family), date, [index], columns))
    label = " ".join(cells[row][column] for column in sides).strip()
    return Layout(True, row, label, Header([], title_of(cells[:row]), row), series)


def _maturity_columns(cells: list[list[str]], row: int) -> list[int]:
    """The columns of a row of maturities, with any unreadable ones between them; none if it is not such a row."""
    line = cells[row]
    if row + 1 == len(cells):
        return []
    tenors = [column for column, text in enumerate(line) if tenor_years(text) is not None]
    if len(tenors) > 1:
        near = [column for column in (tenors[0] - 1, tenors[-1] + 1) if 0 <= column < len(line)]
        tenors += [column for column in near if line[column][:1].isdecimal() and len(line[column]) < 12]
        return [column for column in range(min(tenors), max(tenors) + 1) if line[column]]
    plain = [column for column, text in enumerate(line) if looks_numeric(text)]
    if tenors or not _rising([line[column] for column in plain]) or any(map(looks_like_date, line)):
        return []
    texts = [line[column] for column in plain]
    named = any(_names_maturity(text) or mentions(text, _DATE_WORDS) for text in line[: plain[0]])
    # A row of calendar years, or of other data, can rise too.
    if _plain(texts)[0] >= 1800 or not (named or _whole_months(texts)):
        return []
    if any(line[: plain[0]] + cells[row + 1][: plain[0]]):
        labelled = any(text and tenor_years(text) is None for text in cells[row + 1][: plain[0]])
        return [column for column in range(plain[0], plain[-1] + 1) if line[column]] if labelled else []
    return plain if row + 2 == len(cells) and len(plain) > 3 and not row else []
