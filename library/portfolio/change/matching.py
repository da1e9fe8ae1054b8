"""Which rows of two books are the same policy, and how their data differ."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...contracts.case import Case
from ...formulas.tree import STAY
from ...numerics.arrays import Bools, Floats, Ints
from ...valuation.priced_policy import PricedPolicy
from ..rows import Rows
from ..valued_book import ValuedBook

# Months differ in length, so ages that come from dates advance by up to this much more or less than the period.
FEW_DAYS = 4 / 365
_RUNNING = ("age", "duration", STAY)
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Position:
    """The rows that a run valued, with any solved `premium` as a column, and the reserve of one life of each."""

    case: Case
    rows: Rows
    reserves: Floats
    ids: pa.Array
    ids_set_aside: pa.Array
    premium: str | None


def position_of_book(valued: ValuedBook) -> Position:
    book = valued.book
    ids = pa.nulls(len(book), pa.string()) if book.ids is None else book.ids
    aside = ids.take(np.fromiter(valued.faults, np.int64))
    return Position(valued.case, valued.rows, valued.figures["reserve"], ids.take(valued.valued), aside, book.premium)


def position_of_policy(policy: PricedPolicy) -> Position:
    """One policy is a book of one row, which is the same policy in every run."""
    case, ids = policy.case, pa.array(["the policy"])
    rows = Rows.of_policy(case)
    if policy.parameter and policy.premium:
        rows = rows.with_column(policy.parameter, np.array([float(policy.premium.value)]))
    return Position(case, rows, np.array([policy.mean]), ids, ids[:0], policy.parameter)


@dataclass(frozen=True)
class Match:
    """`old` and `new` are the places of the policies that both runs valued. The marks are on all of a run's rows."""

    old: Ints
    new: Ints
    gone: Bools  # from the file
    put_aside: Bools  # by the new run
    come: Bools
    taken_up: Bools  # which the old run had set aside


def match(old: Position, new: Position) -> Match:
    places = pc.index_in(old.ids, value_set=new.ids).fill_null(-1).to_numpy().astype(np.int64)
    stays, is_known = places >= 0, np.zeros(len(new.rows), dtype=bool)
    is_known[places[stays]] = True
    put_aside = ~stays & _among(old.ids, new.ids_set_aside)
    taken_up = ~is_known & _among(new.ids, old.ids_set_aside)
    return Match(np.flatnonzero(stays), places[stays], ~stays & ~put_aside, put_aside, ~is_known & ~taken_up, taken_up)


def _among(ids: pa.Array, others: pa.Array) -> Bools:
    return np.asarray(pc.is_in(ids, value_set=others).to_numpy(zero_copy_only=False))


def aged(rows: Rows, years: float) -> Rows:
    older = {name: column + years for name, column in rows.columns.items() if name in _RUNNING}
    return replace(rows, columns={**rows.columns, **older})


def as_it_happened(old: Rows, new: Rows, years: float) -> Rows:
    """The `old` rows, aged, in the states of the `new`. One that has entered its state since has its new time in it."""
    rows = replace(aged(old, years), state=new.state)
    if STAY not in rows.columns or STAY not in new.columns:
        return rows
    stayed, given = rows.columns[STAY], new.columns[STAY]
    is_again = (given <= years + FEW_DAYS) & (given < stayed - FEW_DAYS) & (years > 0)
    return rows.with_column(STAY, np.where((new.state != old.state) | is_again, given, stayed))


@dataclass(frozen=True)
class DataChanges:
    """How the columns of the same policies differ from what the passing of time alone would give.

    Attributes:
        counts: For each column that differs, in how many rows.
        moving: The columns that differ in most rows, such as a spouse's age or an indexed pension.
        only_later: The rows in which nothing differs but those columns, and they by the length of the period.
    """

    counts: dict[str, int]
    moving: set[str]
    only_later: Bools


def data_changes(old: Rows, new: Rows, names: set[str], years: float) -> DataChanges:
    """Compare the columns with these `names`, row for row. `old` is as it was `years` before."""
    counts, moving, only_later = {}, set(), np.ones(len(old), dtype=bool)
    for name in sorted(names & (old.columns.keys() | new.columns.keys())):
        before, after = old.columns.get(name), new.columns.get(name)
        differs = np.ones(len(old), dtype=bool) if before is None or after is None else _differs(before, after)
        step = after - before if isinstance(before, np.ndarray) and isinstance(after, np.ndarray) else np.nan
        if name in _RUNNING:
            differs = np.abs(step - years) > FEW_DAYS
        if differs.any():
            counts[name] = int(differs.sum())
        if 2 * differs.sum() > len(old):
            moving.add(name)
        if name in moving and name not in _RUNNING:
            only_later &= np.abs(np.abs(step) - years) <= min(FEW_DAYS, years / 2)
        else:
            only_later &= ~differs
    return DataChanges(counts, moving, only_later)


def _differs(before: Any, after: Any) -> Bools:
    if isinstance(before, pd.Categorical) and isinstance(after, pd.Categorical):
        words = before.categories.union(after.categories)
        return np.asarray(before.set_categories(words).codes != after.set_categories(words).codes)
    if isinstance(before, pd.Categorical) or isinstance(after, pd.Categorical):
        return np.ones(len(before), dtype=bool)
    return np.asarray(~np.isclose(before, after, rtol=_ROUNDING, atol=0.0, equal_nan=True))
