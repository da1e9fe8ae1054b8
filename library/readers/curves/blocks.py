"""Blocks of cells beside and under each other, each with its own column of maturities."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

from ...words import squeezed
from ..files.grid import Grid
from ..files.headers import Header
from ..files.numbers import looks_numeric
from .dates import is_date
from .signs import is_maturity, names_maturities, surely_maturities
from .tenors import stated_time_units

_SAMPLED_ROWS = 5


@dataclass(frozen=True)
class Rectangle:
    """A block of cells whose maturities are in the column `axis`."""

    axis: int
    columns: range
    rows: range


def next_header(cells: list[list[str]], first: int, axis: int, header: Header) -> int:
    """The row where another block starts, with names and perhaps units of its own; or the end."""
    for row in range(first + 1, len(cells) - 1):
        line = cells[row]
        if looks_numeric(line[axis]) or line == cells[header.row or 0] or any(map(looks_numeric, line)):
            continue
        if sum(map(bool, line)) > 1 and names_maturities(line[axis]) and is_maturity(cells[row + 1][axis]):
            return row
    return len(cells)


def side_by_side(grid: Grid, header: Header, rows: range, axis: int, stated: list[int]) -> list[Rectangle]:
    """The blocks in these rows. `axis` is a column of maturities, and `stated` are all of them if a key says so."""
    columns, lines = range(len(grid.columns)), grid.cells[rows.start : rows.start + _SAMPLED_ROWS]
    numeric = [any(looks_numeric(line[column]) for line in lines) for column in columns]
    empty = [not header.own(column) and not any(line[column] for line in lines) for column in columns]
    candidates = stated or [i for i in columns if i == axis or _heads_a_block(header, lines[0], axis, i, empty)]
    axes = _with_values(candidates, axis, numeric)
    values_come_first = not any(numeric[axes[-1] + 1 :])
    edges = [0]
    for left, right in itertools.pairwise(axes):
        gaps = [column for column in range(left + 1, right) if empty[column] and any(numeric[left + 1 : column])]
        if gaps:
            edges.append(gaps[-1])
        elif values_come_first:
            edges.append(left + 1)
        else:
            edges.append(right - _lead(header, axes[0], right, most=right - left - 2))
    spans = itertools.pairwise([*edges, len(columns)])
    return [Rectangle(column, range(*span), rows) for column, span in zip(axes, spans, strict=True)]


def _with_values(candidates: list[int], axis: int, numeric: list[bool]) -> list[int]:
    """The columns of maturities that have values of their own. Of neighbours, `axis` or else the first stands."""
    axes: list[int] = []
    for column in candidates:
        if not axes or any(numeric[axes[-1] + 1 : column]):
            axes.append(column)
        elif column == axis:
            axes[-1] = axis
    values_outside = any(numeric[: axes[0]]) or any(numeric[axes[-1] + 1 :])
    return axes[:-1] if len(axes) > 1 and not values_outside else axes


def _heads_a_block(header: Header, line: list[str], axis: int, column: int, empty: list[bool]) -> bool:
    """Whether a column has maturities of its own, and does not give those of `axis` again in another form."""
    name, own = header.own(column), header.own(axis)
    cell, first = line[column], line[axis]
    if not name or not (is_maturity(cell) or is_date(cell)):
        return False
    if squeezed(name) == squeezed(own):
        return True
    starts_a_block = column == 0 or empty[column - 1]
    if starts_a_block and any(empty[min(axis, column) : max(axis, column)]):
        return bool(names_maturities(name))
    if not surely_maturities(name) or stated_time_units(name) != stated_time_units(own):
        return False
    return (looks_numeric(cell), is_date(cell)) == (looks_numeric(first), is_date(first))


def _lead(header: Header, first: int, axis: int, most: int) -> int:
    """How many columns before a block's maturities repeat those before the first block's, as its own dates do."""
    steps = range(1, min(first, most) + 1)
    return len(list(itertools.takewhile(lambda step: header.own(first - step) == header.own(axis - step), steps)))
