"""Halves the panels of time, and the spans of the time in state, until a few nodes can follow what happens in each.

This only has to come near: the solver then raises the number of nodes until the figures settle.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.polynomial import chebyshev

from ... import limits
from ...formulas.evaluate import Evaluator
from ...numerics.arrays import Bools, Floats
from ...rules.certain_exits import is_left_at_once
from ...rules.faults import too_fast
from ...rules.uses import Role
from .layout import Column, Problem

_TERMS = 8
_POINTS = (1 + chebyshev.chebpts1(_TERMS))[:, None, None, None] / 2  # node, span, cohort, phase
_TO_TAIL = np.linalg.inv(chebyshev.chebvander(chebyshev.chebpts1(_TERMS), _TERMS - 1))[-2:]
_COHORTS = np.array([0.0, 0.3, 0.65, 1.0])  # that are tried, between the oldest and the youngest

_LONGEST_PANEL = 4.0  # years
_MOST_HAZARD = 2.0  # in one step
_MOST_LOST = 1e-5  # of a formula's integral, by the last terms of its series
_MOST_LOST_AT_A_POLE = 1e-9  # more nodes gain little there
_STEEP = 1e-3  # of a formula's size: last terms as large as this suggest a pole
_NARROWEST = 1e-8
_NARROWEST_AT_ENTRY = 1e-40
_NARROWEST_AT_THE_START = 1 / 64  # for formulas of the time in state, which the marks follow further

_Rough = Callable[[Floats, Floats], Bools]


def graded_edges(problem: Problem, edges: Floats) -> Floats:
    """Formulas of the time in state are judged here for the oldest cohort."""
    judge = _Judge(problem, _between_dates(problem))
    mixing = float(np.abs(np.diagonal(problem.generator)).max())

    def is_rough(start: Floats, end: Floats) -> Bools:
        width, chain = end - start, problem.scope.chain
        at = _along(problem, start[:, None], start[:, None] + problem.time_in_state, width)
        rough, hazard = judge(at, width, may_split_stay=(start >= 1) | (width > _NARROWEST_AT_THE_START))
        speed = 1.0 if chain is None else np.maximum(chain.speed(start), chain.speed(end))
        is_fast = (hazard[:, 0] + mixing * speed) * width > _MOST_HAZARD
        judge.refuse_if_endless(hazard[:, 0], width, end)
        return np.asarray((rough | is_fast) & (width > _NARROWEST))

    return _halved(subdivided(edges, np.ceil(np.diff(edges) / _LONGEST_PANEL)), is_rough)


def graded_marks(problem: Problem, group: int, marks: Floats, edges: Floats, oldest: float) -> Floats:
    """From 0 to the longest time in state. `oldest` is the most by which a life entered before time 0."""
    columns = [column for column in _between_dates(problem) if column.group == group and column.reads_stay]
    longest, horizon = problem.horizon + oldest, problem.horizon
    marks = np.concatenate([[0.0], marks[(marks > 0) & (marks < longest)], [longest]])
    if not columns:
        return marks
    judge, panels = _Judge(problem, columns), np.diff(edges)
    doublings = 2.0 ** np.arange(np.log2(max(longest, 1.0)))
    is_apart = np.abs(doublings[:, None] - marks).min(axis=1) > doublings / 4

    def is_rough(start: Floats, end: Floats) -> Bools:
        width, earliest = end - start, np.maximum(start - oldest, 0.0)
        t = earliest[:, None] + np.maximum(horizon - width - earliest, 0.0)[:, None] * _COHORTS
        rough, hazard = judge(_along(problem, t, start[:, None], width), width, is_at_entry=start == 0)
        panel = panels[np.searchsorted(edges[1:-1], t + width[:, None])]
        is_fast = (hazard * np.minimum(width[:, None], panel) > _MOST_HAZARD).any(axis=1)
        judge.refuse_if_endless(hazard.min(axis=1), width, t[:, 0])
        return np.asarray((rough | is_fast) & (width > np.where(start < _NARROWEST, start / 2, _NARROWEST))) & (
            width > _NARROWEST_AT_ENTRY
        )

    return _halved(np.union1d(marks, doublings[is_apart]), is_rough)


def subdivided(edges: Floats, parts: Floats | int) -> Floats:
    """Each span in so many equal parts."""
    counts = np.broadcast_to(parts, edges.size - 1).astype(np.int64).clip(1)
    return np.interp(np.arange(counts.sum() + 1), np.concatenate([[0], np.cumsum(counts)]), edges)


def _between_dates(problem: Problem) -> list[Column]:
    return [
        column
        for column in problem.layout.columns
        if column.recurrence is None and (column.use.role in (Role.EXIT, Role.FORCE) or not column.is_number)
    ]


def _along(problem: Problem, t: Floats, stay: Floats, width: Floats) -> Evaluator:
    """From these times and times in state, whose axes are span, cohort."""
    t, stay, width = t[..., None], stay[..., None], width[:, None, None]
    return problem.scope.in_stay(t + width * _POINTS, t + width / 2, stay + width * _POINTS, stay + width / 2)


def _halved(edges: Floats, is_rough: _Rough) -> Floats:
    start, end, found = edges[:-1], edges[1:], [edges]
    while start.size and (rough := is_rough(start, end)).any() and start.size < limits.STAY_PANELS:
        start, end = start[rough], end[rough]
        found.append((start + end) / 2)
        start, end = np.concatenate([start, found[-1]]), np.concatenate([found[-1], end])
    return np.sort(np.concatenate(found))


class _Judge:
    """Says which spans are too rough. Each formula is measured by its integral over the spans of the first call."""

    def __init__(self, problem: Problem, columns: Sequence[Column]) -> None:
        self._problem, self._columns = problem, columns
        self._integrals: dict[int, float] = {}
        self._fastest = 0.0, columns[0]

    def __call__(
        self, at: Evaluator, width: Floats, *, may_split_stay: Bools | bool = True, is_at_entry: Bools | bool = False
    ) -> tuple[Bools, Floats]:
        """Also the largest rate at which lives leave a state, or interest is earned, by span and cohort."""
        rough = np.zeros(width.size, dtype=bool)
        hazards = np.zeros((self._problem.layout.groups, width.size, _COHORTS.size))
        for number, column in enumerate(self._columns):
            values, role = at(column.use.formula), column.use.role
            values = np.where(np.isfinite(values) & ~((role is Role.EXIT) & is_left_at_once(values)), values, 0.0)
            size = np.abs(values).max(axis=(0, 3)) if values.ndim == _POINTS.ndim else np.abs(values)
            size = size.max(axis=-1) if values.ndim in (1, _POINTS.ndim - 1) else size
            if role in (Role.EXIT, Role.FORCE):
                hazards[column.group] += size
                self._fastest = max(self._fastest, (float(size.max()), column), key=lambda pair: pair[0])
            if values.ndim == _POINTS.ndim:
                is_lost = self._is_lost(number, values, size.max(axis=1), width, is_at_entry)
                rough |= is_lost & may_split_stay if column.reads_stay else is_lost
        return rough, hazards.max(axis=0)

    def _is_lost(self, number: int, values: Floats, size: Floats, width: Floats, is_at_entry: Bools | bool) -> Bools:
        if number not in self._integrals:
            is_rate = self._columns[number].use.role in (Role.EXIT, Role.FORCE)
            self._integrals[number] = min(float(size @ width), 1.0 if is_rate else np.inf)
        tail = np.abs(_TO_TAIL @ values.reshape(_TERMS, -1)).reshape(2, width.size, -1).max(axis=(0, 2))
        allowed = np.where(is_at_entry & (tail > _STEEP * size), _MOST_LOST_AT_A_POLE, _MOST_LOST)
        return np.asarray(tail * width > allowed * self._integrals[number])

    def refuse_if_endless(self, hazard: Floats, width: Floats, t: Floats) -> None:
        """Once no halving is likely to show that a large intensity was only a peak."""
        steps = np.ceil(hazard * width / _MOST_HAZARD)
        if width.size > limits.STAY_PANELS / 8 and steps.sum() > limits.STAY_PANELS:
            rate, column = self._fastest
            fault = too_fast(column.use, rate, self._problem.scope, 0, float(t[steps.argmax()]), limits.STAY_PANELS)
            raise fault.error()
