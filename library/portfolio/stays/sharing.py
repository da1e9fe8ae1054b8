"""Solves each distinct policy, or interpolates in the age where many policies differ in nothing else.

Such policies are a *family*. Its ages are first cut wherever a policy begins or ends on another side of a threshold
than its neighbour, so that no band of ages is too narrow to be seen. A piece is then solved at Chebyshev's points. The
polynomial is used only if its last terms are within the tolerance for every figure, and it meets a further policy that
is solved by itself. Otherwise the piece is halved, until its policies are so few that each is solved.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ...formulas.breakpoints import switches_of
from ...formulas.evaluate import Scope
from ...formulas.tree import STAY
from ...numerics.alike import alike
from ...numerics.arrays import Floats, Ints
from ...rules.faults import Fault
from ...solvers.semi_markov.solver import LOOSER
from ...solvers.semi_markov.thresholds import thresholds_of
from ..rows import Rows, as_strings
from .models import HORIZON, Model

_POINTS = (9, 17)  # the second has the first's, and is tried if those are not enough
_SPARE = 1.5  # a piece is interpolated only if it has this many times as many ages as points
_DECIMALS = 10  # to which two ages, or the two sides of a threshold, are the same


@dataclass(frozen=True)
class Sheet:
    """The figures of one policy.

    Attributes:
        figures: Arrays, by name.
        sizes: What the errors of each are relative to. One without an entry follows from the others.
        error: The estimated error of its means, relative to their size.
        misses_tolerance: Whether any figure does.
        unfollowed: The states whose ways out could not be valued, though no value depends on them.
    """

    figures: dict[str, Floats]
    sizes: dict[str, Floats]
    error: float
    misses_tolerance: bool = False
    unfollowed: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Policy:
    """A policy to be solved for the sake of some `rows`. Its `columns` are single numbers or words."""

    columns: Mapping[str, Any]
    state: int
    rows: Ints


@dataclass(frozen=True)
class Piece:
    """The figures of each of the `rows` are its `weights` times those of the `sheets`, unless they have a `fault`."""

    rows: Ints
    weights: Floats  # row, sheet
    sheets: Sequence[Sheet] = field(default_factory=list)
    error: float = 0.0
    fault: Fault | None = None

    def stacked(self, name: str) -> Floats:
        return np.array([sheet.figures[name] for sheet in self.sheets])

    def by_row(self, name: str) -> Floats:
        return np.asarray(np.tensordot(self.weights, self.stacked(name), 1))


class Sharing:
    """For some `rows` under all the `models`. Figures are taken at the end of each of `periods` parts of a year."""

    def __init__(self, models: Sequence[Model], rows: Rows, horizon: Floats, periods: int, tolerance: float) -> None:
        self._models, self._periods, self._tolerance = models, periods, LOOSER * tolerance
        is_timed = np.any([model.setup.layout.is_timed for model in models], axis=0)[rows.state]
        rows = rows.with_column(STAY, np.where(is_timed, rows.columns[STAY], 0.0)).with_column(HORIZON, horizon)
        self._rows, self._age, self._horizon = rows, rows.columns["age"], horizon
        self._columns = {name: as_strings(column) for name, column in rows.columns.items()}
        self._formulas = [formula for model in models for formula in model.formulas]

    def pieces(self, solve: Callable[[Policy], Sheet | Fault]) -> Iterator[Piece]:
        """Each row is in one."""
        family = self._families()
        order = np.lexsort((self._age, family))
        for rows in np.split(order, np.flatnonzero(np.diff(family[order])) + 1):
            is_smooth = _is_worth(self._age[rows], _POINTS[0]) and not any(each.opaque for each in self._formulas)
            for run in self._runs(rows) if is_smooth else ():
                yield from self._halved(run, solve)
            if not is_smooth:
                yield from self._singly(rows, solve)

    def _families(self) -> Ints:
        """The policies of one have the same horizon, or the same age at it."""
        names = {name for model in self._models for name in model.names} & self._columns.keys() - {"age"}
        keys, size = [self._rows.state, *(self._rows.columns[name] for name in sorted(names))], len(self._rows)
        by_age, _ = alike([*keys, (self._age + self._horizon).round(_DECIMALS)], size)
        by_term, _ = alike([*keys, self._horizon], size)
        return np.where(np.bincount(by_age)[by_age] >= np.bincount(by_term)[by_term], by_age, size + by_term)

    def _runs(self, rows: Ints) -> list[Ints]:
        """A family, in the order of its ages, cut where its figures may jump or bend."""
        columns = {name: column[rows] for name, column in self._columns.items()}
        sides = [np.floor(self._age[rows].round(_DECIMALS)), *self._periods_left(rows)]
        for model in self._models:
            sides += _sides(model, model.case.scope(columns), rows.size)
        run, _ = alike(sides, rows.size)
        return np.split(rows, np.flatnonzero(np.diff(run)) + 1)

    def _periods_left(self, rows: Ints) -> Iterator[Floats]:
        """The whole periods before the horizon, less each threshold of the time in state."""
        horizon, policy = self._horizon[rows], self._policy(rows)
        for model in self._models:
            problem = model.setup.for_policy(policy.columns, policy.state).problem
            marks = np.concatenate([[0.0], *thresholds_of(problem, float(horizon.max()), np.empty(0)).marks])
            clocks = [(self._periods, 0.0), *((each, policy.columns["duration"]) for each in model.frequencies)]
            for frequency, start in clocks:
                for mark in np.unique((marks * frequency).round(_DECIMALS) % 1):
                    yield np.floor(((start + horizon) * frequency - mark).round(_DECIMALS))

    def _halved(self, rows: Ints, solve: Callable[[Policy], Sheet | Fault]) -> Iterator[Piece]:
        if not _is_worth(self._age[rows], _POINTS[0]):
            yield from self._singly(rows, solve)
        elif piece := self._interpolated(rows, solve):
            yield piece
        else:
            ages = np.unique(self._age[rows])
            for half in np.split(rows, [np.searchsorted(self._age[rows], ages[ages.size // 2])]):
                yield from self._halved(half, solve)

    def _singly(self, rows: Ints, solve: Callable[[Policy], Sheet | Fault]) -> Iterator[Piece]:
        for same in np.split(rows, np.flatnonzero(np.diff(self._age[rows])) + 1):
            found, weights = solve(self._policy(same)), np.ones((same.size, 1))
            yield (
                Piece(same, weights, fault=found)
                if isinstance(found, Fault)
                else Piece(same, weights, [found], found.error)
            )

    def _interpolated(self, rows: Ints, solve: Callable[[Policy], Sheet | Fault]) -> Piece | None:
        ages, solved = self._age[rows], dict[float, Sheet]()
        places = 2 * (ages - ages[0]) / (ages[-1] - ages[0]) - 1
        for count in (count for count in _POINTS if _is_worth(ages, count)):
            points = chebyshev.chebpts2(count).round(15)
            # The row that is furthest from the points is the check.
            checked = int(np.abs(places[:, None] - points).min(axis=1).argmax())
            for place in sorted({*points.tolist(), float(places[checked])} - solved.keys()):
                if isinstance(found := solve(self._policy(rows, (1 + place) / 2)), Fault):
                    return None
                solved[place] = found
            sheets, to_series = (
                [solved[place] for place in points],
                np.linalg.inv(chebyshev.chebvander(points, count - 1)),
            )
            weights = chebyshev.chebvander(places, count - 1) @ to_series
            # The last two terms, and the miss at the checked row.
            tests = np.column_stack([np.vstack([to_series[-2:], weights[checked]]), [0.0, 0.0, -1.0]])
            error = _largest(tests, [*sheets, solved[places[checked]]])
            if error <= self._tolerance:
                return Piece(rows, weights, sheets, max(error, *(sheet.error for sheet in sheets)))
        return None

    def _policy(self, rows: Ints, share: float = 0.0) -> Policy:
        """The policy whose age is that share of the way from the first row's to the last's."""
        columns = {name: column[rows[:1]].item() for name, column in self._columns.items()}
        for name in ("age", HORIZON):
            columns[name] += share * float(self._columns[name][rows[-1]] - columns[name])
        return Policy(columns, int(self._rows.state[rows[0]]), rows)


def _is_worth(ages: Floats, points: int) -> bool:
    """`ages` are in order."""
    return bool(ages.size > _SPARE * points and np.count_nonzero(np.diff(ages)) >= _SPARE * points)


def _sides(model: Model, scope: Scope, size: int) -> Iterator[Floats | Ints]:
    """Where each row stands to each threshold, now and at its horizon, as it is and if it has just entered a state."""
    for t in (np.zeros(size), scope.values[HORIZON]):
        for at in (scope.at(t), scope.entered_at(t).at(t)):
            for switch, marks in switches_of(model.formulas, scope):
                if switch.reserves or "r" in switch.names or not scope.runs(switch):
                    continue
                values = np.broadcast_to(at(switch), size).round(_DECIMALS)
                yield np.floor(values) if marks is True else np.searchsorted(marks or [0.0], values, side="right")


def _largest(tests: Floats, sheets: Sequence[Sheet]) -> float:
    """The largest of these sums over the sheets, for any figure, relative to the least size of that figure."""
    largest = 0.0
    for name in sheets[0].sizes:
        values = np.array([sheet.figures[name] for sheet in sheets])
        is_lacking = np.isnan(values).all(axis=0)  # as on a basis that is left out
        sums = np.abs(np.tensordot(tests, np.where(is_lacking, 0.0, values), 1))
        with np.errstate(divide="ignore", invalid="ignore"):
            relative = np.where(sums == 0, 0.0, sums / np.min([sheet.sizes[name] for sheet in sheets], axis=0))
        largest = max(largest, float(np.nan_to_num(relative, nan=np.inf).max(initial=0.0)))
    return largest
