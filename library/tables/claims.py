"""A table of rates by the age at which a claim began, and by the time since then."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from .decrement import STEPS_A_YEAR, Table
from .improvement import Improvement
from .lookup_index import LookupIndex
from .lookup_layout import Entries, KeyCells

_SHORT = 0.24  # in years: times below this are given in days


class ClaimTable(Table):
    """The force is constant within each whole age at claim and each period of the claim. NaN marks one that is lacking.

    Args:
        ages: The ages at claim, each one more than the last.
        edges: The years since the claim began at which the periods begin, and at which the last ends, perhaps inf.
        forces: Yearly, with a row for each age and a column for each period.
        ultimate: By attained age, for the time after the last period.
        name, notes: As for a `Table`.
    """

    def __init__(
        self, ages: Ints, edges: Floats, forces: Floats, ultimate: Table | None, *, name: str, notes: Sequence[str]
    ) -> None:
        # As in a select table, the rates by age alone are the ultimate ones.
        attained = np.arange(limits.AGE + 1)
        later = np.zeros(attained.size) if ultimate is None else ultimate.force(attained)
        super().__init__(attained, force=later, name=name, notes=notes, warnings=ultimate.warnings if ultimate else ())
        self.ages_at_claim, self.edges, self.forces, self.ultimate = ages, edges, forces, ultimate

    @property
    def coverage(self) -> str:
        until = "on" if np.isinf(self.edges[-1]) else f"to {in_words(self.edges[-1])}"
        ages = f"ages at claim {self.ages_at_claim[0]} to {self.ages_at_claim[-1]}"
        phrase = f"{ages}, from {in_words(self.edges[0])} {until}"
        return phrase if self.ultimate is None else f"{phrase}, and then {self.ultimate.coverage}"

    @cached_property
    def index(self) -> LookupIndex:
        """The forces as a lookup, with empty cells past the last age and the last period."""
        ages, starts = np.append(self.ages_at_claim, self.ages_at_claim[-1] + 1), self.edges[np.isfinite(self.edges)]
        values = np.full((ages.size, starts.size), np.nan)
        values[:-1, : self.forces.shape[1]] = self.forces
        places = [self.name] * values.size
        keys = [
            KeyCells("age at claim", np.repeat(ages, starts.size).tolist(), places),
            KeyCells("years since the claim began", np.tile(starts, ages.size).tolist(), places),
        ]
        return LookupIndex(Entries(self.name, keys, values.ravel(), places, runs_across=False), ())

    def force(self, age: ArrayLike, duration: ArrayLike | None = None, year: ArrayLike | None = None) -> Floats:
        """The yearly force; NaN where the table lacks it.

        Args:
            age: The attained age.
            duration: The years since the claim began. Without it, the force is the ultimate one.
            year: It has no effect.
        """
        later = np.full(np.shape(age), np.nan) if self.ultimate is None else super().force(age)
        if duration is None:
            return later
        nodes = self.index.nodes([np.subtract(age, duration), np.asarray(duration, dtype=float)], (0, 0))
        return np.where(np.asarray(duration) < self.edges[-1], self.index.values[nodes], later)

    def improved(self, scale: Improvement, base_year: int) -> Table:
        raise InputError("a table by age at claim cannot be improved", "Multiply it by a factor in the formula.")


def in_words(years: float) -> str:
    """A time since a claim began, in the unit that suits it."""
    days, months = years * STEPS_A_YEAR["day"], years * STEPS_A_YEAR["month"]
    count, unit = (days, "day") if years < _SHORT else (months, "month") if years < 2 else (years, "year")
    return f"{round(count, 2):g} {unit}{'' if round(count, 2) == 1 else 's'}"
