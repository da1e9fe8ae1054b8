"""Finds the rows of a table that are the same."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Ints


def alike(columns: Sequence[Any], size: int) -> tuple[Ints, Ints]:
    """Number the distinct rows of these columns. Returns each row's number, and the first row that has each."""
    numbers, count = np.zeros(size, dtype=np.int64), 1
    for column in columns:
        if count < size and (column != column[0]).any():
            codes, values = pd.factorize(column, use_na_sentinel=False)
            numbers, distinct = pd.factorize(numbers * len(values) + codes)
            count = len(distinct)
    first = np.empty(count, dtype=np.int64)
    first[numbers[::-1]] = np.arange(size)[::-1]
    return numbers, first
