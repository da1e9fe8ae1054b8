"""A reserve through time, in the form in which a formula reads it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ...formulas.evaluate import Scope
from ...formulas.tree import ReserveOf
from ...numerics.arrays import Floats, Ints
from ...numerics.piecewise import NODES, TERMS, series_through
from ...numerics.tolerances import NUDGE, SAME_TIME

_ORDERS = np.arange(TERMS)
_FEW_POINTS = 200
_VANISHES = 1e-10  # of its size in the panel: a series that ends below this ends at 0
_HIGHEST_ZERO = 3
_NOISE = 1e-15  # of the payments


@dataclass(frozen=True)
class ReservePath:
    """One reserve in each phase, or in all alike. It is nan where it is not known, and 0 after its horizon.

    On a panel it is a Chebyshev series times `(1 - x) ** zeros`, where x runs from -1 to 1. So it keeps its relative
    accuracy as it falls to 0 at a panel's end, and the ratio of two such reserves is smooth.
    """

    edges: Floats
    coefficients: Floats  # panel, phase, term
    zeros: Ints  # panel, phase
    dates: Floats
    on_dates: Floats  # date, timing, phase: the reserve just before that step
    error: float = 0.0  # relative
    nudge: float = 0.0  # is added to it, but not within conditions, to measure a formula's slope

    @property
    def is_by_phase(self) -> bool:
        return self.zeros.shape[1] > 1

    def __call__(self, t: Floats, beside: Floats | None, phase: Any, after: int | None = None) -> Floats:
        """At `t`, from the side of `beside`. On a date, it is that just `after` this step, if one is given."""
        side, phase = t if beside is None else beside, phase if self.is_by_phase else 0
        panel = np.searchsorted(self.edges[1:-1], side, side="right")
        start, end = self.edges[panel], self.edges[panel + 1]
        left = np.clip(2 * (end - t) / np.maximum(end - start, 1e-300), 0.0, 2.0)
        terms = _polynomials(1 - left)
        values = np.einsum("...k,...k", terms, self.coefficients[panel, phase]) * left ** self.zeros[panel, phase]
        values = np.where(side > self.edges[-1] + SAME_TIME, 0.0, values)
        if after is not None and self.dates.size:
            date = np.searchsorted((self.dates[1:] + self.dates[:-1]) / 2, t)
            # Conditions are read a little beside their dates, and must see the same reserve as amounts do.
            values = np.where(np.abs(self.dates[date] - t) < 2 * NUDGE, self.on_dates[date, after + 1, phase], values)
        return values if beside is None else values + self.nudge


def _polynomials(x: Floats) -> Floats:
    """Chebyshev's, on a new last axis. Their recurrence is the faster way for many points, and the slower for few."""
    if np.size(x) > _FEW_POINTS:
        return np.asarray(chebyshev.chebvander(x, TERMS - 1))
    return np.asarray(np.cos(np.arccos(x)[..., None] * _ORDERS))


ReservePaths = Mapping[ReserveOf, ReservePath]

NIL = ReservePath(np.zeros(2), np.zeros((1, 1, TERMS)), np.zeros((1, 1), dtype=np.int64), np.empty(0), np.empty(0))


def path_through(edges: Floats, at_nodes: Floats, dates: Floats, on_dates: Floats, size: float) -> ReservePath:
    """`at_nodes` has the axes panel, node, phase. `size` is that of the payments."""
    zeros = np.zeros(at_nodes[:, 0].shape, dtype=np.int64)
    for _ in range(_HIGHEST_ZERO):
        vanishes = np.abs(series_through(at_nodes).sum(axis=1)) < _VANISHES * np.abs(at_nodes).max(axis=1)
        if not vanishes.any():
            break
        at_nodes = np.where(vanishes[:, None], at_nodes / (1 - NODES[:, None]), at_nodes)
        zeros += vanishes
    series = series_through(at_nodes)
    # A reserve that is nil by design is all rounding errors, which a fit of the formulas would try to follow.
    series[:, 1:][np.abs(series[:, 1:]) < _NOISE * size] = 0.0
    return ReservePath(edges, np.ascontiguousarray(series.transpose(0, 2, 1)), zeros, dates, on_dates)


def by_phase(reserves: ReservePaths) -> frozenset[ReserveOf]:
    return frozenset(reserve for reserve, path in reserves.items() if path.is_by_phase)


def with_reserves(scope: Scope, reserves: ReservePaths, after: int | None = None) -> Scope:
    """The scope of the formulas that are read between dates, or of those at the step `after`."""
    if not reserves:
        return scope
    return replace(scope, reserves={reserve: partial(path, after=after) for reserve, path in reserves.items()})
