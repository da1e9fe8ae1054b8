"""Curves whose maturities run along a row, with a row of values for each date or name."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from ...words import listed, mentions, squeezed
from ..files.grid import Grid, is_error, is_missing
from ..files.headers import Header, title_of
from ..files.named_cells import head_rows, named_column, named_columns, named_row
from ..files.numbers import looks_numeric
from .dates import is_date, names_dates, one_date_column
from .keys import CurveKeys
from .series import Axis, Series, families, filled_forward
from .signs import CONVENTION_WORDS, bunched, is_maturity, names_maturities, plain_numbers, rising, whole_months
from .tenors import PER_YEAR, find_tenor, tenor_years

Cells = list[list[str]]

# Rows of units, sources and codes can lie between the maturities and the first values.
_SAMPLED_ROWS = 30
_FIRST_CALENDAR_YEAR = 1800
_LONGEST_TENOR = 12
_LONGEST_TITLE = 2000
_SOLE_NUMBER = re.compile(r"\D*(\d+(?:[.,]\d+)?)\D*")


@dataclass(frozen=True)
class _Group:
    """The columns of one curve. `left_out` are those that look as if they belonged, and `years` come from keys."""

    labels: tuple[str, ...]
    columns: list[int]
    left_out: Sequence[int] = ()
    years: dict[int, float] = field(default_factory=dict)


def curves_across(grid: Grid, keys: CurveKeys) -> list[Series]:
    """The curves under the row of maturities that the keys name, or else under the first that is found."""
    if isinstance(keys.maturities, dict):
        return _blocks(grid, keys, *_listed_columns(grid, keys, keys.maturities))
    if isinstance(keys.maturities, int):
        row = named_row(grid, "maturities", keys.maturities)
        return _blocks(grid, keys, row, _stated_row(grid, keys, row))
    finders: tuple[Callable[[Cells, int], list[_Group]], ...] = (_bare_row, _worded_row)
    for finder, row in itertools.product(finders, head_rows(grid, keys.header_row)):
        if (groups := finder(grid.cells, row)) and (found := _blocks(grid, keys, row, groups)):
            return found
    return []


def _listed_columns(grid: Grid, keys: CurveKeys, maturities: dict[str, float | str]) -> tuple[int, list[_Group]]:
    """The header and the columns of a table such as `maturities = { short = 1, long = "30Y" }`."""
    if all(isinstance(maturity, str) for maturity in maturities.values()):
        keys.refuse(["maturity_unit"], "tenors, which state their own unit")
    years = {}
    for name, maturity in maturities.items():
        column = named_column(grid, "maturities", name, keys.header_row)
        if column in years:
            raise grid.error(f"the key maturities names the column '{name}' twice", "Keep one of them.")
        if isinstance(maturity, str):
            years[column] = tenor_years(maturity) or 0.0
        else:
            years[column] = maturity / PER_YEAR[keys.maturity_unit or "years"]
    rows = [named_columns(grid, "maturities", name, keys.header_row).row for name in maturities]
    row = max((row for row in rows if row is not None), default=head_rows(grid, keys.header_row)[0])
    if keys.header_row is None and set(rows) == {None} and looks_numeric(grid.cells[row][column]):
        raise grid.error("the columns have no header", "Add one, or name its row with the key header_row.", row)
    return row, [_Group((), sorted(years), years=years)]


def _stated_row(grid: Grid, keys: CurveKeys, row: int) -> list[_Group]:
    """A row that the user calls maturities may also have dates, or headers such as TEC10 that leave out the unit."""
    line = grid.cells[row]
    if groups := _tenor_groups(line):
        return groups
    if plain := [column for column, text in enumerate(line) if looks_numeric(text) or is_date(text)]:
        return [_Group((), _spanned(line, plain))]
    numbers = {column: match[1] for column, text in enumerate(line) if (match := _SOLE_NUMBER.fullmatch(text))}
    if not numbers:
        cure = 'Give each column its maturity instead, as in maturities = { "short" = 1, "long" = 30 }.'
        raise grid.error(f"there are no maturities among {listed(filter(None, line), 8)}", cure, row)
    if keys.maturity_unit is None:
        problem = f"headers such as '{line[min(numbers)]}' do not state their unit"
        raise grid.question(problem, {"maturity_unit": tuple(PER_YEAR)}, "", row)
    years: dict[str, dict[int, float]] = {}
    for column, number in numbers.items():
        name = line[column].replace(number, "").strip(" _-")
        years.setdefault(name, {})[column] = plain_numbers([number])[0] / PER_YEAR[keys.maturity_unit]
    return [_Group((name,), list(columns), years=columns) for name, columns in years.items()]


def _spanned(line: list[str], columns: Sequence[int]) -> list[int]:
    """The columns and any unreadable ones between them, which must not be passed over unseen."""
    own, labels = set(columns), set(line[: columns[0]])
    return [
        column
        for column, text in enumerate(line[columns[0] : columns[-1] + 1], columns[0])
        if column in own or (text and text not in labels and not names_dates(text) and not find_tenor(text))
    ]


def _tenor_groups(line: list[str]) -> list[_Group]:
    where: dict[str, list[int]] = {}
    for column, text in enumerate(line):
        where.setdefault(text, []).append(column)
    groups = []
    for family in families(line):
        columns = sorted(column for text in family.members for column in where[text])
        if all(tenor_years(text) is not None for text in family.members):
            near = [column for column in (columns[0] - 1, columns[-1] + 1) if column in range(len(line))]
            columns = _spanned(line, sorted(columns + [column for column in near if _is_mistyped(line[column])]))
        groups.append(_Group(family.labels, columns, [where[text][0] for text in family.left_out]))
    return groups


def _is_mistyped(text: str) -> bool:
    """Whether a header next to tenors was meant to be one."""
    return is_error(text) or (text[:1].isdecimal() and len(text) < _LONGEST_TENOR and not find_tenor(text))


def _bare_row(cells: Cells, row: int) -> list[_Group]:
    """A row of tenors or plain numbers, with nothing else in their cells."""
    if row + 1 == len(cells):
        return []
    count = len(set(map(tenor_years, cells[row])) - {None})
    if count == 1:
        return []
    groups = _tenor_groups(cells[row]) if count else _plain_row(cells, row)
    # The Bank of England gives its short maturities in months, and under them in years.
    below = cells[row + 1][: groups[0].columns[0]] if groups else []
    if any(map(names_maturities, below)) and not any(map(is_date, below)) and _bare_row(cells, row + 1):
        return []
    return groups


def _worded_row(cells: Cells, row: int) -> list[_Group]:
    """A row of headers that each have a tenor somewhere in them."""
    if len({tenor.years for text in cells[row] if text and (tenor := find_tenor(text))}) < 2:
        return []
    return _tenor_groups(cells[row])


def _plain_row(cells: Cells, row: int) -> list[_Group]:
    """A row of rising numbers, unless they could as well be rates or calendar years."""
    line = cells[row]
    plain = [column for column, text in enumerate(line) if looks_numeric(text)]
    values = plain_numbers([line[column] for column in plain])
    if not rising(values) or values[0] >= _FIRST_CALENDAR_YEAR or any(map(is_date, line)):
        return []
    labels, labels_below = line[: plain[0]], cells[row + 1][: plain[0]]
    heads_dates = not any(labels) and any(map(is_date, labels_below)) and whole_months(values)
    if not heads_dates and not any(names_maturities(text) or names_dates(text) for text in labels):
        above = {cells[row - 1][column] for column in plain} - {""} if row else set()
        is_data = len(above) > 1 or any(map(looks_numeric, above))
        if is_data or bunched(values) or not whole_months(values):
            return []
    if any(labels + labels_below):
        labelled = any(text and tenor_years(text) is None for text in labels_below)
        return [_Group((), _spanned(line, plain))] if labelled else []
    return [_Group((), plain)] if len(cells) == 2 and len(plain) > 3 else []


def _blocks(grid: Grid, keys: CurveKeys, row: int, groups: list[_Group]) -> list[Series]:
    """The curves under this row of maturities, and under any further such rows below."""
    cells = grid.cells
    title = title_of(cells[:row])
    found: list[Series] = []
    while groups:
        end, following = _next_block(cells, row, groups)
        parts = [part for group in groups for part in _told_apart(cells, row, group)]
        found += _curves(grid, keys, Header([], title, row), parts, range(row + 1, end))
        between = itertools.takewhile(lambda line: not any(map(looks_numeric, line)), cells[end - 1 : row : -1])
        title = " ; ".join(filter(None, [title, title_of(list(between))]))[:_LONGEST_TITLE]
        row, groups = end, following
    if isinstance(keys.values, int):
        wanted = named_row(grid, "values", keys.values)
        if found and not (found := [series for series in found if series.line == wanted]):
            raise grid.error("the row that the key values names has no rates or prices", "Correct the key.", wanted)
    return found


def _next_block(cells: Cells, row: int, groups: list[_Group]) -> tuple[int, list[_Group]]:
    """The next row of maturities after some values, and its columns; or the end, and none."""
    header, first = cells[row], groups[0].columns[0]
    start = next((index for index in range(row + 1, len(cells)) if any(map(looks_numeric, cells[index]))), len(cells))
    for index in range(start + 1, len(cells)):
        line = cells[index]
        if line == header:
            return index, groups
        if groups[0].years or is_missing(line[first]):
            continue
        if not looks_numeric(line[first]):
            if following := _worded_row(cells, index):
                return index, following
        elif line[:first] == header[:first] != cells[index - 1][:first]:
            plain = [column for column, text in enumerate(line) if is_maturity(text)]
            values = plain_numbers([line[column] for column in plain])
            if any(line[:first]) or (whole_months(values) and not bunched(values)):
                return index, [_Group((), _spanned(line, plain))]
    return len(cells), []


def _told_apart(cells: Cells, row: int, group: _Group) -> list[_Group]:
    """A group whose maturities repeat, split by the header row under or over them, such as bid and ask."""
    line = cells[row]
    below = cells[row + 1] if row + 1 < len(cells) else [""] * len(line)
    columns = group.columns
    has_second_header = not any(looks_numeric(below[column]) for column in columns)
    if has_second_header and not group.years and all(below[column] for column in columns):
        columns = [merged for column in columns for merged in _merged_with(line, below, column)]
    maturities = {column: squeezed(line[_merged_into(line, column)]) for column in columns}
    if group.years or len(set(maturities.values())) == len(columns):
        return [group]
    candidates = [below] if has_second_header else []
    for above in reversed(cells[max(row - 2, 0) : row]):
        candidates.append(filled_forward(above))
    for names in candidates:
        if len({(names[column], maturities[column]) for column in columns}) == len(columns):
            parts: dict[str, list[int]] = {}
            for column in columns:
                parts.setdefault(names[column], []).append(column)
            return [_Group((*filter(None, [name]), *group.labels), part) for name, part in parts.items()]
    return [group]


def _merged_with(line: list[str], below: list[str], column: int) -> Iterator[int]:
    """A header's column, and those to its right that have a name only in the row below."""
    yield column
    yield from itertools.takewhile(lambda other: below[other] and not line[other], range(column + 1, len(line)))


