"""The profit that emerges when the reserve of a basis is held, for one policy or a book.

With D the discount factor, V the valuation's reserve and V* that of the basis, the *margin* M[k] = E[D(k) (V* - V)(k)]
is today's value of the profit that is still to emerge at the end of year k. A year's profit is the fall in the margin,
taken to the year's end by the price P of a bond:

    profit[k] = (M[k] - M[k + 1]) / P(k + 1).

Where interest is certain, this is the opening reserve less the year's payments, with their interest, less the closing
reserve. Under a chain it is the sure sum that is worth as much as that random one.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..numerics.arrays import Floats

LIVES, RESERVE_ON, PROFIT_ON = "lives: ", "reserve: ", "profit: "  # before a name, in a table
_NOISE = 10  # times the tolerance, of the largest reserve


@dataclass(frozen=True)
class Margins:
    """Index k is the end of year k.

    Attributes:
        by_basis: M, for each basis.
        prices: P, for one year more.
        noise: A margin below this is not told from nothing.
    """

    by_basis: Mapping[str, Floats]
    prices: Floats
    noise: float

    def profits(self, basis: str) -> Floats:
        """At the ends of years 1, 2, ... A margin that is left at the last year's end emerges in one year more."""
        margins = self.by_basis[basis]
        is_left = abs(margins[-1]) > self.noise * self.prices[margins.size - 1]
        margins = np.append(margins if is_left else margins[:-1], 0.0)
        return np.asarray(-np.diff(margins) / self.prices[1 : margins.size])


def noise_of(reserves: Sequence[Floats], tolerance: float) -> float:
    return _NOISE * tolerance * max(float(np.abs(each).max()) for each in reserves)


@dataclass(frozen=True)
class Outlook:
    """What is expected at the end of each year, from 0.

    Attributes:
        reserve: On the valuation's own basis.
        lives: By state.
        bases: The reserve on each basis, with the valuation's probabilities.
        margins: Those of the bases; None if there is no profit to give, and then the last note says why.
        notes: What the reader should know.
    """

    reserve: Floats
    lives: Mapping[str, Floats]
    bases: Mapping[str, Floats]
    margins: Margins | None = None
    notes: tuple[str, ...] = ()

    def with_note(self, note: str) -> Outlook:
        return replace(self, notes=(*self.notes, note))

    def profits(self, basis: str) -> Floats:
        return self.margins.profits(basis) if self.margins else np.empty(0)

    def table(self) -> pd.DataFrame:
        """A year's profit is in the row of its end."""
        columns = {"reserve": pd.Series(self.reserve)}
        columns |= {LIVES + state: pd.Series(lives) for state, lives in self.lives.items()}
        for name, reserves in self.bases.items():
            columns[RESERVE_ON + name] = pd.Series(reserves)
            columns[PROFIT_ON + name] = pd.Series([math.nan, *self.profits(name)])
        table = pd.DataFrame(columns).rename_axis("year")
        table.attrs["notes"] = self.notes
        return table
