"""Policies as arrays, with a row for each."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..contracts.case import Case
from ..formulas.evaluate import Scope
from ..formulas.tree import STAY
from ..model.stays import reads_stay
from ..numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Rows:
    """Policies as arrays. `columns` has `age`, `duration` and the names that formulas use, such as `STAY`."""

    columns: Mapping[str, Any]
    state: Ints
    count: Floats

    def __len__(self) -> int:
        return self.state.size

    @classmethod
    def of_policy(cls, case: Case) -> Rows:
        """The case's own policy, as one row."""
        columns = {name: np.array([float(getattr(case.policy, name))]) for name in ("age", "duration")}
        if reads_stay(formula for _, formula in case.formulas()):
            columns[STAY] = np.array([float(case.policy.time_in_state)])
        return cls(columns, np.array([case.state]), np.ones(1))

    def take(self, index: Any) -> Rows:
        return Rows(
            {name: column[index] for name, column in self.columns.items()}, self.state[index], self.count[index]
        )

    def with_column(self, name: str, values: Floats) -> Rows:
        return replace(self, columns={**self.columns, name: values})

    def scope(self, case: Case) -> Scope:
        return case.scope({name: as_strings(column) for name, column in self.columns.items()})

    def single(self, case: Case, row: int) -> Case:
        """The case of one row on its own. A value that is missing is one that its kind of contract does not read."""
        values = {name: as_strings(column[row : row + 1]).item() for name, column in self.columns.items()}
        state = case.contract.states[self.state[row]]
        clocks = {"age": values.pop("age"), "duration": values.pop("duration"), "time_in_state": values.pop(STAY, 0.0)}
        policy = replace(case.policy, state=state, **clocks)
        return replace(case, policy=policy).with_parameters(
            {name: 0.0 if pd.isna(v) else v for name, v in values.items()}
        )


def as_strings(values: Any) -> Any:
    """Categories as fixed-width strings, which formulas compare quickly; numbers as they are."""
    if not isinstance(values, pd.Categorical):
        return values
    words = [*values.categories, ""]
    # One long cell must not widen a million others.
    return np.array(words, dtype=str if max(map(len, words)) <= 32 else object)[values.codes]


def horizons(case: Case, scope: Scope, size: int) -> Floats:
    return np.broadcast_to(scope.at(0.0)(case.horizon_formula), size)