def _merged_into(line: list[str], column: int) -> int:
    """The column whose header spreads over this one."""
    return next((other for other in range(column, -1, -1) if line[other]), column)


def _curves(grid: Grid, keys: CurveKeys, header: Header, groups: list[_Group], rows: range) -> Iterator[Series]:
    """A curve for each group of columns and each of the rows that has values there."""
    cells, row = grid.cells, rows.start - 1
    line = cells[row]
    sides_of = _sides(cells, row, groups)
    dated = {sides: _date_column(grid, keys, sides, rows) for sides in set(sides_of.values())}
    named = {sides: [i for i in sides if i != dated[sides] and not _has_dates(cells, row, i)] for sides in dated}
    for group in groups:
        for sides, members in itertools.groupby(group.columns, key=sides_of.__getitem__):
            columns, date = list(members), dated[sides]
            axis = Axis(
                across=True,
                places=[(row, column if group.years else _merged_into(line, column)) for column in columns],
                lines=columns,
                label=" ".join(line[side] for side in sides).strip(),
                header=header,
                about=_about(cells, rows, sides, columns),
                years=[group.years[column] for column in columns] if group.years else None,
                left_out=[line[column] for column in group.left_out if _has_numbers(cells, rows, column)],
            )
            for index in rows:
                texts = cells[index]
                if any(looks_numeric(texts[column]) or is_error(texts[column]) for column in columns):
                    # Row numbers without a header are no names.
                    labels = [texts[i] for i in named[sides] if texts[i] and (line[i] or not texts[i].isdecimal())]
                    yield Series((*labels, *group.labels), "" if date is None else texts[date], axis, index)


