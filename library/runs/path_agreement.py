"""Whether two computations of a run's file of interest paths agree."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from .agreement import Agreement, Difference

_LINES_AT_ONCE = 100_000


def path_differences(recorded: Path, computed: Path, agreement: Agreement) -> list[Difference]:
    """The worst value, if any differs. Each is its own yardstick, or has 1 if it is smaller."""
    try:
        with closing(_pieces(recorded)) as before, closing(_pieces(computed)) as after:
            pieces = zip(before, after, strict=True)
            found = [each for old, new in pieces for each in _of_lines(old, new, recorded.name, agreement.tolerance)]
    except (ValueError, pa.ArrowException):
        return [Difference(recorded.name, "another table", "that of the paths asked for", math.inf)]
    return sorted(found, key=lambda difference: difference.excess)[-1:]


def _of_lines(old: pd.DataFrame, new: pd.DataFrame, file: str, tolerance: float) -> Iterator[Difference]:
    if list(old) != list(new) or len(old) != len(new):
        raise ValueError("the tables differ in shape")
    for name in new:
        was, now = old[name].to_numpy(float), new[name].to_numpy(float)
        excess = np.nan_to_num(np.abs(now - was) / (tolerance * np.maximum(np.abs(now), 1.0)), nan=math.inf)
        if excess[line := int(excess.argmax())] > 0:
            place = f"{file}: {name} of path {new['path'].iloc[line]} at time {new['time'].iloc[line]:g}"
            yield Difference(place, was[line], now[line], float(excess[line]))


def _pieces(file: Path) -> Generator[pd.DataFrame, None, None]:
    from pyarrow import parquet

    if file.suffix == ".csv":
        with pd.read_csv(file, chunksize=_LINES_AT_ONCE) as reader:
            yield from reader
    else:
        with parquet.ParquetFile(file) as table:
            yield from (batch.to_pandas() for batch in table.iter_batches(_LINES_AT_ONCE))
