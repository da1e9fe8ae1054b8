"""Numbers the distinct formulas of a jump process, so that each is evaluated once."""

from __future__ import annotations

from collections.abc import Hashable, Set

import numpy as np

from ...formulas.evaluate import Scope
from ...formulas.tree import Formula, ReserveOf
from ...numerics.arrays import Floats, Ints
from ...rules.poles import may_have_pole
from ...rules.uses import LARGEST, Use


class Columns:
    """A formula has one column, or one for each phase if it reads the short rate or a reserve that is `by_phase`.

    Uses share columns only if the same values are allowed in them. `distinct` has the first use of each.
    """

    def __init__(self, scope: Scope, phases: int, reserved: int = 0, by_phase: Set[ReserveOf] = frozenset()) -> None:
        self.scope = scope
        self.phases = phases
        self.count = reserved
        self._by_phase = by_phase
        self.uses: list[tuple[Use, slice]] = []
        self.distinct: list[tuple[Use, slice]] = []
        self.steep: list[tuple[Use, slice]] = []  # those that may have a pole
        self._spans: dict[Hashable, slice] = {}
        self._bounds = [(-LARGEST, LARGEST)] * reserved

    def add(self, use: Use, apart: Hashable = None) -> list[int]:
        """The column of each phase. Uses with different values of `apart` share no columns."""
        formula, (lowest, highest) = use.formula, use.bounds
        is_steep = may_have_pole(formula, self.scope)
        if formula.op == "number" and lowest <= formula.value <= highest:
            key: Hashable = formula, apart
        else:
            key = formula, apart, use.role, lowest, is_steep and use.rivals
        if key not in self._spans:
            width = self.phases if self.reads_phase(formula) else 1
            self._spans[key] = slice(self.count, self.count + width)
            self.count += width
            self._bounds += [use.bounds] * width
            self.distinct.append((use, self._spans[key]))
            if is_steep:
                self.steep.append(self.distinct[-1])
        span = self._spans[key]
        self.uses.append((use, span))
        return [min(span.start + phase, span.stop - 1) for phase in range(self.phases)]

    def reads_phase(self, formula: Formula) -> bool:
        return "r" in formula.names or not formula.reserves.isdisjoint(self._by_phase)

    def table(self, rows: list[list[int]]) -> Ints:
        return np.array(rows, dtype=np.int64).reshape(len(rows), self.phases)

    def out_of_range(self, values: Floats) -> np.ndarray:
        """The columns are on the last axis. A nan is not marked."""
        lowest, highest = np.array(self._bounds).reshape(-1, 2).T
        return np.asarray((values < lowest) | (values > highest))
