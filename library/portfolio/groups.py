"""The groups of a book for which its run-off is added up."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..numerics.arrays import Ints

MOST_GROUPS = 100  # of one column; the rarest values share the last


@dataclass(frozen=True)
class Cells:
    """Cell 0 is the whole book. `of_rows` has each row's cell, with the axes grouping, row."""

    of_rows: Ints
    count: int

    @classmethod
    def none(cls, rows: int) -> Cells:
        return cls(np.zeros((0, rows), dtype=np.int64), 1)

    @classmethod
    def each_row(cls, rows: int) -> Cells:
        return cls(np.arange(1, rows + 1)[None], rows + 1)

    def take(self, index: Any) -> Cells:
        return Cells(np.ascontiguousarray(self.of_rows[:, index]), self.count)


def cells_of(columns: Mapping[str, Any], rows: int) -> tuple[Cells, dict[str, dict[str, int]]]:
    """The cells of rows with these categorical columns; and for each column, the cell of each of its values."""
    of_rows, places, count = np.empty((len(columns), rows), dtype=np.int64), {}, 1
    for own, (name, column) in zip(of_rows, columns.items(), strict=True):
        labels, codes = _pooled(pd.Categorical(column), keep_order=name == "state")
        own[:] = count + codes
        places[name] = {label: count + code for code, label in enumerate(labels)}
        count += len(labels)
    return Cells(of_rows, count), places


def _pooled(column: pd.Categorical, *, keep_order: bool) -> tuple[list[str], Ints]:
    """The values that occur, with numbers in their order; and the place of each row's value among them."""
    words = np.array([*map(str, column.categories), ""], dtype=object)
    codes = column.codes.astype(np.int64) % words.size
    counts = np.bincount(codes, minlength=words.size)
    kept, others = np.flatnonzero(counts), []
    if kept.size > MOST_GROUPS:
        others = [f"({kept.size - MOST_GROUPS + 1:,} others)"]
        kept = np.sort(np.argsort(-counts, kind="stable")[: MOST_GROUPS - 1])
    if not keep_order:
        as_numbers = pd.to_numeric(pd.Series(words[kept]), errors="coerce").to_numpy(float)
        kept = kept[np.lexsort((words[kept].astype(str), as_numbers))]
    places = np.full(words.size, kept.size)
    places[kept] = np.arange(kept.size)
    return [*words[kept], *others], places[codes]