def _sides(cells: Cells, row: int, groups: list[_Group]) -> dict[int, tuple[int, ...]]:
    """For each column of values, those that hold its dates and names. Blocks side by side may have their own."""
    line = cells[row]
    taken = {column for group in groups for column in group.columns}
    first, last = min(taken), max(taken)
    on_the_left = [column for column in range(first) if is_maturity(line[first]) or _has_names(cells, row, column)]
    on_the_right = [column for column in range(last + 1, len(line)) if _has_dates(cells, row, column)]
    sides, labels = (*on_the_left, *on_the_right), set(filter(None, line[:first]))
    found = {}
    for column in range(first, last + 1):
        if column in taken:
            found[column] = sides
        elif line[column] in labels or _has_dates(cells, row, column):
            sides = (*sides, column) if column - 1 in sides else (column,)
    return found


def _sample(cells: Cells, row: int, column: int) -> list[str]:
    return [line[column] for line in cells[row + 1 : row + _SAMPLED_ROWS] if not is_missing(line[column])]


def _has_dates(cells: Cells, row: int, column: int) -> bool:
    """Whether the column dates the rows. A column of rates may have a date too, in a row such as `last update`."""
    sample = _sample(cells, row, column)
    has_rates = any(looks_numeric(text) and not is_date(text) for text in sample)
    return names_dates(cells[row][column]) or (not has_rates and any(map(is_date, sample)))


