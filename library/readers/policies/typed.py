"""Policies whose columns have types already: a DataFrame or a Parquet file."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ... import limits
from ...errors import InputError, located, suggest
from ...numerics.arrays import Floats
from ..files.dates import DateOrder, parse_dates
from ..files.grid import trimmed
from ..files.names import Names
from ..files.numbers import AmbiguousNumberError, parse_numbers
from ..files.source import check_shape, check_size


class TypedFrame:
    """Offers what `Frame` does. Rows count from 1, and an index that has a name is a column."""

    warnings: tuple[str, ...] = ()

    def __init__(self, table: pd.DataFrame, file: str, decimal: str | None, date_order: DateOrder | None) -> None:
        named = [name for name in table.index.names if name is not None and name not in table.columns]
        self._table = table.reset_index(named) if named else table
        self._decimal, self._date_order = decimal, date_order
        self.header = tuple(str(name).strip() for name in self._table.columns)
        self._names = Names(self.header)
        self.rows = np.arange(1, len(table) + 1)
        self.file = file
        self.notes = (f"Read from {Path(file).name} (Parquet); rows count from 1.",) if file else ()

    def __len__(self) -> int:
        return self.rows.size

    def find(self, name: str) -> str | None:
        """The header that is `name`, or else differs from it only in case, spaces or punctuation."""
        return self._names.find(name)

    def _column(self, name: str) -> pd.Series:
        found = self._names.indices(name)
        if not found:
            raise InputError(f"there is no column '{name}'", suggest(name, self.header), file=self.file)
        if len(found) > 1:
            raise InputError(f"{len(found)} columns are named '{name}'", "Rename all but one.", file=self.file)
        return self._table.iloc[:, found[0]]

    def text(self, name: str) -> pa.Array:
        """The column's cells as text, with a missing value as an empty one."""
        column = self._column(name)
        if pd.api.types.is_datetime64_any_dtype(column):
            column = column.dt.date
        try:
            text = pc.cast(pa.array(column, from_pandas=True), pa.string())
        except (pa.ArrowException, OverflowError):  # cells of mixed types
            text = pa.array(column.astype(object).where(column.notna(), "").map(str), pa.string())
        text = trimmed(text.fill_null(""))
        return text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text

    def numbers(self, name: str) -> Floats:
        """NaN where a cell is empty or not a number."""
        column = self._column(name)
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy(dtype=float, na_value=np.nan)
            return np.where(np.isfinite(values), values, np.nan)
        stored = np.full(len(column), np.nan)
        if not isinstance(column.dtype, pd.StringDtype):
            stored[:] = [cell if pd.api.types.is_number(cell) else np.nan for cell in column]
        text = pc.if_else(np.isnan(stored), self.text(name), "")
        try:
            return np.where(np.isfinite(stored), stored, parse_numbers(text, self._decimal, lambda _: None))
        except AmbiguousNumberError as error:
            raise InputError(
                f"'{text[error.index]}' could have a decimal mark or a thousands separator",
                'Set decimal = "." or decimal = ",".',
                place=f"row {error.index + 1}, column '{name}'",
                file=self.file,
            ) from None

    def dates(self, name: str, usual: DateOrder | None = None) -> NDArray[np.datetime64]:
        """NaT where a cell is empty or not a date."""
        codes, texts = pd.factorize(self.text(name).to_pandas())
        with located(place=f"column '{name}'", file=self.file):
            dates = parse_dates(list(texts), self._date_order, short_years=False, usual=usual)
        return np.array(dates, "datetime64[D]")[codes]


def read_parquet(path: Path, decimal: str | None, date_order: DateOrder | None) -> TypedFrame:
    """The policies in a Parquet file. Its footer tells its size, which can be far above that of the file."""
    from pyarrow import parquet

    try:
        footer = parquet.read_metadata(path)
        groups = [footer.row_group(index) for index in range(footer.num_row_groups)]
        check_shape(sum(group.num_rows for group in groups), footer.num_columns, limits.PARQUET_CELLS, str(path))
        check_size(max(sum(group.total_byte_size for group in groups), 1), limits.POLICY_FILE_BYTES, str(path))
        # With Arrow's types, whole numbers stay whole beside an empty cell.
        table = pd.read_parquet(path, dtype_backend="pyarrow")
    except (pa.ArrowException, OSError) as error:
        raise InputError("the Parquet file is damaged or cut short", "Write it again.", file=path) from error
    return TypedFrame(table, str(path), decimal, date_order)
