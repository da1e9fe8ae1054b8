"""Each policy's expected payments by period, written to one Parquet file a block of rows at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..contracts.case import Case
from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from ..solvers.batch.setting import Wanted
from .changed_reserves import Mapper, Part, map_on_threads
from .groups import Cells
from .policy_columns import DISCOUNTED, PAID
from .policy_files import whole_or_nothing
from .projection import MONTHS, first_periods, period_count
from .rows import horizons
from .valued_book import ValuedBook
from .valuers import valuer_for

FILE_NAME = "policy-cash-flows.parquet"
_VALUES_IN_A_BLOCK = 1_000_000  # rows times periods times columns
_FEWEST_ROWS = 32
_BLOCKS_AT_ONCE = 16


@dataclass(frozen=True)
class Request:
    """What every block is asked."""

    case: Case
    tolerance: float
    monthly: bool
    periods: int


@dataclass(frozen=True)
class Lines:
    """A line for each row of a block and each period in which it has a payment."""

    rows: Ints
    periods: Ints  # from 1
    amounts: Floats  # each product, and then each discounted; line


def write_policy_cash_flows(valued: ValuedBook, folder: Path, mapper: Mapper = map_on_threads) -> Path:
    """In the book's order, for all the lives of a row. Blocks are valued by `mapper(lines_of, request, parts)`."""
    from pyarrow import parquet

    monthly = valued.projection.monthly
    request = Request(valued.case, valued.tolerance, monthly, period_count(valued.horizon, MONTHS if monthly else 1))
    schema, path = _schema(valued), folder / FILE_NAME
    folder.mkdir(parents=True, exist_ok=True)
    keys = [field.name for field in schema if field.type != pa.float64()]
    with whole_or_nothing(path) as stream, parquet.ParquetWriter(stream, schema, use_dictionary=keys) as writer:
        for parts in _waves(valued):
            for part, lines in zip(parts, mapper(lines_of, request, parts), strict=True):
                ids = [] if valued.book.ids is None else [valued.book.ids.take(valued.valued[part.places[lines.rows]])]
                columns = [part.row_numbers[lines.rows], *ids, lines.periods, *lines.amounts]
                writer.write_table(pa.table(columns, names=schema.names).cast(schema))
    return path


def lines_of(request: Request, part: Part) -> Lines:
    """Rows that are valued side by side are alike, as in the book's own chunks."""
    case, size = request.case, len(part)
    order = np.lexsort((part.rows.columns["age"], horizons(case, part.rows.scope(case), size)))
    wanted = Wanted(cash_flows=True, monthly=request.monthly)
    valuer = valuer_for(case, part.rows.columns, wanted, request.tolerance)
    figures = valuer.value(part.rows.take(order), Cells.each_row(size).take(order))
    for row, cause in sorted(figures.faults.items()):
        raise InputError(f"row {part.row_numbers[order[row]]} has no cash flow: {cause}", "Remove the row.")
    assert figures.run_off is not None
    flows = first_periods(np.concatenate([figures.run_off.plain, figures.run_off.discounted], axis=2), request.periods)
    rows, periods = np.nonzero(flows[1:].any(axis=2))
    return Lines(rows, periods + 1, np.ascontiguousarray(flows[rows + 1, periods].T))


def _schema(valued: ValuedBook) -> pa.Schema:
    ids = [] if valued.book.ids is None else [("id", pa.string())]
    period = "month" if valued.projection.monthly else "year", pa.int32()
    amounts = [(kind + name, pa.float64()) for kind in (PAID, DISCOUNTED) for name in valued.case.contract.products]
    return pa.schema([("row", pa.int64()), *ids, period, *amounts])


def _waves(valued: ValuedBook) -> Iterator[list[Part]]:
    """The blocks that are in memory together. They depend on the book alone, never on the workers."""
    _, periods, products = valued.projection.run_off.plain.shape
    size, count = max(_VALUES_IN_A_BLOCK // (2 * periods * products), _FEWEST_ROWS), len(valued.rows)
    numbers = valued.book.row_numbers[valued.valued]
    for first in range(0, count, size * _BLOCKS_AT_ONCE):
        starts = range(first, min(first + size * _BLOCKS_AT_ONCE, count), size)
        blocks = (np.arange(start, min(start + size, count)) for start in starts)
        yield [Part(valued.rows.take(places), places, numbers[places]) for places in blocks]
