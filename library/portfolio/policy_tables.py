"""A valued book as tables: its rows, the rows set aside, and totals by a column."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, suggest
from ..numerics.arrays import Ints
from ..words import squeezed
from .valued_book import ValuedBook


class PolicyTables:
    """The tables of a book. The long ones are built once.

    Args:
        valued: The book.
        index: The labels of the rows that were read, if they came from a DataFrame.
    """

    def __init__(self, valued: ValuedBook, index: pd.Index | None = None) -> None:
        self._valued = valued
        self._index = index

    @cached_property
    def policies(self) -> pd.DataFrame:
        valued, book, kept = self._valued, self._valued.book, self._valued.valued
        table: dict[str, Any] = {"row": book.row_numbers[kept]}
        if book.ids is not None:
            table["id"] = book.ids.take(kept).to_pandas()
        table["count"] = valued.rows.count
        table["state"] = book.groups["state"][kept]
        table["age"] = valued.rows.columns["age"]
        table["duration"] = valued.rows.columns["duration"]
        if book.premium is not None:
            table["premium"] = valued.figures["premium"]
        table["reserve"] = valued.figures["reserve"]
        if valued.stds is not None:
            table["std"] = valued.stds
        table["total_reserve"] = table["reserve"] * valued.rows.count
        return self._indexed(pd.DataFrame(table), kept)

    @cached_property
    def set_aside(self) -> pd.DataFrame:
        book, faults = self._valued.book, self._valued.faults
        index = np.array(sorted(faults), dtype=np.int64)
        table: dict[str, Any] = {"row": book.row_numbers[index]}
        table["cause"] = pd.Series([self.cause(row) for row in index.tolist()], dtype=str)
        for header, cells in book.cells.items():
            table[f"{header} (file)" if header in table else header] = cells.take(index).to_pandas()
        return self._indexed(pd.DataFrame(table), index)

    def cause(self, row: int) -> str:
        """Why the row at this position was set aside."""
        return "; ".join(map(str, self._valued.faults[row]))

    def to_write(self) -> dict[str, pd.DataFrame]:
        """The tables of a run folder, by the stem of their files."""
        tables = {"policies": self.policies}
        if self._valued.faults:
            tables["set-aside"] = self.set_aside
        return tables

    def totals(self, by: str) -> pd.DataFrame:
        """The rows, lives, reserve and premium for each value of the column `by`."""
        valued, counts = self._valued, self._valued.rows.count
        table = pd.DataFrame({"policies": 1, "lives": counts, "reserve": valued.figures["reserve"] * counts})
        if valued.book.premium is not None:
            table["premium"] = valued.figures["premium"] * counts
        totals = table.groupby(self._labels(by)[valued.valued], observed=True, dropna=False).sum()
        totals.index = pd.Index(["" if pd.isna(label) else label for label in totals.index], name=by)
        if by == "state":
            return totals
        as_numbers = pd.to_numeric(totals.index.to_series(), errors="coerce").to_numpy(float)
        return totals.iloc[np.lexsort((totals.index.to_numpy(str), as_numbers))]

    def _labels(self, name: str) -> Any:
        book = self._valued.book
        if name in book.groups:
            return book.groups[name]
        if name in book.texts:
            return pd.Categorical(book.rows.columns[name])
        if name in book.rows.columns:
            return pd.Categorical(np.char.mod("%.12g", book.rows.columns[name]))
        for header, cells in book.cells.items():
            if squeezed(header) == squeezed(name):
                return pd.Categorical(cells.dictionary_encode().to_pandas())
        raise InputError(f"the policies have no column '{name}'", suggest(name, [*book.groups, *book.cells]))

    def _indexed(self, table: pd.DataFrame, rows: Ints) -> pd.DataFrame:
        return table if self._index is None else table.set_axis(self._index[rows])
