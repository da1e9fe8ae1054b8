"""One policy or a book, as the stresses see it."""

from __future__ import annotations

from typing import Protocol

from ...contracts.case import Case
from ...formulas.evaluate import Scope
from ...numerics.arrays import Bools, Floats, Ints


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
