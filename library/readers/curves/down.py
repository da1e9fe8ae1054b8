"""Curves whose maturities run down a column, with a column of values for each date or name, or in long form."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ...words import mentions, names_total, squeezed
from ..files.grid import Grid, is_error, is_missing
from ..files.headers import Header, read_header
from ..files.numbers import looks_numeric
from .dates import is_date, names_dates, one_date_column
from .keys import CurveKeys
from .maturity_column import Start
from .named_cells import named_columns, named_row
from .series import Axis, Family, Series, families, filled_forward
from .signs import CONVENTION_WORDS, SURELY, is_maturity, names_maturities
from .tenors import stated_time_units

_SAMPLED_ROWS = 200


@dataclass
class _Roles:
    """What the columns beside the maturities hold. `tags` tell curves in long form apart."""

    dates: list[int] = field(default_factory=list)
    tags: list[int] = field(default_factory=list)
    values: list[int] = field(default_factory=list)
    conventions: list[int] = field(default_factory=list)


def stated_columns(grid: Grid, keys: CurveKeys, key: str) -> list[int]:
    """The columns that the key names, if it names any."""
    name = getattr(keys, key)
    return named_columns(grid, key, name, keys.header_row).columns if isinstance(name, str) else []


def curves_down(grid: Grid, keys: CurveKeys, start: Start) -> list[Series]:
    """The curves from this first maturity on, in any blocks beside it and under it."""
    stated = None if keys.header_row is None else grid.index_of_row(keys.header_row)
    first = start.row
    found: list[Series] = []
    while first < grid.rows.size:
        header = read_header(grid, first, stated)
        rows = range(first, _next_header(grid.cells, first, start.column, header))
        for axis, columns in _side_by_side(grid, keys, header, start.column, rows):
            found += _curves(grid, keys, header, Start(first, axis, start.worded), columns, rows)
        stated, first = rows.stop, rows.stop + 1
    return found


def _next_header(cells: list[list[str]], first: int, axis: int, header: Header) -> int:
    """The row where another block starts, with names and perhaps units of its own; or the end."""
    for row in range(first + 1, len(cells) - 1):
        line = cells[row]
        if looks_numeric(line[axis]) or line == cells[header.row or 0] or any(map(looks_numeric, line)):
            continue
        if sum(map(bool, line)) > 1 and names_maturities(line[axis]) and is_maturity(cells[row + 1][axis]):
            return row
    return len(cells)


def _side_by_side(grid: Grid, keys: CurveKeys, header: Header, axis: int, rows: range) -> list[tuple[int, range]]:
    """Each block's column of maturities, and all its columns."""
    width, lines = len(grid.columns), grid.cells[rows.start : rows.start + 5]
    numeric = [any(looks_numeric(line[column]) for line in lines) for column in range(width)]
    empty = [not header.own(column) and not any(line[column] for line in lines) for column in range(width)]
    others = [column for column in range(width) if _heads_a_block(header, lines[0], axis, column, empty)]
    axes: list[int] = []
    for column in stated_columns(grid, keys, "maturities") or sorted({axis, *others}):
        if not axes or any(numeric[axes[-1] + 1 : column]):
            axes.append(column)
        elif column == axis:
            axes[-1] = axis
    values_first = not any(numeric[axes[-1] + 1 :])
    if len(axes) == 1 or (values_first and not any(numeric[: axes[0]])):
        axes = axes[:-1] or axes
        values_first = False
    edges = [0]
    for left, right in itertools.pairwise(axes):
        if gaps := [column for column in range(left + 1, right) if empty[column] and any(numeric[left + 1 : column])]:
            edges.append(gaps[-1])
        elif values_first:
            edges.append(left + 1)
        else:
            edges.append(right - _lead(header, axes[0], right, most=right - left - 2))
    return list(zip(axes, itertools.starmap(range, itertools.pairwise([*edges, width])), strict=True))


def _heads_a_block(header: Header, line: list[str], axis: int, column: int, empty: list[bool]) -> bool:
    """Whether a column has maturities of its own, and does not give those of `axis` again in another form."""
    name, own = header.own(column), header.own(axis)
    if not name or not (is_maturity(line[column]) or is_date(line[column])):
        return False
    if squeezed(name) == squeezed(own):
        return True
    starts_a_block = column == 0 or empty[column - 1]
    if starts_a_block and any(empty[min(axis, column) : max(axis, column)]):
        return bool(names_maturities(name))
    alike = stated_time_units(name) == stated_time_units(own) and looks_numeric(line[column]) == looks_numeric(
        line[axis]
    )
    return alike and is_date(line[column]) == is_date(line[axis]) and names_maturities(name) == SURELY


