"""The reserves that one policy is expected to hold at the end of each year, where they depend on the time in state."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...contracts.case import Case
from ...numerics.arrays import Floats
from ...numerics.tolerances import SAME_TIME
from ..year_ends import Values, year_count
from .run_off import held
from .setup import Setup
from .solver import StaySolver


class StayYearEnds:
    """The `YearEnds` of the policy of `case`."""

    def __init__(self, case: Case, tolerance: float, warn: Callable[[str], None]) -> None:
        self._case, self._solver, self._warn = case, StaySolver(Setup(case), tolerance), warn
        self.restarts = not case.reads_own_reserve
        horizon = self._solver.setup.problem.horizon
        self._count = year_count(horizon)
        years = np.arange(float(self._count))
        self._years = np.minimum(years[years <= horizon + SAME_TIME], horizon)

    def held(self, case: Case, values: Values = None) -> Floats:
        return self._held(self._setup(case, values))

    def held_after(self, first_year: Case, lasting: Case, values: Values = None) -> Floats:
        return self._held(self._setup(lasting), self._setup(first_year, values))

    def _setup(self, case: Case, values: Values = None) -> Setup:
        if values:
            case = case.with_parameters({name: float(value[0]) for name, value in values.items()})
        return self._solver.setup if case is self._case else Setup(case)

    def _held(self, lasting: Setup, first_year: Setup | None = None) -> Floats:
        chain, years = self._solver.setup.problem.scope.chain, self._years
        is_random = chain is not None and chain.phases > 1
        found = held(self._solver, years, lasting, [int(is_random)], first_year)
        for warning in self._solver.warnings:
            self._warn(warning)
        values = np.zeros((self._count, *found.shape[1:]))
        values[: years.size] = found / chain.price(years)[:, None, None] if chain and is_random else found
        return values
