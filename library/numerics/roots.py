"""Roots of many costly functions at once, which may lack a value in places. Each function is a *case*."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Floats, Ints

Functions = Callable[[Ints, Floats], Floats]  # of these cases, each at its own point; nan where there is no value

_GROWTH = 4.0
_LOOK_BEYOND = 16.0  # times the first point past a root, for a second root
_HALVINGS = 13
_MOST_STEPS = 120
_SMALL_RESIDUAL = 1e-4  # of the values at the ends of the bracket
_LOCAL = 1e-2  # of the point: a secant over a longer stretch may be far steeper than the function is there
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Brackets:
    """For some cases, two points at which the function has opposite signs; or is zero at the one nearer 0."""

    cases: Ints
    near: Floats
    far: Floats
    at_near: Floats
    at_far: Floats
    at_zero: Floats


class Samples:
    """The points tried so far on one side of 0, nearest first. `x` and `y` have the axes point, case.

    `x` is padded with nan, and `y` is nan also where the function has no value.
    """

    def __init__(self, functions: Functions, cases: Ints, at_zero: Floats) -> None:
        self._functions = functions
        self.cases = cases
        self.x, self.y = np.zeros((1, cases.size)), at_zero[None]

    def explore(self, start: Floats, largest: float) -> None:
        """Sample outward from `start`, and then wherever a root could hide between the samples."""
        self._scan(start, largest)
        for _ in range(_HALVINGS):
            if not (self._halve_dips() | self._halve_edges()):
                break

    def brackets(self) -> tuple[Brackets, Brackets]:
        """The bracket nearest 0 of each case that has one, and the next of each that has two."""
        crossings = self._crossings()
        number = np.cumsum(crossings, axis=0)
        return self._brackets(crossings & (number == 1)), self._brackets(crossings & (number == 2))

    def nearest_to_zero(self) -> Floats:
        best = np.nan_to_num(np.abs(self.y), nan=np.inf).argmin(axis=0)
        return self.y[best, np.arange(self.cases.size)]

    def _scan(self, start: Floats, largest: float) -> None:
        trial, limit, last = start, np.full(start.size, largest), self.y[0]
        while (going := np.abs(trial) <= limit).any():
            values = self._append(np.where(going, trial, np.nan))
            is_crossed = _is_crossed(last, values)
            limit = np.where(is_crossed, np.minimum(limit, _LOOK_BEYOND * np.abs(trial)), limit)
            limit[np.isfinite(last) & np.isnan(values)] = 0.0
            trial, last = trial * np.where(is_crossed, _LOOK_BEYOND, _GROWTH), values

    def _halve_dips(self) -> bool:
        """Where the function turns back from zero before its first root, it may have crossed zero twice."""
        size = np.abs(self.y)
        is_dip = (size[1:-1] < size[:-2]) & (size[1:-1] < size[2:]) & ~self._is_past_root()[1:]
        if not is_dip.any():
            return False
        row, case = np.where(is_dip, size[1:-1], np.inf).argmin(axis=0), np.arange(self.cases.size)
        before, dip, after = (np.where(is_dip.any(axis=0), self.x[row + n, case], np.nan) for n in range(3))
        self._insert((before + dip) / 2)
        self._insert((dip + after) / 2)
        return True

    def _halve_edges(self) -> bool:
        """Where the function's domain ends between two samples, a root may lie just inside it."""
        is_edge = np.isfinite(self.y[:-1]) & np.isnan(self.y[1:]) & np.isfinite(self.x[1:]) & ~self._is_past_root()
        if not is_edge.any():
            return False
        row, case = is_edge.argmax(axis=0), np.arange(self.cases.size)
        self._insert(np.where(is_edge.any(axis=0), (self.x[row, case] + self.x[row + 1, case]) / 2, np.nan))
        return True

    def _crossings(self) -> Bools:
        """For each interval between samples."""
        return _is_crossed(self.y[:-1], self.y[1:])

    def _is_past_root(self) -> Bools:
        return np.logical_or.accumulate(self._crossings(), axis=0)

    def _brackets(self, chosen: Bools) -> Brackets:
        case, row = np.nonzero(chosen.T)
        near, far = (row, case), (row + 1, case)
        return Brackets(self.cases[case], self.x[near], self.x[far], self.y[near], self.y[far], self.y[0, case])

    def _append(self, points: Floats) -> Floats:
        values, tried = np.full(points.size, np.nan), np.isfinite(points)
        values[tried] = self._functions(self.cases[tried], points[tried])
        values[np.isinf(values)] = np.nan
        self.x, self.y = np.vstack([self.x, points]), np.vstack([self.y, values])
        return values

    def _insert(self, points: Floats) -> None:
        self._append(points)
        order = np.argsort(np.abs(self.x), axis=0)
        self.x, self.y = np.take_along_axis(self.x, order, axis=0), np.take_along_axis(self.y, order, axis=0)


