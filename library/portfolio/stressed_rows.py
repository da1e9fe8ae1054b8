"""A book's valued rows, as the stresses of Solvency II ask for them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ..contracts.case import Case
from ..formulas.evaluate import Scope
from ..numerics.arrays import Bools, Floats, Ints
from ..solvers.batch.cash_flows import Flows
from ..solvers.batch.setting import Wanted
from ..solvers.year_ends import Work
from ..valuation.bond_prices import bond_prices
from .changed_reserves import BookReserves, Mapper, Part, map_on_threads, on_threads, part_figures
from .projection import period_count
from .valued_book import ValuedBook
from .year_ends import part_year_ends

_Made = TypeVar("_Made")


@dataclass(frozen=True)
class StressedRows:
    """The `Policies` of a book.

    Attributes:
        valued: The book.
        changed: Values its rows under a changed case.
        base: The rows' reserves under the book's own case, if they have been found in that way.
        mapper: Runs `part_year_ends` on each chunk.
    """

    valued: ValuedBook
    changed: BookReserves
    base: Floats | None = None
    mapper: Mapper = map_on_threads

    @property
    def states(self) -> Ints:
        return self.valued.rows.state

    def scope(self, case: Case) -> Scope:
        return self.valued.rows.scope(case)

    def reserves(self, case: Case, chosen: Bools | None = None) -> Floats:
        if chosen is not None:
            return replace(self.changed, parts=self._parts(chosen))(case)
        return self.base if case is self.valued.case and self.base is not None else self.changed(case)

    def flows(self, case: Case, chosen: Bools) -> tuple[Floats, Floats]:
        """The whole book's were kept when it was valued."""
        flows, horizon = self.valued.flows, self.valued.horizon
        if case is not self.valued.case or not chosen.all():
            shared, wanted = (case, self.valued.tolerance), Wanted(cash_flows=True)

            def of_part(part: Part) -> tuple[Flows, float]:
                figures = part_figures(shared, part, wanted)
                return figures.flows, figures.horizon

            found = on_threads(of_part, self._parts(chosen))
            flows, horizon = Flows.total([own for own, _ in found]), max(years for _, years in found)
        yearly = flows.by_year(discounted=False)[: period_count(horizon, 1)]
        return yearly, flows.by_year(discounted=True).sum(axis=0)

    def bond_prices(self, case: Case, years: int) -> Floats | None:
        return bond_prices(case, years, self.valued.rows.columns)

    def at_year_ends(self, case: Case, work: Work[_Made]) -> list[_Made]:
        by_part = self.mapper(part_year_ends, (case, self.valued.tolerance, work), self.changed.parts)
        return [made for of_part in by_part for made in of_part]

    def _parts(self, chosen: Bools) -> list[Part]:
        """The chosen rows, with their places among themselves."""
        places, parts = np.cumsum(chosen) - 1, []
        for part in self.changed.parts:
            if (own := chosen[part.places]).any():
                parts.append(Part(part.rows.take(own), places[part.places[own]], part.row_numbers[own]))
        return parts
