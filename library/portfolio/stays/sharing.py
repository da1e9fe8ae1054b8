"""Solves each distinct policy, or interpolates in the age where a family has many.

A family is first cut at its thresholds, so that no band of ages is too narrow to be seen. A piece is then solved at
Chebyshev's points. A row takes the polynomial only if its last terms are within the tolerance for each of that row's
figures, and it meets a further policy that is solved by itself. The other rows are halved and tried again, until they
are so few that each is solved. Nothing is interpolated in the time in state: each life of a crowd is on every mesh.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev

from ...numerics.arrays import Floats, Ints
from ...rules.faults import Fault
from ...solvers.semi_markov.solver import LOOSER
from .families import Families, Policy, runs_of

_POINTS = (9, 17)  # the second has the first's, and is tried if those are not enough
_SPARE = 1.5  # a piece is interpolated only if it has this many times as many ages as points
_SPARE_IN_A_CROWD = 2.5  # whose meshes cost more
_MOST_LIVES = 1000  # on one mesh


@dataclass(frozen=True)
class Sheet:
    """The figures of one policy. Those of a life are on a first axis; a crowd's others are its mean.

    Attributes:
        figures: Arrays, by name.
        sizes: What the errors of each are relative to. One without an entry follows from the others.
        error: The estimated error of its means, relative to their size.
        by_life: The names of the figures that each life has for itself.
        misses_tolerance: Whether any figure does.
        unfollowed: The states whose ways out could not be valued, though no value depends on them.
        summed: Gives the other figures for so many of each life.
    """

    figures: dict[str, Floats]
    sizes: dict[str, Floats]
    error: float
    by_life: frozenset[str] = frozenset()
    misses_tolerance: bool = False
    unfollowed: frozenset[str] = frozenset()
    summed: Callable[[Floats], dict[str, Floats]] | None = None


@dataclass(frozen=True)
class Piece:
    """The figures of each of the `rows` are its `weights` times those of the `sheets`, unless they have a `fault`.

    In a crowd of `crowd` lives, `lives` has the place of each row.
    """

    rows: Ints
    weights: Floats  # row, sheet
    sheets: Sequence[Sheet] = field(default_factory=list)
    error: float = 0.0
    fault: Fault | None = None
    lives: Ints | None = None
    crowd: int = 0

    def stacked(self, name: str) -> Floats:
        return np.array([sheet.figures[name] for sheet in self.sheets])

    def by_row(self, name: str) -> Floats:
        values = self.stacked(name)
        if name not in self.sheets[0].by_life:
            return np.asarray(np.tensordot(self.weights, values, 1))
        lives = np.zeros(self.rows.size, dtype=np.int64) if self.lives is None else self.lives
        return np.asarray(np.einsum("rs,sr...->r...", self.weights, values[:, lives]))


@dataclass(frozen=True)
class Sharing:
    """Gives pieces, so that each row of the `families` is in one."""

    families: Families
    solve: Callable[[Policy], Sheet | Fault]
    tolerance: float

    def __iter__(self) -> Iterator[Piece]:
        for rows in self.families:
            if self.families.is_smooth and self._is_worth(rows, _POINTS[0]):
                for run in self.families.cut(rows):
                    yield from self._halved(run)
            else:
                yield from self._age_by_age(rows)

    def _halved(self, rows: Ints) -> Iterator[Piece]:
        if not self._is_worth(rows, _POINTS[0]):
            yield from self._age_by_age(rows)
            return
        is_crowd = self.families.is_crowd(rows)
        if not (is_crowd and rows.size > _MOST_LIVES):
            steady = rows[self.families.are_steady(rows)] if is_crowd else rows
            if piece := self._interpolated(steady):
                yield piece
                rows = rows[~np.isin(rows, piece.rows)]
        ages = self.families.age[rows]
        for half in runs_of(rows, ages > np.median(np.unique(ages))) if rows.size else ():
            yield from self._halved(half)

    def _age_by_age(self, rows: Ints) -> Iterator[Piece]:
        for same in runs_of(rows, self.families.age[rows]):
            parts = math.ceil(same.size / _MOST_LIVES) if self.families.is_crowd(same) else 1
            for part in np.array_split(same, parts):
                yield from self._at_one_age(part)

    def _at_one_age(self, rows: Ints) -> Iterator[Piece]:
        found, weights = self.solve(self.families.policy(rows)), np.ones((rows.size, 1))
        if isinstance(found, Sheet):
            yield self._piece(rows, np.arange(rows.size), weights, [found], 0.0)
        elif self.families.is_crowd(rows):  # the fault may be that of one life
            for half in np.array_split(rows, 2):
                yield from self._at_one_age(half)
        else:
            yield Piece(rows, weights, fault=found)

    def _interpolated(self, rows: Ints) -> Piece | None:
        """The rows for which a polynomial is good enough, if those are the most."""
        ages, solved = self.families.age[rows], dict[float, Sheet]()
        for count in (count for count in _POINTS if self._is_worth(rows, count)):
            points, places = chebyshev.chebpts2(count).round(15), 2 * (ages - ages[0]) / (ages[-1] - ages[0]) - 1
            checked = int(np.abs(places[:, None] - points).min(axis=1).argmax())  # the furthest from any point
            for place in sorted({*points.tolist(), float(places[checked])} - solved.keys()):
                if isinstance(found := self.solve(self.families.policy(rows, (1 + place) / 2)), Fault):
                    return None
                solved[place] = found
            sheets = [solved[place] for place in points]
            to_series = np.linalg.inv(chebyshev.chebvander(points, count - 1))
            weights = chebyshev.chebvander(places, count - 1) @ to_series
            # The last two terms, and the miss at the checked age.
            tests = np.column_stack([np.vstack([to_series[-2:], weights[checked]]), [0.0, 0.0, -1.0]])
            errors = np.broadcast_to(_errors(tests, [*sheets, solved[places[checked]]]), rows.size)
            if 2 * (good := np.flatnonzero(errors <= LOOSER * self.tolerance)).size > rows.size:
                return self._piece(rows, good, weights, sheets, float(errors[good].max()))
        return None

    def _piece(self, rows: Ints, chosen: Ints, weights: Floats, sheets: Sequence[Sheet], error: float) -> Piece:
        lives, crowd = (chosen, rows.size) if self.families.is_crowd(rows) else (None, 0)
        error = max(error, *(sheet.error for sheet in sheets))
        return Piece(rows[chosen], weights[chosen], sheets, error, lives=lives, crowd=crowd)

    def _is_worth(self, rows: Ints, points: int) -> bool:
        ages = np.count_nonzero(np.diff(self.families.age[rows]))
        return bool(ages >= points and ages >= points * (_SPARE_IN_A_CROWD if self.families.is_crowd(rows) else _SPARE))


def _errors(tests: Floats, sheets: Sequence[Sheet]) -> Floats:
    """For each life, the largest of these sums over the sheets, for any figure, relative to its least size."""
    largest = np.zeros(1)
    for name in sheets[0].sizes:
        values = np.array([sheet.figures[name] for sheet in sheets])
        is_lacking = np.isnan(values).all(axis=0)  # as on a basis that is left out
        sums = np.abs(np.tensordot(tests, np.where(is_lacking, 0.0, values), 1)).max(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            relative = np.where(sums == 0, 0.0, sums / np.min([sheet.sizes[name] for sheet in sheets], axis=0))
        by_life = np.nan_to_num(relative, nan=np.inf).reshape(len(sums) if name in sheets[0].by_life else 1, -1)
        largest = np.maximum(largest, by_life.max(axis=1, initial=0.0))
    return largest