def _is_crossed(before: Floats, after: Floats) -> Bools:
    return (before * after < 0) | ((before == 0) & np.isfinite(after))


def root_within(functions: Functions, brackets: Brackets, tolerance: float) -> tuple[Floats, Bools]:
    """Where each function changes sign, and whether that is a root rather than a jump.

    It is the secant method, which bisects where a step would leave the bracket or crawl. scipy's bracketing methods
    take about twice as many values to come from a good guess to the root.
    """
    near, far = brackets.near.copy(), brackets.far.copy()
    sizes = np.abs([brackets.at_near, brackets.at_far])
    size = sizes.min(axis=0) + 1e-3 * sizes.max(axis=0)
    order = np.argsort(sizes, axis=0)
    point, earlier = np.take_along_axis(np.array([near, far]), order, axis=0)
    value, earlier_value = np.take_along_axis(np.array([brackets.at_near, brackets.at_far]), order, axis=0)
    moved, going = 2 * np.abs(far - near), value != 0
    is_root = ~going
    for _ in range(_MOST_STEPS):
        step = -value * (point - earlier) / (value - earlier_value)
        is_local = np.abs(point - earlier) < _LOCAL * np.abs(point)
        is_small = np.abs(value) <= np.where(is_local, _SMALL_RESIDUAL * size, tolerance * np.abs(brackets.at_zero))
        done = going & is_small & (np.abs(step) < tolerance / 10 * np.abs(point))
        point, is_root = np.where(done, point + step, point), is_root | done
        going = going & ~done & (moved > _ROUNDING * np.abs(point))
        if not going.any():
            break
        is_safe = ((point + step - near) * (point + step - far) < 0) & (np.abs(step) < moved / 2)
        is_safe &= np.abs(step) > _ROUNDING * np.abs(point)
        step = np.where(is_safe, step, (near + far) / 2 - point)
        earlier, earlier_value, moved = point, value.copy(), np.abs(step)
        point = np.where(going, point + step, point)
        value[going] = functions(brackets.cases[going], point[going])
        is_near_side = value * brackets.at_near > 0
        near, far = np.where(is_near_side, point, near), np.where(is_near_side, far, point)
    return point, is_root | (np.abs(value) < tolerance * size)


def root_between(function: Callable[[float], float], near: float, far: float, tolerance: float) -> float:
    """`root_within` for one continuous function, which spares a short run the import of scipy's optimisers."""

    def values(cases: Ints, points: Floats) -> Floats:
        return np.array([function(point) for point in points])

    at_near, at_far = np.array([function(near)]), np.array([function(far)])
    ends = np.array([near]), np.array([far])
    brackets = Brackets(np.zeros(1, np.int64), *ends, at_near=at_near, at_far=at_far, at_zero=at_near)
    with np.errstate(all="ignore"):
        return float(root_within(values, brackets, tolerance)[0][0])
