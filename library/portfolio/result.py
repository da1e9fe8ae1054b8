"""The valuation of a book: the public face of `ValuedBook`."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..contracts.scenarios import Scenario
from ..errors import InputError, ThieleWarning
from ..regulation.solvency2.capital import solvency2
from ..regulation.solvency2.parameters import solvency_settings
from ..regulation.solvency2.result import Solvency
from ..valuation.profit_terms import ProfitTerms
from ..valuation.profit_test import as_table, profit_tests
from ..valuation.profits import LIVES, RESERVE_ON, Outlook
from .book_scenarios import book_scenarios
from .book_warnings import all_warnings, new_business_warnings
from .chunks import value_chunk
from .new_business import value_new_business
from .outlook import outlook_of_book, tested_book
from .policy_tables import PolicyTables
from .stressed_rows import StressedRows
from .valued_book import ValuedBook


class PortfolioValuation:
    """The figures of a book, as `value_portfolio` returns them. A variance that is not given is None.

    Args:
        valued: The valued rows.
        index: The labels of the rows that were read, if they came from a DataFrame.

    Example:
        >>> import thiele as th
        >>> benefit = th.Payment("benefit", transition="alive -> dead", amount="cover")
        >>> term = th.Contract(["alive", "dead"], [th.Transition("alive -> dead", 0.02)], [benefit])
        >>> rows = pd.DataFrame({"age": [40, 50], "cover": [1000, 2000], "count": [300, 100]})
        >>> book = th.value_portfolio(term, rows, th.GivenInterest(force=0.03), policy=th.Policy(horizon=10))
        >>> round(book.reserve), round(book.std)
        (78694, 8890)
        >>> book.policies["reserve"].round(2).tolist()
        [157.39, 314.78]
    """

    def __init__(self, valued: ValuedBook, index: pd.Index | None = None) -> None:
        self._valued = valued
        new = value_new_business(valued, lambda chunks: [value_chunk(chunk) for chunk in chunks])
        self._tables = PolicyTables(valued, index, new)
        for warning in new_business_warnings(valued, new) if new else ():
            warnings.warn(warning, ThieleWarning, stacklevel=3)

    def __repr__(self) -> str:
        return f"PortfolioValuation({len(self.policies):,} policies, reserve {self.reserve:,.2f})"

    @property
    def reserve(self) -> float:
        """The sum of every row's reserve times its count."""
        return self._valued.reserve

    @property
    def mean(self) -> float:
        """The expected present value, the same as `reserve`."""
        return self.reserve

    @property
    def interest_variance(self) -> float | None:
        """The variance of the expected present value given the path of interest."""
        return self._valued.interest_variance

    @property
    def biometric_variance(self) -> float | None:
        """The rest of the variance, which comes from the lives and from random amounts."""
        return self._valued.biometric_variance

    @property
    def variance(self) -> float | None:
        """The variance of the book's present value: the sum of those two."""
        return self._valued.variance

    @property
    def std(self) -> float | None:
        """The standard deviation of the book's present value."""
        return self._valued.std

    @property
    def duration(self) -> float | None:
        """The mean time of the discounted expected cash flow; None for a reserve of about zero."""
        return self._valued.duration

    @property
    def convexity(self) -> float | None:
        """The mean of the square of that time."""
        return self._valued.convexity

    @property
    def policies(self) -> pd.DataFrame:
        """The rows that were valued, in the book's order. All but `total_reserve` is for one life."""
        return self._tables.policies

    @policies.setter
    def policies(self, table: pd.DataFrame) -> None:
        self._tables.policies = table

    @property
    def new_business(self) -> pd.DataFrame:
        """The rows that are yet to be issued, as `policies` but without `std`. They are in no other figure."""
        return self._tables.new_business

    @property
    def set_aside(self) -> pd.DataFrame:
        """The rows that were not valued: their number, the cause, and their cells as text."""
        return self._tables.set_aside

    @set_aside.setter
    def set_aside(self, table: pd.DataFrame) -> None:
        self._tables.set_aside = table

    @property
    def quantiles(self) -> pd.DataFrame:
        """By level: the quantile, its standard error, and the mean beyond it. `attrs["method"]` says how."""
        if (found := self._valued.quantiles) is None:
            raise InputError("the book has no quantiles", self._valued.variance_note or "")
        columns = {
            "quantile": found.values,
            "standard_error": found.standard_errors,
            "expected_shortfall": found.expected_shortfall,
        }
        table = pd.DataFrame(columns, pd.Index(found.levels, name="level"))
        table.attrs["method"] = found.method
        return table

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user of these figures should know."""
        return all_warnings(self._valued, self._tables.new)

    def cash_flows(self, *, discounted: bool = False, by: str | None = None, monthly: bool = False) -> pd.DataFrame:
        """The expected payments by year and product. An infinite horizon gives 100 years.

        Args:
            discounted: Give their present values.
            by: Give them for each value of "state", or of a column in `group_by`.
            monthly: Give them by month, for a book that was valued with `cash_flows="month"`.
        """
        return self._valued.projection.cash_flows(discounted=discounted, monthly=monthly, by=by)

    def projection(self, by: str | None = None) -> pd.DataFrame:
        """By year's end, the expected reserve and lives, and each basis's reserve and profit. See `attrs["notes"]`.

        Args:
            by: Give the reserves and lives for each value of "state", or of a column in `group_by`.
        """
        if by is None:
            return self._outlook.table()
        found = self._valued.projection
        lives, on_bases = found.lives(by).add_prefix(LIVES), found.on_bases(by).add_prefix(RESERVE_ON)
        return pd.concat([found.reserves(by), lives, on_bases], axis=1)

    def profit_test(
        self,
        risk_discount_rate: float,
        *,
        initial_expenses: float | str = 0.0,
        strain: bool | None = None,
        premiums: Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """For each basis, the value of the profits, their margin on the premiums, and the internal rate of return.

        Args:
            risk_discount_rate: Effective, a year.
            initial_expenses: For one life, before the first year: a number or a formula.
            strain: Whether the first reserve is set up at time 0; by default it is if every duration is 0.
            premiums: The products that are premiums; by default those of negative value.
        """
        terms = ProfitTerms(risk_discount_rate, initial_expenses, strain, premiums)
        return as_table(profit_tests(self._outlook, tested_book(self._valued), terms))

    @cached_property
    def _outlook(self) -> Outlook:
        return outlook_of_book(self._valued)

    def totals(self, by: str) -> pd.DataFrame:
        """The rows, lives, reserve and premium for each value of a column.

        Args:
            by: The column's name.
        """
        return self._tables.totals(by)

    def scenarios(self, scenarios: Sequence[Scenario]) -> pd.DataFrame:
        """The book's reserve under each scenario and its change from the base.

        Args:
            scenarios: The changes to value. Premiums stay at their base values.
        """
        return book_scenarios(self._valued, scenarios)

    def solvency2(self, **settings: Any) -> Solvency:
        """The technical provisions, the standard formula's life and SLT health modules, and its interest shocks.

        Args:
            **settings: The keys of `[solvency2]` in a run file.
        """
        valued = self._valued
        rows = StressedRows(valued, valued.reserves_under)
        return solvency2(valued.case, solvency_settings(settings), rows, valued.kept_flows.under_interest)

    def to_dict(self) -> dict[str, Any]:
        """The `portfolio` block of results.json."""
        from .summary import summarise

        return summarise(self._valued, self._tables).to_dict()

    def write(self, folder: str | PathLike[str], *, cash_flows: bool = False) -> list[Path]:
        """Write the policies' figures, and any new business and rows set aside. Returns the files.

        Args:
            folder: Where to write them. It is made if need be.
            cash_flows: Also write each policy's expected payments by period, to a Parquet file.
        """
        from .policy_cash_flows import write_policy_cash_flows
        from .policy_files import write_tables

        written = write_tables(self._tables.to_write(), Path(folder))
        return [*written, write_policy_cash_flows(self._valued, Path(folder))] if cash_flows else written


def valued_book_of(valuation: PortfolioValuation) -> ValuedBook:
    """The working parts of a book's valuation."""
    return valuation._valued
