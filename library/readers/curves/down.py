"""Curves whose maturities run down a column, with a column of values for each date or name, or in long form."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ...words import mentions, names_total, squeezed
from ..files.grid import Grid, is_error, is_missing
from ..files.headers import Header, check_header, read_header
from ..files.named_cells import named_columns, named_row
from ..files.numbers import looks_numeric
from .blocks import Rectangle, next_header, side_by_side
from .dates import is_date, names_dates, one_date_column
from .keys import CurveKeys
from .maturity_column import Start
from .series import MOST_LEFT_OUT, Axis, Family, Series, families, filled_forward
from .signs import CONVENTION_WORDS, is_maturity, names_maturities, surely_maturities
from .tenors import find_tenor

_SAMPLED_ROWS = 200
# Different names under these headers are different curves, even if they share no maturity.
_CURVE_WORDS = "curve currency ccy country scenario"
_NUMBERED_CURVES = ("scenario", "simulation", "path", "curveid", "year")
_ROW_NUMBERS = ("", "no", "nr", "sn", "id", "index", "row")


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


def check_first_row(grid: Grid, series: Series) -> None:
    """A first row whose maturity cannot be read would otherwise pass for a second row of the header."""
    header, column = series.axis.header, series.line
    check_header(grid, header, column)
    if header.row is None or len(header.labels[column]) < 2 or not looks_numeric(header.own(column)):
        return
    line, axis = grid.cells[header.row], series.axis.places[0][1]
    numbers_the_columns = not line[axis] and sum(map(looks_numeric, line)) > 1
    if not numbers_the_columns and not names_maturities(line[axis]):
        cure = "Correct it, or set header_row if this row is the header."
        raise grid.error(f"'{line[axis][:40]}' is not a maturity", cure, header.row, axis)


def curves_down(grid: Grid, keys: CurveKeys, start: Start) -> list[Series]:
    """The curves from this first maturity on, in any blocks beside it and under it."""
    stated = None if keys.header_row is None else grid.index_of_row(keys.header_row)
    first = start.row
    if stated is not None:
        # Under a stated header every row with a number is data, even if its maturity cannot be read.
        first = next((row for row in range(stated + 1, first) if any(map(looks_numeric, grid.cells[row]))), first)
    found: list[Series] = []
    while first < grid.rows.size:
        header = read_header(grid, first, stated)
        rows = range(first, next_header(grid.cells, first, start.column, header))
        blocks = side_by_side(grid, header, rows, start.column, stated_columns(grid, keys, "maturities"))
        # Dates to the left of all the blocks are those of each.
        shared = _roles(grid, keys, header, range(blocks[0].axis), list(rows)).dates if len(blocks) > 1 else []
        for block in blocks:
            found += _curves(grid, keys, header, block, shared, start.worded)
        stated, first = rows.stop, rows.stop + 1
    return found


def _is_aside(line: list[str], maturity: str, header: list[str] | None, worded: bool) -> bool:
    """A footnote, a total or a repeated header. Any other row must be readable."""
    if line == header:
        return True
    if is_maturity(maturity) or is_error(maturity):
        return False
    if worded and find_tenor(maturity) and sum(map(bool, line)) > 1:
        return False
    return names_total(line) or not any(map(looks_numeric, line))


def _roles(grid: Grid, keys: CurveKeys, header: Header, columns: Sequence[int], rows: list[int]) -> _Roles:
    cells, roles = grid.cells, _Roles()
    stated_dates, stated_values = stated_columns(grid, keys, "dates"), stated_columns(grid, keys, "values")
    sampled = rows[:_SAMPLED_ROWS]
    for column in columns:
        sample = [text for row in sampled if not is_missing(text := cells[row][column])]
        own = header.own(column)
        if column in stated_dates:
            roles.dates.append(column)
        elif column in stated_values:
            roles.values.append(column)
        elif not sample or _is_passed_over(header, column, sample):
            continue
        elif all(map(is_date, sample)) or (names_dates(own) and not is_date(own)):
            # Dates that differ in every row are those of the maturities.
            is_shared = len(set(sample)) < len(sample) or 2 * len(sample) <= len(sampled) or len(rows) == 1
            if is_shared and keys.dates is None:
                roles.dates.append(column)
        elif _is_text(own, sample):
            if 2 * len({cells[row][column] for row in rows} - {""}) <= len(rows):
                roles.tags.append(column)
            if mentions(own, CONVENTION_WORDS):
                roles.conventions.append(column)
        elif not stated_values:
            roles.values.append(column)
    return roles


def _is_passed_over(header: Header, column: int, sample: list[str]) -> bool:
    """Whether a column has row numbers, or the maturities again in another form."""
    name = header.own(column)
    if squeezed(name) in _ROW_NUMBERS:
        # Without any header, 1, 2 and 3 may well be the rates.
        firsts = (0,) if header.row is None else (0, 1)
        return any(sample == list(map(str, range(first, first + len(sample)))) for first in firsts)
    is_maturities = surely_maturities(name) or squeezed(name) in ("years", "months", "days")
    return is_maturities and (is_maturity(sample[0]) or is_date(sample[0]))


def _is_text(header: str, sample: list[str]) -> bool:
    """Whether a column holds names and not values. Scenarios and years are named by numbers."""
    if squeezed(header) in _NUMBERED_CURVES and all(map(str.isdecimal, sample)):
        return True
    return 2 * sum(looks_numeric(text) or is_error(text) for text in sample) < len(sample)


def _filled_down(cells: list[list[str]], rows: list[int], column: int | None) -> list[str]:
    """The column's cells. A date or a name may be written only in the first of its rows."""
    return filled_forward("" if column is None else cells[row][column] for row in rows)


