"""The objects that a run file's inputs become."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ..contracts.case import Case
from ..contracts.interest_basis import GivenInterest, Interest, given_formulas
from ..interest.built_chain import BuiltChain
from ..interest.curves.curve import Curve
from ..portfolio.book import Book
from ..readers.run_file import RunFile
from ..readers.run_file.interest_keys import InterestKeys
from ..tables.decrement import Table


@dataclass(frozen=True)
class Basis:
    """An interest basis, with the keys that state it and, for a chain, the facts of how it was built."""

    keys: InterestKeys
    interest: Interest
    built: BuiltChain | None = None

    @property
    def is_fitted(self) -> bool:
        """Whether it is a chain that was fitted to a curve, by this run or by the one that saved it."""
        return bool(self.built and self.built.fit)

    @property
    def has_fitted_tail(self) -> bool:
        """Whether its fit settled how much it moves, so that the model risk of a quantile has a meaning."""
        return bool(self.built and self.built.volatility_fit)

    @property
    def names(self) -> set[str]:
        """The names and the tables in its formulas."""
        formulas = given_formulas(self.interest).values() if isinstance(self.interest, GivenInterest) else ()
        return {name for formula in formulas for name in formula.names | formula.tables}


@dataclass(frozen=True)
class Inputs:
    """A run file with its files read and its interest built. `pricing` is the basis of the premium, if it has one."""

    run_file: RunFile
    curve: Curve | None
    tables: Mapping[str, Table]
    basis: Basis
    pricing: Basis | None
    book: Book | None

    @property
    def case(self) -> Case:
        return self.run_file.case(self.basis.interest, self.tables)

    @property
    def pricing_interest(self) -> Interest | None:
        return self.pricing.interest if self.pricing else None

    @property
    def tolerance(self) -> float:
        return self.run_file.sections.outputs.tolerance
