"""Whether two computations of a book's per-policy files agree."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from ..portfolio.policy_columns import FOR_ALL_LIVES, is_money
from .agreement import Agreement, Difference, Excuse

_WORDING = "cause"


def policy_differences(recorded: Path, computed: Path, agreement: Agreement) -> Iterator[Difference]:
    """For each column that differs, its worst row. A reserve near zero has the book's average life as its yardstick."""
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
            excess = _excess(old[name], new[name], new["count"], agreement)
        else:
            excess = np.where(differs, math.inf, 0.0)
        row = int(excess.argmax())
        place = f"{recorded.name}: {name} of row {new['row'].iloc[row]}"
        excuse = Excuse.VERSION if name == _WORDING and not agreement.same_code else None
        yield Difference(place, old[name].iloc[row], new[name].iloc[row], float(excess[row]), excuse)


def _excess(old: pd.Series, new: pd.Series, counts: pd.Series, agreement: Agreement) -> np.ndarray:
    before, after, lives = (pd.to_numeric(column, errors="coerce").to_numpy(float) for column in (old, new, counts))
    average = agreement.size / agreement.lives * (lives if new.name == FOR_ALL_LIVES else 1.0)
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
