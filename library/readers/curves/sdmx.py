"""The long form of the SDMX standard, in which the European Central Bank and others publish."""

from __future__ import annotations

from ...words import mentions
from ..files.grid import Grid
from ..files.headers import read_header
from ..files.numbers import looks_numeric
from .keys import CurveKeys
from .series import MOST_LEFT_OUT, Axis, Series
from .signs import CONVENTION_WORDS
from .tenors import find_tenor

ECB_TENORS = "DATA_TYPE_FM"
_ECB_ISSUERS = "INSTRUMENT_FM"


def sdmx_curves(grid: Grid, keys: CurveKeys) -> list[Series]:
    """The curves of a file with a row for each date and code, such as SR_10Y; none if it is not such a file."""
    first, *lines = grid.cells or [[]]
    names = [name.upper() for name in first]
    if not {"TIME_PERIOD", "OBS_VALUE"} <= set(names) or keys.header_row not in (None, grid.rows[0]):
        return []
    date, value = names.index("TIME_PERIOD"), names.index("OBS_VALUE")
    codes = [column for column, name in enumerate(names) if name == ECB_TENORS] or range(len(names))
    axis = next((column for column in codes if any(map(find_tenor, _distinct(grid, column)))), None)
    if axis is None:
        return []
    # The date parts the columns that identify a series from those that describe one value.
    identifying = range(date) if date < value else range(date + 1, len(names))
    dimensions = [i for i in identifying if names[i] == _ECB_ISSUERS or _tells_apart(grid, i, axis)]
    units = [column for column, name in enumerate(names) if mentions(name, CONVENTION_WORDS)]
    curves = {code: tenor for code in _distinct(grid, axis) if (tenor := find_tenor(code))}
    groups: dict[tuple[str, ...], list[int]] = {}
    without_tenor: dict[tuple[str, ...], list[str]] = {}
    for row, line in enumerate(lines, 1):
        name = (line[date], *(line[column] for column in dimensions))
        if line[axis] in curves:
            groups.setdefault((*name, curves[line[axis]].curve), []).append(row)
        elif looks_numeric(line[value]):
            without_tenor.setdefault(name, []).append(line[axis])
    header, found = read_header(grid, 1, 0), []
    for (day, *labels), rows in groups.items():
        about = " ; ".join(grid.cells[rows[0]][column] for column in units)
        tenor, others = curves[grid.cells[rows[0]][axis]], without_tenor.get((day, *labels[:-1]), [])
        left_out = [code for code in others[:MOST_LEFT_OUT] if tenor.is_worded_like(code)]
        points = Axis(False, [(row, axis) for row in rows], rows, names[axis], header, about, left_out=left_out)
        found.append(Series(tuple(filter(None, labels)), day, points, value))
    return found


def _distinct(grid: Grid, column: int) -> list[str]:
    return list(grid.columns[column][1:].unique().to_pylist())


def _tells_apart(grid: Grid, column: int, axis: int) -> bool:
    """Whether rows with one code differ in this column, and it is not a longer form of the code."""
    names = _distinct(grid, column)
    if len(names) == 1 or any(map(find_tenor, names)):
        return False
    lines = grid.cells[1:]
    return len({(line[axis], line[column]) for line in lines}) > len(_distinct(grid, axis))
