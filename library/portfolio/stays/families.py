"""The rows that differ only in their age and their amounts, and the ages at which their figures may jump or bend.

Such rows are a *family*. They have the same horizon, or the same age at it. Where one mesh can carry lives with
different times in state, they may differ in that too, and are then a *crowd*.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...formulas.breakpoints import switches_of
from ...formulas.tree import STAY
from ...numerics.alike import alike
from ...numerics.arrays import Bools, Floats, Ints
from ...solvers.semi_markov.outline import Lives
from ...solvers.semi_markov.thresholds import reads_stay, thresholds_of
from ..rows import Rows, as_strings
from .models import HORIZON, Model

_DECIMALS = 10  # to which two ages, or the two sides of a threshold, are the same


@dataclass(frozen=True)
class Policy:
    """A policy to be solved for the sake of some `rows`. Its `columns` are single numbers or words.

    `stays` has its time in state, or that of each row of a crowd.
    """

    columns: Mapping[str, Any]
    state: int
    rows: Ints
    stays: Floats

    @property
    def lives(self) -> Lives:
        return Lives(np.full(self.stays.size, self.state), np.zeros(self.stays.size), self.stays)


class Families:
    """Those of some `rows` under all the `models`. Methods take the places of rows in the order of their ages.

    Args:
        models, rows, horizon: What is valued.
        periods: Figures are taken at the end of each of so many parts of a year.
        apart: Further keys in which the rows of a crowd must agree; None if there may be no crowds.
    """

    def __init__(
        self, models: Sequence[Model], rows: Rows, horizon: Floats, periods: int, apart: Sequence[Ints] | None = None
    ) -> None:
        self._models, self._periods = models, periods
        is_timed = np.any([model.setup.layout.is_timed for model in models], axis=0)[rows.state]
        self.age, self.stay = rows.columns["age"], np.where(is_timed, rows.columns[STAY], 0.0)
        self._rows = rows.with_column(STAY, self.stay).with_column(HORIZON, horizon)
        self._columns = {name: as_strings(column) for name, column in self._rows.columns.items()}
        # Each life that is moved on by its time in state would add its own dates to the mesh.
        moves = [edge for model in models for edge in model.process.dated_edges if reads_stay(edge.at)]
        self._keys = [self.stay] if apart is None or moves else [np.where(is_timed, key, 0) for key in apart]
        self.is_smooth = not any(formula.opaque for model in models for formula in model.formulas)

    def __iter__(self) -> Iterator[Ints]:
        rows, size = self._rows, len(self._rows)
        names = {name for model in self._models for name in model.names} & rows.columns.keys() - {"age", STAY}
        keys = [rows.state, *self._keys, *(rows.columns[name] for name in sorted(names))]
        by_age, _ = alike([*keys, (self.age + rows.columns[HORIZON]).round(_DECIMALS)], size)
        by_term, _ = alike([*keys, rows.columns[HORIZON]], size)
        family = np.where(np.bincount(by_age)[by_age] >= np.bincount(by_term)[by_term], by_age, size + by_term)
        order = np.lexsort((self.stay, self.age, family))
        return iter(runs_of(order, family[order]))

    def is_crowd(self, rows: Ints) -> bool:
        return bool(np.ptp(self.stay[rows]))

    def policy(self, rows: Ints, share: float = 0.0) -> Policy:
        """The policy whose age is that share of the way from the first row's to the last's."""
        columns = {name: column[rows[:1]].item() for name, column in self._columns.items()}
        for name in ("age", HORIZON):
            columns[name] += share * float(self._columns[name][rows[-1]] - columns[name])
        stays = self.stay[rows if self.is_crowd(rows) else rows[:1]]
        return Policy(columns | {STAY: float(stays.min())}, int(self._rows.state[rows[0]]), rows, stays)

    def cut(self, rows: Ints) -> list[Ints]:
        """A family, cut at each birthday and wherever a row stands otherwise to a threshold than the one before it."""
        own = {STAY: np.zeros(rows.size)} if self.is_crowd(rows) else {}
        sides = [np.floor(self.age[rows].round(_DECIMALS)), *self._periods_left(rows), *self._sides(rows, own)]
        return runs_of(rows, alike(sides, rows.size)[0])

    def are_steady(self, rows: Ints) -> Bools:
        """Whether each row, with its own time in state, stands to every threshold as it would at the two outer ages."""
        own, is_steady = np.array(list(self._sides(rows, {}))).reshape(-1, rows.size), np.ones(rows.size, dtype=bool)
        for end in (rows[0], rows[-1]):
            moved = {name: np.full(rows.size, self._columns[name][end]) for name in ("age", HORIZON)}
            sides = np.array(list(self._sides(rows, moved))).reshape(own.shape)
            is_steady &= ((sides == own) | np.isnan(own)).all(axis=0)
        return is_steady

    def _sides(self, rows: Ints, changed: Mapping[str, Floats]) -> Iterator[Floats | Ints]:
        """Where each row stands to each threshold, now and at its horizon: as it is, and just after an entry."""
        columns = {**{name: column[rows] for name, column in self._columns.items()}, **changed}
        for model in self._models:
            scope = model.case.scope(columns)
            switches = [each for each in switches_of(model.formulas, scope) if scope.runs(each[0])]
            switches = [each for each in switches if not (each[0].reserves or "r" in each[0].names)]
            for t in (np.zeros(rows.size), columns[HORIZON]):
                for at in (scope.at(t), scope.entered_at(t).at(t)):
                    for switch, marks in switches:
                        values = np.broadcast_to(at(switch), rows.size).round(_DECIMALS)
                        yield np.floor(values) if marks is True else np.searchsorted(marks or [0.0], values, "right")

    def _periods_left(self, rows: Ints) -> Iterator[Floats]:
        """The whole periods before the horizon, less each threshold of the time in state."""
        horizon, policy = self._columns[HORIZON][rows], self.policy(rows)
        for model in self._models:
            problem = model.setup.for_policy(policy.columns, policy.state).problem
            marks = np.concatenate([[0.0], *thresholds_of(problem, float(horizon.max()), np.empty(0)).marks])
            clocks = [(self._periods, 0.0), *((each, policy.columns["duration"]) for each in model.frequencies)]
            for frequency, start in clocks:
                for mark in np.unique((marks * frequency).round(_DECIMALS) % 1):
                    yield np.floor(((start + horizon) * frequency - mark).round(_DECIMALS))


def runs_of(rows: Ints, values: Floats | Ints) -> list[Ints]:
    """The rows, cut wherever the value changes."""
    return np.split(rows, np.flatnonzero(np.diff(values)) + 1)