def _has_names(cells: Cells, row: int, column: int) -> bool:
    """Whether a column beside the curves tells the rows apart, and is not one of other figures."""
    return not any(looks_numeric(text) and not text.isdecimal() for text in _sample(cells, row, column))


def _has_numbers(cells: Cells, rows: range, column: int) -> bool:
    return any(looks_numeric(cells[row][column]) for row in reversed(rows))


def _date_column(grid: Grid, keys: CurveKeys, sides: Sequence[int], rows: range) -> int | None:
    row = rows.start - 1
    if not isinstance(keys.dates, str):
        return one_date_column(grid, [side for side in sides if _has_dates(grid.cells, row, side)], rows, row)
    named = named_columns(grid, "dates", keys.dates, None).columns
    return next((column for column in named if column in sides), named[0])


def _about(cells: Cells, rows: range, sides: Sequence[int], columns: list[int]) -> str:
    """What rows such as `Unit:` say of these columns."""
    lines = (cells[row] for row in rows[:_SAMPLED_ROWS])
    said = [line for line in lines if any(mentions(line[side], CONVENTION_WORDS) for side in sides)]
    said += [line for line in cells[rows.start : rows.start + 1] if not any(line[side] for side in sides)]
    return " ; ".join({line[column]: None for line in said for column in columns if not looks_numeric(line[column])})
