"""A valued book as tables: its rows, its new business, the rows set aside, and totals by a column."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError, suggest
from ..formulas.tree import STAY, TIME_IN_STATE
from ..numerics.arrays import Ints
from ..rules.faults import Fault
from ..words import squeezed
from .bad_rows import Faults
from .book import Book
from .new_business import NewBusiness
from .policy_columns import PRODUCT_VALUE
from .valued_book import ValuedBook


class BadRow(NamedTuple):
    book: Book
    place: int
    faults: list[Fault]

    @property
    def cause(self) -> str:
        return "; ".join(map(str, self.faults))


class PolicyTables:
    """The tables of a book. The long ones are built once.

    Args:
        valued: The policies in force.
        index: The labels of the rows that were read, if they came from a DataFrame.
        new: The new business, if there is any.
    """

    def __init__(self, valued: ValuedBook, index: pd.Index | None = None, new: NewBusiness | None = None) -> None:
        self._valued = valued
        self._index = index
        self.new = new

    @cached_property
    def policies(self) -> pd.DataFrame:
        return self._shown(self._figures(self._valued))

    @cached_property
    def new_business(self) -> pd.DataFrame:
        if self.new and self.new.valued:
            return self._figures(self.new.valued)
        return self.policies.iloc[:0].drop(columns="std", errors="ignore")

    @cached_property
    def bad_rows(self) -> list[BadRow]:
        """The rows that were set aside, in the file's order."""
        found = [BadRow(book, *fault) for book, faults in self._faults_by_book() for fault in faults.items()]
        return sorted(found, key=lambda bad: bad.book.positions[bad.place])

    @cached_property
    def set_aside(self) -> pd.DataFrame:
        tables, positions = [], []
        for book, faults in self._faults_by_book():
            index = np.fromiter(faults, np.int64)
            table: dict[str, Any] = {"row": book.row_numbers[index]}
            table["cause"] = pd.Series([BadRow(book, *fault).cause for fault in faults.items()], dtype=str)
            for header, cells in book.cells.items():
                table[f"{header} (file)" if header in table else header] = cells.take(index).to_pandas()
            tables.append(pd.DataFrame(table))
            positions.append(book.positions[index])
        read = np.concatenate(positions)
        return self._indexed(pd.concat(tables).iloc[read.argsort()].reset_index(drop=True), np.sort(read))

    def to_write(self) -> dict[str, pd.DataFrame]:
        """The tables of a run folder, by the stem of their files."""
        tables = {"policies": self.policies}
        if self.new and self.new.valued:
            tables["new-business"] = self.new_business
        if any(faults for _, faults in self._faults_by_book()):
            tables["set-aside"] = self.set_aside
        return tables

    def totals(self, by: str) -> pd.DataFrame:
        """The rows, lives, reserve and premium for each value of the column `by`."""
        valued, counts = self._valued, self._valued.rows.count
        table = pd.DataFrame({"policies": 1, "lives": counts, "reserve": valued.figures["reserve"] * counts})
        if valued.book.premium is not None:
            table["premium"] = valued.figures["premium"] * counts
        table = self._shown(table.assign(label=self._labels(by)[valued.valued]))
        totals = table.groupby("label", observed=True, dropna=False).sum()
        totals.index = pd.Index(["" if pd.isna(label) else label for label in totals.index], name=by)
        if by == "state":
            return totals
        as_numbers = pd.to_numeric(totals.index.to_series(), errors="coerce").to_numpy(float)
        return totals.iloc[np.lexsort((totals.index.to_numpy(str), as_numbers))]

    def _figures(self, valued: ValuedBook) -> pd.DataFrame:
        book, kept = valued.book, valued.valued
        table: dict[str, Any] = {"row": book.row_numbers[kept]}
        if book.ids is not None:
            table["id"] = book.ids.take(kept).to_pandas()
        table["count"] = valued.rows.count
        table["state"] = book.groups["state"][kept]
        table["age"] = valued.rows.columns["age"]
        table["duration"] = valued.rows.columns["duration"]
        if STAY in valued.rows.columns:
            table[TIME_IN_STATE] = valued.rows.columns[STAY]
        if book.premium is not None:
            table["premium"] = valued.figures["premium"]
        table["reserve"] = valued.figures["reserve"]
        if valued.stds is not None:
            table["std"] = valued.stds
        table["total_reserve"] = table["reserve"] * valued.rows.count
        for product, values in zip(valued.case.contract.products, valued.product_values, strict=True):
            table[PRODUCT_VALUE + product] = values
        return self._indexed(pd.DataFrame(table), book.positions[kept])

    def _shown(self, in_force: pd.DataFrame) -> pd.DataFrame:
        return in_force.iloc[:0] if self._valued.book.has_stand_in else in_force

    def _faults_by_book(self) -> list[tuple[Book, Faults]]:
        of_new = [(self.new.book, self.new.faults)] if self.new else []
        return [(self._valued.book, self._valued.faults), *of_new]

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
