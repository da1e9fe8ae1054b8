"""Whether two computations of a book's per-policy files agree."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ..portfolio.policy_cash_flows import FILE_NAME
from ..portfolio.policy_columns import DISCOUNTED, FOR_ALL_LIVES, PAID, is_money
from .agreement import Agreement, Difference, Excuse

_WORDING = "cause"


def policy_differences(recorded: Path, computed: Path, agreement: Agreement) -> Iterator[Difference]:
    """For each column that differs, its worst row. A reserve near zero has the book's average life as its yardstick."""
    if computed.name == FILE_NAME:
        yield from _of_cash_flows(recorded, computed, agreement)
        return
    new = _read(computed)
    try:
        old = _read(recorded)
    except Exception:  # each format's library has errors of its own
        yield Difference(recorded.name, "not a table", "one", math.inf)
        return
    if len(old) != len(new) or not set(old) <= set(new) or (agreement.same_code and list(old) != list(new)):
        yield Difference(recorded.name, _shape(old), _shape(new), math.inf)
        return
    for name in old:
        differs = (old[name] != new[name]).to_numpy() & ~(old[name].isna() & new[name].isna()).to_numpy()
        if not differs.any():
            continue
        if is_money(str(name)) and "count" in new:
            excess = _excess(old[name], new[name], _numbers(new["count"]) if name == FOR_ALL_LIVES else 1.0, agreement)
        else:
            excess = np.where(differs, math.inf, 0.0)
        row = int(excess.argmax())
        place = f"{recorded.name}: {name} of row {new['row'].iloc[row]}"
        excuse = Excuse.VERSION if name == _WORDING and not agreement.same_code else None
        yield Difference(place, old[name].iloc[row], new[name].iloc[row], float(excess[row]), excuse)


def _of_cash_flows(recorded: Path, computed: Path, agreement: Agreement) -> Iterator[Difference]:
    """The worst line of the file, which is read in pieces. An amount's yardstick is the book's average life."""
    import pyarrow as pa
    from pyarrow import parquet

    with parquet.ParquetFile(computed) as new:
        try:
            old = parquet.ParquetFile(recorded)
        except pa.ArrowException:
            yield Difference(recorded.name, "not a table", "one", math.inf)
            return
        with old:
            shapes = [
                f"{file.metadata.num_rows:,} lines of {', '.join(file.schema_arrow.names)}" for file in (old, new)
            ]
            if shapes[0] != shapes[1]:
                yield Difference(recorded.name, shapes[0], shapes[1], math.inf)
                return
            pieces = zip(old.iter_batches(), new.iter_batches(), strict=True)
            found = (
                each for before, after in pieces for each in _of_lines(before.to_pandas(), after.to_pandas(), agreement)
            )
            if worst := max(found, key=lambda difference: difference.excess, default=None):
                yield worst


def _of_lines(old: pd.DataFrame, new: pd.DataFrame, agreement: Agreement) -> Iterator[Difference]:
    for name in old:
        if (differs := (old[name] != new[name]).to_numpy()).any():
            is_amount = str(name).startswith((PAID, DISCOUNTED))
            excess = _excess(old[name], new[name], 1.0, agreement) if is_amount else np.where(differs, math.inf, 0)
            line = int(excess.argmax())
            place = f"{FILE_NAME}: {name} of row {new['row'].iloc[line]}"
            yield Difference(place, old[name].iloc[line], new[name].iloc[line], float(excess[line]))


def _numbers(column: pd.Series) -> np.ndarray:
    return pd.to_numeric(column, errors="coerce").to_numpy(float)


def _excess(old: pd.Series, new: pd.Series, lives: np.ndarray | float, agreement: Agreement) -> np.ndarray:
    before, after, average = _numbers(old), _numbers(new), agreement.size / agreement.lives * lives
    with np.errstate(all="ignore"):
        excess = np.abs(after - before) / (agreement.tolerance * np.maximum(np.abs(after), average))
    is_same = (before == after) | (np.isnan(before) & np.isnan(after))
    return np.where(is_same, 0.0, np.nan_to_num(excess, nan=math.inf))


def _read(file: Path) -> pd.DataFrame:
    """As text where the format allows, so that an id of 007 is not 7."""
    if file.suffix == ".parquet":
        return pd.read_parquet(file)
    if file.suffix == ".xlsx":
        return pd.read_excel(file, engine="calamine", dtype=object, keep_default_na=False)
    return pd.read_csv(file, dtype=str, keep_default_na=False, encoding="utf-8-sig")


def _shape(table: pd.DataFrame) -> str:
    return f"{len(table):,} rows of {', '.join(map(str, table))}"
