"""Halves the panels of time, and the spans of the time in state, until a few nodes can follow what happens in each.

This only has to come near: the solver then raises the number of nodes until the figures settle. More nodes gain little
at a pole, so those are followed closely here, and refused if that is not enough.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import chebyshev

from ... import limits
from ...formulas.evaluate import Evaluator
from ...formulas.humps import CLOSE_LOOK_YEARS
from ...numerics.arrays import Bools, Floats
from ...numerics.tolerances import INSTANT
from ...rules.certain_exits import is_left_at_once
from ...rules.faults import too_fast, too_rough
from ...rules.uses import Role
from .layout import Column, Problem

_TERMS = 8
_POINTS = (1 + chebyshev.chebpts1(_TERMS))[:, None, None, None] / 2  # node, span, trial, phase
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(_TERMS), _TERMS - 1))
# A Python function may jump beyond the outer nodes, so it is tried just inside the ends too.
_PROBES = np.array([1e-6, 1 - 1e-6])[:, None, None, None]
_TO_PROBES = chebyshev.chebvander(2 * _PROBES.ravel() - 1, _TERMS - 1) @ _TO_SERIES
_TRIAL_STAYS = np.array([1.0, 0.3, 0.03, 0.003])  # as shares of the longest that is possible
_TRIAL_TIMES = np.array([0.02, 0.3, 0.65, 0.98])  # between the earliest that is possible and the horizon

LEFT_AT_ONCE = 5.0  # a step with less hazard than this is integrated, however large its intensity
_LONGEST_PANEL = 4.0  # years
_MOST_HAZARD = 2.0  # in one step
_SLACK = 1.5  # on that, where the panels are meant to see to it
_MOST_LOST = 1e-5  # of a formula's integral, by the last terms of its series
_MOST_LOST_AT_A_POLE, _REFUSED = 1e-9, 1e-6  # the same
_STEEP, _NARROW = 1e-3, 1 / 64  # last terms of this share of a formula's size, in so few years, suggest a pole
_DEADLY = 0.7  # nobody survives an intensity of this over the time that is left
_FEW_SPANS = 16  # that are left with too much hazard, as the last ones before a pole are
_NARROWEST, _NARROWEST_AT_ENTRY = 1e-8, 1e-40


def graded_edges(problem: Problem, edges: Floats) -> Floats:
    """The hazard is judged here for the longest time in state, and the marks see to the shorter ones."""
    chain, mixing = problem.scope.chain, float(np.abs(np.diagonal(problem.generator)).max())

    def place(start: Floats, width: Floats, points: Floats) -> _Place:
        middle = (start + width / 2)[:, None, None]
        stay = (middle + problem.time_in_state) * _TRIAL_STAYS[:, None]
        at = problem.scope.in_stay(start[:, None, None] + width[:, None, None] * points, middle, stay, stay)
        speed = 1.0 if chain is None else np.maximum(chain.speed(start), chain.speed(start + width))
        steps = width[:, None] * (_TRIAL_STAYS == 1)
        return _Place(at, middle[:, 0, 0], steps, width * mixing * speed, width > _NARROWEST)

    judge = _Judge(problem, _between_dates(problem), place)
    return judge.halved(subdivided(edges, np.ceil(np.diff(edges) / _LONGEST_PANEL)))


def graded_marks(problem: Problem, group: int, marks: Floats, edges: Floats, oldest: float) -> Floats:
    """From 0 to the longest time in state. `oldest` is the most by which a life entered before time 0."""
    columns = [column for column in _between_dates(problem) if column.group == group and column.reads_stay]
    longest, horizon, panels = problem.horizon + oldest, problem.horizon, np.diff(edges)
    marks = np.concatenate([[0.0], marks[(marks > 0) & (marks < longest)], [longest]])
    if not columns:
        return marks

    def place(start: Floats, width: Floats, points: Floats) -> _Place:
        middle = (start + width / 2)[:, None, None]
        earliest = np.maximum(middle - oldest, 0.0)
        t = earliest + (horizon - earliest) * _TRIAL_TIMES[:, None]
        at = problem.scope.in_stay(t, t, start[:, None, None] + width[:, None, None] * points, middle)
        steps = np.minimum(width[:, None], panels[np.searchsorted(edges[1:-1], t[..., 0])] / _SLACK)
        may_split = width > np.where(start == 0, _NARROWEST_AT_ENTRY, np.minimum(start / 4, _NARROWEST))
        return _Place(at, t[:, 0, 0], steps, 0.0, may_split)

    doublings = 2.0 ** np.arange(np.log2(max(longest, 1.0)))
    is_apart = np.abs(doublings[:, None] - marks).min(axis=1) > doublings / 8
    return _Judge(problem, columns, place).halved(np.union1d(marks, doublings[is_apart]))


def subdivided(edges: Floats, parts: Floats | int) -> Floats:
    """Each span in so many equal parts."""
    counts = np.maximum(np.broadcast_to(parts, edges.size - 1).astype(np.int64), 1)
    return np.interp(np.arange(counts.sum() + 1), np.concatenate([[0], np.cumsum(counts)]), edges)


def _between_dates(problem: Problem) -> list[Column]:
    columns = (column for column in problem.layout.columns if column.recurrence is None)
    return [column for column in columns if column.use.role in (Role.EXIT, Role.FORCE) or not column.is_number]


@dataclass(frozen=True)
class _Place:
    """Where formulas are tried for some spans. One of the two clocks runs through each, and the other stands still."""

    at: Evaluator
    time: Floats
    steps: Floats  # span, trial: the longest step that a life takes there
    mixing: Floats | float  # the hazard of a change of phase
    may_split: Bools


@dataclass
class _Judge:
    """Each formula is measured by its integral over the first spans that it is tried on."""

    problem: Problem
    columns: Sequence[Column]
    place: Callable[[Floats, Floats, Floats], _Place]
    integrals: dict[int, float] = field(default_factory=dict)

    def halved(self, edges: Floats) -> Floats:
        if any(column.use.formula in self.problem.layout.spiky for column in self.columns):
            close = subdivided(edges, np.ceil(2 * np.diff(edges) / CLOSE_LOOK_YEARS))
            rough = self._rough(close[:-1], np.diff(close))
            edges = np.unique(np.concatenate([edges, close[:-1][rough], close[1:][rough]]))
        start, end, found = edges[:-1], edges[1:], [edges]
        while start.size < limits.STAY_PANELS and (rough := self._rough(start, end - start)).any():
            start, end = start[rough], end[rough]
            found.append((start + end) / 2)
            start, end = np.concatenate([start, found[-1]]), np.concatenate([found[-1], end])
        return np.sort(np.concatenate(found))

    def _rough(self, start: Floats, width: Floats) -> Bools:
        place, rough = self.place(start, width, _POINTS), np.zeros(width.size, dtype=bool)
        rates = np.zeros((len(self.columns), *place.steps.shape))
        for number, column in enumerate(self.columns):
            values, role = place.at(column.use.formula), column.use.role
            if not values.max() < INSTANT or not values.min() > -np.inf:
                least = values.min(axis=0) if values.ndim == _POINTS.ndim else values
                is_certain = (
                    is_left_at_once(least) & (least * width[:, None, None] > LEFT_AT_ONCE) & (role is Role.EXIT)
                )
                values = np.where(np.isfinite(values) & ~is_certain, values, 0.0)
            size = np.abs(values).reshape((1, 1, 1, 1, *values.shape)[-4:]).max(axis=(0, 3))
            if role in (Role.EXIT, Role.FORCE):
                rates[number] = size
            if values.ndim == _POINTS.ndim:
                rough |= self._is_lost(number, values, size.max(axis=1), start, width, place)
        groups = np.equal.outer(np.arange(self.problem.layout.groups), [column.group for column in self.columns])
        total = (groups @ rates.reshape(len(rates), -1)).reshape(-1, *place.steps.shape)
        hazard = (total * place.steps).max(axis=(0, 2)) + place.mixing
        is_endless = width.size > limits.STAY_PANELS / 8 and hazard.sum() > _MOST_HAZARD * limits.STAY_PANELS
        if is_endless or (hazard[~place.may_split] > _MOST_HAZARD).sum() > _FEW_SPANS:
            fastest, span, _ = np.unravel_index(rates.argmax(), rates.shape)
            use, scope = self.columns[int(fastest)].use, self.problem.scope
            raise too_fast(use, rates.max(), scope, 0, place.time[span], limits.STAY_PANELS).error()
        return np.asarray((rough | (hazard > _MOST_HAZARD)) & place.may_split)

    def _is_lost(self, number: int, values: Floats, size: Floats, start: Floats, width: Floats, place: _Place) -> Bools:
        use = self.columns[number].use
        if number not in self.integrals:
            self.integrals[number] = min(float(size @ width), 1.0 if use.role in (Role.EXIT, Role.FORCE) else np.inf)
        tail = np.abs(_TO_SERIES[-2:] @ values.reshape(_TERMS, -1))
        if use.formula.opaque:
            at_ends = np.nan_to_num(self.place(start, width, _PROBES).at(use.formula), posinf=0.0).reshape(2, -1)
            tail = np.maximum(
                tail, np.minimum(np.abs(at_ends - _TO_PROBES @ values.reshape(_TERMS, -1)), size.max()) / 10
            )
        tail = tail.reshape(2, width.size, -1).max(axis=(0, 2))
        lost = tail * width / (self.integrals[number] or 1.0)
        is_steep = (width < _NARROW) & (tail > _STEEP * size)
        if not place.may_split.all():
            left = (1 - _POINTS[0, 0]) * width[:, None, None]
            is_deadly = ((values[0] * left >= _DEADLY) & (values[-1] > values[0])).any(axis=(1, 2))
            is_left = is_steep & ~place.may_split & (lost > _REFUSED)
            for span in np.flatnonzero(is_left & ~(is_deadly & (use.role is Role.EXIT))):
                raise too_rough(use, self.problem.scope, 0, place.time[span]).error()
        return np.asarray(lost > np.where(is_steep, _MOST_LOST_AT_A_POLE, _MOST_LOST))
