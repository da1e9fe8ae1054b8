"""The numbers in one or several runs of values, with what their headers state."""

from __future__ import annotations

from collections.abc import Sequence

from ...tables.decrement import Index
from ..files.grid import Grid
from ..files.headers import Unit
from .bands import Series
from .choice import table_name
from .columns import Column, RateColumns
from .rates import Rates
from .vocabulary import names_axis, stated_kind, stated_period, stated_rate_unit


def column_rates(grid: Grid, found: RateColumns, column: Column, series: Series, by: Index) -> Rates:
    """The rates of one run of values."""
    period = "" if not column.years else "-".join(map(str, sorted({column.years[0], column.years[-1]})))
    name = ", ".join(filter(None, (column.name, "" if period in column.name else period)))
    title = found.header.title
    return Rates(
        name or grid.name,
        f"{grid.description}, {column.where}" + (f" ('{name}')" if name else ""),
        series.ages,
        series.values,
        kind=column.kind or stated_kind(title),
        stated="the header" if column.kind else "the title",
        unit=stated_rate_unit(column.name) or stated_rate_unit(title),
        sign=_sign(grid, column),
        open_end=series.open_end,
        index=by if by == "duration" or names_axis(column.age_label, by) else None,
        header=column.name or title,
        per=stated_period(column.name) or stated_period(title),
        widths=series.widths,
    )


def joint_rates(grid: Grid, found: RateColumns, columns: Sequence[Column], series: Series) -> Rates:
    """The rates of the last of several runs, which are one table and so must be written alike, under its name."""
    rates = column_rates(grid, found, columns[-1], series, "age")
    filled = [column for column in columns if any(grid.cells[row][index] for row, index in column.places)]
    if len({_sign(grid, column) for column in filled}) > 1:
        raise grid.error("some columns have percent signs and others not", "Write them all in one way.")
    kinds = {column.kind for column in columns} - {None}
    units = {stated_rate_unit(column.name) for column in columns} - {None}
    if len(kinds) > 1 or len(units) > 1:
        raise grid.error("the headers of one table state several kinds or units", "Write them all in one way.")
    if kinds and not columns[-1].kind:
        rates.kind, rates.stated = kinds.pop(), "the header"
    rates.unit = units.pop() if units else rates.unit
    first, last = columns[0], columns[-1]
    where = first.where if first.letters == last.letters else f"{first.where} to {last.where}"
    rates.name = table_name(first) if first.family else grid.name
    rates.origin = f"{grid.description}, {where}" + (f" ('{rates.name}')" if first.family else "")
    rates.widths = None
    return rates


def _sign(grid: Grid, column: Column) -> Unit | None:
    if not grid.marked_as_shares(column.places):
        return None
    return "permille" if any(grid.cells[row][index].endswith("‰") for row, index in column.places) else "percent"
