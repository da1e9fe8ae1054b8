"""Values a book from Python."""

from __future__ import annotations

import datetime
import numbers
import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..contracts.case import Case
from ..contracts.contract import Contract
from ..contracts.interest_basis import Interest
from ..contracts.policy import Policy
from ..errors import InputError, ThieleWarning
from ..portfolio.book import open_book
from ..portfolio.changed_reserves import on_threads
from ..portfolio.chunks import split, value_chunk
from ..portfolio.result import LEVELS, PortfolioValuation, check_simulation, combine
from ..readers.files.source import FileName
from ..readers.policies.read import read_policies


def value_portfolio(
    contract: Contract,
    policies: pd.DataFrame | FileName,
    interest: Interest,
    *,
    policy: Policy,
    premium: str | None = None,
    pricing: Interest | None = None,
    valuation_date: datetime.date | None = None,
    levels: Sequence[float] = LEVELS,
    paths: int | None = None,
    seed: int = 0,
    tolerance: float = 1e-7,
    workers: int | None = None,
    **keys: Any,
) -> PortfolioValuation:
    """Value every row of a DataFrame, or of a CSV, xlsx or Parquet file, on `workers` threads (default: all cores).

    `policy` gives the horizon, and the age, duration and state where there is no such column. `keys` are those of
    `[portfolio]` in a run file, such as `columns`, `bad_rows` and `variance`.
    """
    for given, kind in ((contract, Contract), (policy, Policy)):
        if not isinstance(given, kind):
            raise InputError(
                f"a {type(given).__name__} is not a {kind.__name__}", "Give a contract, policies, interest."
            )
    if pricing is not None and premium is None:
        raise InputError("there is a basis for pricing but no premium to solve", "Name it in `premium`.")
    if workers is not None and not (isinstance(workers, numbers.Integral) and workers > 0):
        raise InputError(f"there are {workers!r} workers", "Give a whole number, 1 or more.")
    check_simulation(levels, paths, seed)
    case = Case(contract, policy, interest, valuation_date)
    book = open_book(read_policies(policies, **keys), case, premium=premium, pricing=pricing)
    chunks = split(book, case, pricing=pricing, tolerance=tolerance)
    result = combine(book, chunks, on_threads(value_chunk, chunks, workers), levels=levels, paths=paths, seed=seed)
    result._index = policies.index if isinstance(policies, pd.DataFrame) else None
    for warning in result._first_warnings:
        warnings.warn(warning, ThieleWarning, stacklevel=2)
    return result
