"""Solves a process's reserves at all times, as Chebyshev series between its dates, for formulas to read."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...formulas.tree import ReserveOf
from ...numerics.arrays import Bools, Floats
from ...numerics.indices import singles
from ...numerics.piecewise import TERMS, Piecewise, node_times, series_through
from ...numerics.times import merge_times, snap
from ...numerics.tolerances import SAME_TIME
from ...rules.timing import AFTER_THE_DATE, ARREARS, AT_JUMP, PERIOD_JUMP, PIVOT
from .equations.system import THIELE, Feedback
from .factor_groups import Parts, parts_of
from .moment_series import is_unknown, money_scale, select_legs
from .process import NumericProcess
from .reserve_paths import ReservePath, ReservePaths, path_through
from .solver import Question, Solver

_TOLERANCE = 1e-12  # of the solver, beside the largest reserve
_PRECISION = 1e-12  # of a series, beside its own size
_NOISE = 1e-14  # beside the largest reserve
_NARROWEST = 1e-7  # years
_SHORT_PANEL = 1.01  # years: one step is likely to cross it accurately
_MOST_ROUNDS = 24
_STEPS = np.arange(ARREARS, AFTER_THE_DATE + 1)


@dataclass(frozen=True)
class ReserveSeries:
    """The reserves of some `parts` of the payments. The last three axes are state, phase, part."""

    parts: Parts
    edges: Floats
    at_nodes: Floats  # panel, node, ...
    on_dates: Floats  # date, timing, ...: just before that step
    size: float  # of the payments and the reserves
    error: float  # beside `size`

    def __call__(self, t: Floats) -> Floats:
        """At times that are not edges."""
        series = Piecewise(self.edges, series_through(self.at_nodes.reshape(len(self.at_nodes), TERMS, -1)))
        return series(t).reshape(*t.shape, *self.at_nodes.shape[2:])

    def at_nodes_of(self, edges: Floats) -> Floats:
        """The axes are those of `at_nodes`. Only panels that are not its own are interpolated."""
        panel = np.searchsorted(self.edges[1:-1], edges[:-1], side="right")
        is_new = (self.edges[panel] != edges[:-1]) | (self.edges[panel + 1] != edges[1:])
        values = self.at_nodes[panel]
        if is_new.any():
            values[is_new] = self(node_times(edges)[is_new])
        return values


def reserve_parts(process: NumericProcess, calls: Iterable[ReserveOf]) -> Parts:
    """Parts of the payments, of which each of these reserves holds some wholly and the others not at all."""
    chosen = np.array([select_legs(process.model, call.products or None) for call in calls])
    patterns, group = np.unique(chosen, axis=1, return_inverse=True)
    return parts_of(process.scaled, np.eye(patterns.shape[1])[group.ravel()][:, patterns.any(axis=0)])


def parts_in(call: ReserveOf, parts: Parts, process: NumericProcess) -> Floats:
    """1 for the parts that add up to this reserve."""
    return np.asarray(select_legs(process.model, call.products or None) @ parts.weight > 0, dtype=float)


def solve_reserves(process: NumericProcess, parts: Parts, feedback: Feedback | None = None) -> ReserveSeries:
    """Halve the panels until the reserves are polynomials on each."""
    inner = snap(merge_times(np.concatenate([process.series.edges, process.dates])), process.dates)[1:-1]
    edges = np.concatenate([[0.0], inner, [process.horizon]])
    for _ in range(_MOST_ROUNDS):
        found = _solve_on(edges, process, parts, feedback)
        values = found.at_nodes.reshape(edges.size - 1, TERMS, -1)
        tail = np.abs(series_through(values)[:, -2:]).max(axis=1)
        is_rough = (tail > _PRECISION * np.abs(values).max(axis=1) + _NOISE * found.size).any(axis=1)
        is_rough &= np.diff(edges) > _NARROWEST
        # No narrower panel follows a reserve better than the solver does.
        if not is_rough.any() or tail[is_rough].max() < found.error * found.size:
            break
        edges = np.sort(np.append(edges, ((edges[1:] + edges[:-1]) / 2)[is_rough]))
    return replace(found, error=max(found.error, tail[is_rough].max(initial=0.0) / found.size))


def _solve_on(edges: Floats, process: NumericProcess, parts: Parts, feedback: Feedback | None) -> ReserveSeries:
    indices, nodes, dates = singles(parts.owner.size), node_times(edges), process.dates
    first = np.zeros((process.states, process.phases, indices.degree.size))
    question = Question(
        THIELE,
        first,
        indices.degree.astype(float),
        parts.weight,
        indices,
        factor_power=parts.scaled @ indices.powers.T,
        feedback=feedback,
        before=np.concatenate([np.full(nodes.size, PIVOT), np.tile(_STEPS, dates.size)]),
        snaps=False,
    )
    payments = float(money_scale(process, parts.weight).max())

    def size(values: Floats) -> Floats:
        return np.maximum(np.abs(values).max(), payments / 1000)

    times = np.concatenate([nodes.ravel(), np.repeat(dates, _STEPS.size)])
    allowed, solver = np.full(indices.degree.size, _TOLERANCE), Solver(process)
    if np.diff(edges).max() <= _SHORT_PANEL:
        few = np.concatenate([np.arange(0, nodes.size, TERMS), np.arange(nodes.size, times.size)])
        answer = solver.solve_densely(question, times, few, size, allowed)
    else:
        answer = solver.solve(question, times, size, allowed)
    values = answer.values[..., 1:]
    on_dates = np.zeros((dates.size, AFTER_THE_DATE + 1, *values.shape[1:]))
    on_dates[:, _STEPS] = values[nodes.size :].reshape(dates.size, _STEPS.size, *values.shape[1:])
    at_nodes = values[: nodes.size].reshape(*nodes.shape, *values.shape[1:])
    return ReserveSeries(parts, edges, at_nodes, on_dates, float(size(values)), float(answer.relative.max()))


def paths_of(calls: Collection[ReserveOf], found: ReserveSeries, process: NumericProcess) -> ReservePaths:
    """They are nan wherever the process does not know the reserves."""
    middles = (found.edges[1:] + found.edges[:-1]) / 2
    in_panels, on_dates = process.unknown[process.series.panel(middles)], _unknown_on_dates(process)

    def path(call: ReserveOf) -> ReservePath:
        state, chosen = process.model.contract.states.index(call.state), parts_in(call, found.parts, process)
        between = np.where(in_panels[:, state, None, None], np.nan, found.at_nodes[:, :, state] @ chosen)
        dated = np.where(on_dates[:, :, state, None], np.nan, found.on_dates[:, :, state] @ chosen)
        fitted = path_through(found.edges, between, process.dates, dated, found.size)
        return replace(fitted, error=max(found.error, process.reserve_error))

    return {call: path(call) for call in calls}


def _unknown_on_dates(process: NumericProcess) -> Bools:
    """The axes are date, timing, state."""
    dates = process.dates
    unknown = np.repeat(is_unknown(process, dates)[:, None], AFTER_THE_DATE + 1, axis=1)
    if process.unknown_on_dates:
        unknown[:, : PERIOD_JUMP + 1] = process.unknown[process.series.panel(dates - SAME_TIME)][:, None]
        afterward = process.unknown[process.series.panel(dates)] & (dates < process.horizon)[:, None]
        unknown[:, AT_JUMP + 1 :] = afterward[:, None]
    return unknown