def _lead(header: Header, first: int, axis: int, most: int) -> int:
    """How many columns before a block's maturities repeat those before the first block's, as its own dates do."""
    steps = range(1, min(first, most) + 1)
    return len(list(itertools.takewhile(lambda step: header.own(first - step) == header.own(axis - step), steps)))


def _is_aside(line: list[str], maturity: str, header: list[str] | None) -> bool:
    """A footnote, a total or a repeated header. Any other row must be readable."""
    if line == header:
        return True
    if is_maturity(maturity) or is_error(maturity):
        return False
    return names_total(line) or not any(map(looks_numeric, line))


def _roles(grid: Grid, keys: CurveKeys, header: Header, columns: Sequence[int], rows: list[int]) -> _Roles:
    cells, roles = grid.cells, _Roles()
    stated_dates, stated_values = stated_columns(grid, keys, "dates"), stated_columns(grid, keys, "values")
    for column in columns:
        sample = [text for row in rows[:_SAMPLED_ROWS] if not is_missing(text := cells[row][column])]
        own = header.own(column)
        if column in stated_dates or column in stated_values:
            (roles.dates if column in stated_dates else roles.values).append(column)
        elif not sample or (not own and sample == list(map(str, range(len(sample))))):
            continue
        elif all(map(is_date, sample)) or (names_dates(own) and not is_date(own)):
            # Dates that differ in every row are those of the maturities.
            is_shared = len(set(sample)) < len(rows[:_SAMPLED_ROWS]) or len(rows) == 1
            roles.dates += [column] if is_shared and keys.dates is None else []
        elif sum(looks_numeric(text) or is_error(text) for text in sample) * 2 < len(sample):
            roles.tags += [column] if len({cells[row][column] for row in rows} - {""}) * 2 <= len(rows) else []
            roles.conventions += [column] if mentions(own, CONVENTION_WORDS) else []
        elif names_maturities(own) != SURELY and squeezed(own) not in ("years", "months", "days"):
            roles.values += [] if stated_values else [column]
    return roles


def _filled_down(cells: list[list[str]], rows: list[int], column: int | None) -> list[str]:
    """The column's cells. A date or a name may be written only in the first of its rows."""
    return filled_forward("" if column is None else cells[row][column] for row in rows)


def _curves(grid: Grid, keys: CurveKeys, header: Header, start: Start, block: range, span: range) -> Iterator[Series]:
    cells, axis = grid.cells, start.column
    own = slice(block.start, block.stop)
    names = None if header.row is None else cells[header.row][own]
    rows = [row for row in span if not _is_aside(cells[row][own], cells[row][axis], names)]
    roles = _roles(grid, keys, header, [column for column in block if column != axis], rows)
    # Dates to the left of all the blocks are those of each.
    shared = roles.dates or _roles(grid, keys, header, range(block.start), rows).dates[:1]
    dates = _filled_down(cells, rows, one_date_column(grid, shared, rows, header.row))
    maturities = [cells[row][axis] for row in rows]
    repeats = len(set(zip(maturities, dates, strict=True))) < len(rows)
    tags = [
        _filled_down(cells, rows, column) for column in roles.tags if repeats or _is_named(keys, cells, rows, column)
    ]
    label = " ".join(header.labels[axis])
    for family in families(maturities) if start.worded else [Family((), set(maturities), [])]:
        groups: dict[tuple[str, ...], list[int]] = {}
        for row, maturity, *group in zip(rows, maturities, dates, *tags, strict=True):
            if maturity in family.members:
                groups.setdefault(tuple(group), []).append(row)
        for (date, *tag), members in groups.items():
            about = " ; ".join({cells[row][column]: None for column in roles.conventions for row in members})
            points = Axis(False, [(row, axis) for row in members], members, label, header, about, None, family.left_out)
            for column in roles.values:
                labels, column_date = _column_labels(grid, keys, header, column, has_date=bool(date))
                yield Series((*tag, *family.labels, *labels), date or column_date, points, column)


def _is_named(keys: CurveKeys, cells: list[list[str]], rows: list[int], column: int) -> bool:
    return keys.name is not None and any(cells[row][column] == keys.name for row in rows)


def _column_labels(
    grid: Grid, keys: CurveKeys, header: Header, column: int, has_date: bool
) -> tuple[tuple[str, ...], str]:
    """The names of a column of values, and its date if its header has one."""
    labels = header.labels[column] or (header.name(column),)
    if isinstance(keys.dates, int):
        date = next(filter(None, grid.cells[named_row(grid, "dates", keys.dates)][column::-1]), "")
    else:
        date = "" if has_date else next(filter(is_date, reversed(labels)), "")
    return tuple(label for label in labels if label != date), date
