"""One policy or a book, as the stresses see it."""

from __future__ import annotations

from typing import Protocol, TypeVar

from ...contracts.case import Case
from ...formulas.evaluate import Scope
from ...numerics.arrays import Bools, Floats, Ints
from ...solvers.year_ends import Work

_Made = TypeVar("_Made")


class Policies(Protocol):
    """Rows of policies, with their premiums held. Every amount is for the row's whole count."""

    @property
    def states(self) -> Ints:
        """The number of each row's state."""

    def scope(self, case: Case) -> Scope:
        """The names of `case`, with a lane for each row."""

    def reserves(self, case: Case, chosen: Bools | None = None) -> Floats:
        """The reserve of each row under `case`, or of each that is `chosen`."""

    def flows(self, case: Case, chosen: Bools) -> tuple[Floats, Floats]:
        """The expected payments of the `chosen` rows by year and product, and each product's present value."""

    def bond_prices(self, case: Case, years: int) -> Floats | None:
        """Today's price of 1 at the end of each year from 0 to `years`. None if it differs by state or by policy."""

    def at_year_ends(self, case: Case, work: Work[_Made]) -> list[_Made]:
        """What `work` makes of each group of the rows, with `case` as the base. Workers never change the groups."""
