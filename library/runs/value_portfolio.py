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
from ..contracts.pricing import Pricing
from ..errors import InputError, ThieleWarning
from ..portfolio.book_warnings import first_warnings
from ..portfolio.changed_reserves import on_threads
from ..portfolio.chunks import split, value_chunk
from ..portfolio.result import PortfolioValuation
from ..portfolio.valued_book import ValuedBook
from ..readers.files.source import FileName
from ..readers.policies.read import read_policies
from ..valuation.priced_policy import check_terms
from ..valuation.sampling import Sampling
from .opened_book import opened_book


def value_portfolio(
    contract: Contract,
    policies: pd.DataFrame | FileName,
    interest: Interest,
    *,
    policy: Policy,
    premium: str | None = None,
    pricing: Interest | None = None,
    basis: str | None = None,
    at: str | None = None,
    valuation_date: datetime.date | None = None,
    levels: Sequence[float] = Sampling.levels,
    paths: int | None = None,
    seed: int = 0,
    tolerance: float = 1e-7,
    workers: int | None = None,
    cash_flows: str = "year",
    **keys: Any,
) -> PortfolioValuation:
    """Value every row of a table of policies. They all share one path of interest.

    Args:
        contract: The states, transitions and payments. Its formulas may name the table's columns.
        policies: A DataFrame, or a CSV, xlsx or Parquet file.
        interest: A `GivenInterest`, a `Curve` or a `Chain`.
        policy: The horizon; and the age, duration and state where there is no such column.
        premium: The parameter to solve for each row.
        pricing: The interest on which it is solved, if not `interest`.
        basis: The name of the contract's basis on which it is solved, in place of `pricing`.
        at: When it is solved: "valuation", the default, or "issue", at duration 0 and in the first state.
        valuation_date: The date of time 0, for columns of dates and formulas that name the calendar year.
        levels: The levels of the book's quantiles.
        paths: The number of paths of interest behind them; by default 400,000.
        seed: The seed of those paths.
        tolerance: The relative error allowed in each row's figures.
        workers: The number of threads; by default one for each core.
        cash_flows: The period by which they are kept: "year" or "month".
        **keys: Those of `[portfolio]` in a run file, such as `columns`, `bad_rows` and `variance`.

    Example:
        >>> import thiele as th
        >>> pension = th.Payment("pension", state="alive", rate="amount")
        >>> annuity = th.Contract(["alive", "dead"], [th.Transition("alive -> dead", 0.05)], [pension])
        >>> rows = pd.DataFrame({"age": [65, 70], "amount": [12, 8], "count": 100})
        >>> book = th.value_portfolio(annuity, rows, th.GivenInterest(force=0.03), policy=th.Policy(horizon=20))
        >>> round(book.reserve)
        19953
    """
    terms = Pricing(basis, at)
    check_terms(contract, policy, premium, pricing, terms)
    if workers is not None and not (isinstance(workers, numbers.Integral) and workers > 0):
        raise InputError(f"there are {workers!r} workers", "Give a whole number, 1 or more.")
    if cash_flows not in ("year", "month"):
        raise InputError(f"`cash_flows` is {cash_flows!r}", 'Give "year" or "month".')
    sampling = Sampling(levels, Sampling.paths if paths is None else paths, seed)
    case = Case(contract, policy, interest, valuation_date, terms)
    book = opened_book(read_policies(policies, **keys), case, premium, pricing)
    chunks = split(book, case, pricing=pricing, tolerance=tolerance, monthly=cash_flows == "month")
    valued = ValuedBook(book, chunks, on_threads(value_chunk, chunks, workers), sampling)
    for warning in first_warnings(valued):
        warnings.warn(warning, ThieleWarning, stacklevel=2)
    return PortfolioValuation(valued, policies.index if isinstance(policies, pd.DataFrame) else None)