def _curves(
    grid: Grid, keys: CurveKeys, header: Header, block: Rectangle, shared_dates: list[int], worded: bool
) -> Iterator[Series]:
    """A curve for each column of values, and in long form for each date and name."""
    cells, axis = grid.cells, block.axis
    own = slice(block.columns.start, block.columns.stop)
    names = None if header.row is None else cells[header.row][own]
    rows = [row for row in block.rows if not _is_aside(cells[row][own], cells[row][axis], names, worded)]
    roles = _roles(grid, keys, header, [column for column in block.columns if column != axis], rows)
    dates = _filled_down(cells, rows, one_date_column(grid, roles.dates or shared_dates, rows, header.row))
    maturities = [cells[row][axis] for row in rows]
    repeats = len(set(zip(maturities, dates, strict=True))) < len(rows)
    tags = [_filled_down(cells, rows, column) for column in roles.tags]
    if not repeats:
        tags = [tag for i, tag in zip(roles.tags, tags, strict=True) if _names_curves(header.own(i), tag, keys)]
    curves = families(maturities) if worded else [Family((), set(maturities), [])]
    groups = _grouped(rows, maturities, curves, zip(dates, *tags, strict=True))
    label = " ".join(header.labels[axis])
    is_one_curve = len(curves) == 1 and not tags and len(set(maturities)) == len(rows)
    for (index, (date, *tag)), members in groups.items():
        family, places = curves[index], [(row, axis) for row in members]
        said = (_convention(header.own(column), cells[row][column]) for column in roles.conventions for row in members)
        about = " ; ".join(dict.fromkeys(said))
        left_out = family.left_out
        # Where each maturity comes once the file is one curve, from which its dates or wording may drop points.
        if is_one_curve and len(members) < len(rows):
            own_texts = {cells[row][axis] for row in members}
            left_out = list(itertools.islice((text for text in maturities if text not in own_texts), MOST_LEFT_OUT))
        points = Axis(False, places, members, label, header, about, left_out=left_out)
        for column in roles.values:
            labels, column_date = _column_labels(grid, keys, header, column, has_date=bool(date))
            yield Series((*tag, *family.labels, *labels), date or column_date, points, column)


def _convention(header: str, text: str) -> str:
    """What a cell says of its row. `Annual` states the compounding only under a header that says so."""
    return f"{text} compounding" if text and mentions(header, "compounding") else text


def _grouped(
    rows: list[int], maturities: list[str], curves: list[Family], names: Iterable[tuple[str, ...]]
) -> dict[tuple[int, tuple[str, ...]], list[int]]:
    """The rows by the index of their family, and by their date and names."""
    belongs: dict[str, list[int]] = {}
    for index, family in enumerate(curves):
        for member in family.members:
            belongs.setdefault(member, []).append(index)
    groups: dict[tuple[int, tuple[str, ...]], list[int]] = {}
    for row, maturity, name in zip(rows, maturities, names, strict=True):
        for index in belongs.get(maturity, ()):
            groups.setdefault((index, name), []).append(row)
    return groups


def _names_curves(header: str, texts: list[str], keys: CurveKeys) -> bool:
    """Whether a column of names tells curves apart, although no maturity comes twice."""
    return keys.name in texts or (mentions(header, _CURVE_WORDS) and len(set(texts)) > 1)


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
