"""Fits one policy's formulas between their jumps, and notes the gaps in which they cannot be followed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...formulas.breakpoints import jump_times
from ...formulas.evaluate import Scope
from ...formulas.humps import CLOSE_LOOK_YEARS, may_spike
from ...numerics.arrays import Floats
from ...numerics.piecewise import TERMS, Fit, Piecewise, fit_piecewise
from ...numerics.times import merge_times, snap
from ...numerics.tolerances import SAME_TIME
from ...rules.certain_exits import is_infinite
from ...rules.faults import Fault, bad_value, too_rough
from ...rules.poles import BARRED, TOLERATED, Slivers, find_slivers
from ...rules.uses import Role, Use
from .columns import Columns

SPEED = 0  # the column of the chain's speed

_PANEL_YEARS = 16.0
_MOST_LOST = 1e-8  # of a formula's yearly size, by a fit that did not settle
_SEARCH_POINTS = np.linspace(1e-9, 1 - 1e-9, 4001)


@dataclass(frozen=True)
class Gap:
    """A panel in which a formula cannot be followed. The fault is worked out only if a life gets there."""

    use: Use
    panel: int
    fault: Callable[[], Fault]
    bars_passage: bool = False  # it matters also to a life that leaves the state at once
    doubt: float = BARRED  # as `rules.poles` has it
    step: tuple[float, int] | None = None  # the date and the timing, for a formula that is read on a date


def fit_columns(
    columns: Columns, horizon: float, dates: Floats, *, constant: bool, stops: Floats, known: Floats | None = None
) -> tuple[Piecewise, list[Gap]]:
    """Panels also end at the `stops`. The reserves that the formulas read jump at the `known` times."""
    scope, jumps = columns.scope, _jumps(columns, horizon, known)
    slivers = {span.start: found for use, span in columns.steep if (found := _slivers(use, columns, jumps, horizon))}
    cuts = [found.times(np.array([horizon])).ravel() for found in slivers.values()]
    knots = np.empty(0) if scope.chain is None else scope.chain.knots[scope.chain.knots < horizon]
    breaks = snap(merge_times(np.concatenate([[0.0, horizon], jumps, knots, stops[stops < horizon], *cuts])), dates)
    breaks = np.concatenate([[0.0], breaks[1:-1], [horizon]])
    fit = fit_piecewise(partial(column_values, columns, slivers), breaks if constant else _panel_edges(columns, breaks))
    if horizon == 0:  # no time passes, so nothing is read between dates
        return fit.series, []
    return fit.series, [*_bad_values(columns, fit), *_rough_places(columns, fit), *_doubts(columns, fit, slivers)]


def _jumps(columns: Columns, horizon: float, known: Floats | None) -> Floats:
    formulas = {use.formula for use, _ in columns.distinct}
    by_phase = {formula for formula in formulas if columns.reads_phase(formula) and formula.op != "name"}
    found = jump_times(formulas - by_phase, columns.scope, np.array([horizon]), known).ravel()
    if not by_phase:
        return found
    in_phases = jump_times(by_phase, columns.scope, np.full(columns.phases, horizon), known)
    return merge_times(np.append(found, in_phases))


def _slivers(use: Use, columns: Columns, jumps: Floats, horizon: float) -> Slivers | None:
    lanes = columns.phases if any(map(columns.reads_phase, (use.formula, *use.rivals))) else 1
    return find_slivers(use, columns.scope, np.tile(jumps[:, None], lanes), np.full(lanes, horizon))


def _panel_edges(columns: Columns, breaks: Floats) -> Floats:
    is_spiky = any(may_spike(use.formula, columns.scope) for use, _ in columns.distinct)
    pieces = np.ceil(np.diff(breaks) / (CLOSE_LOOK_YEARS if is_spiky else _PANEL_YEARS)).astype(int).clip(1)
    return np.interp(np.arange(pieces.sum() + 1), np.concatenate([[0], np.cumsum(pieces)]), breaks)


def column_values(columns: Columns, slivers: dict[int, Slivers], t: Floats, middle: Floats) -> Floats:
    """All columns, with the axes panel, node, column; nan throughout a panel in which one is out of range."""
    scope = columns.scope
    at = scope.at(t[..., None], middle[..., None])
    values = np.empty((*t.shape, columns.count))
    values[..., SPEED] = 1.0 if scope.chain is None else scope.chain.speed(t)
    for use, span in columns.distinct:
        values[..., span] = at(use.formula)
        if span.start in slivers:
            levels = slivers[span.start].levels(middle[..., None])[..., : span.stop - span.start]
            values[..., span] = np.where(np.isnan(levels), values[..., span], levels)
    ends = values[:, TERMS:]  # on a short panel these round onto its edges, where a pole may stand
    ends[np.isinf(ends)] = np.nan
    if (wrong := columns.out_of_range(values)).any():
        return np.where(wrong.any(axis=1, keepdims=True), np.nan, values)
    return values


def _bad_values(columns: Columns, fit: Fit) -> Iterator[Gap]:
    if not fit.missing.any():
        return
    edges, scope = fit.series.edges, columns.scope
    for use, span in columns.uses:
        for panel in np.flatnonzero(fit.missing[:, span].any(axis=1)).tolist():
            start, end = edges[panel : panel + 2]
            bars = use.role is Role.RATE and is_infinite(use.formula, scope.at([(start + end) / 2])).any()
            yield Gap(use, panel, partial(_first_bad_value, use, scope, start, end), bool(bars))


def _first_bad_value(use: Use, scope: Scope, start: float, end: float) -> Fault:
    times, middle = start + (end - start) * _SEARCH_POINTS, [(start + end) / 2]
    values = scope.at(times[:, None], middle)(use.formula)
    wrong = np.argwhere(~use.allows(np.broadcast_to(values, (times.size, np.size(scope.phase)))))
    if not wrong.size:
        return too_rough(use, scope, 0, middle[0])
    point, phase = wrong[0]
    return bad_value(use, scope, scope.at([times[point]], middle), phase, times[point])


def _rough_places(columns: Columns, fit: Fit) -> Iterator[Gap]:
    """Where the fit did not settle, as at a pole inside a stretch."""
    ends, widths = fit.series.edges[1:], np.diff(fit.series.edges)
    # Away from time 0, so short a panel is within the rounding of the clocks.
    is_blurred = (widths < SAME_TIME) & (widths < 1e-6 * ends)
    if fit.unresolved.sum(axis=0).max() < _MOST_LOST and not is_blurred.any():
        return
    for use, span in columns.uses:
        lost = fit.unresolved[:, span].max(axis=1)
        if use.role in (Role.EXIT, Role.ARRIVAL):
            hazard = fit.series.samples[:, 0, span].min(axis=1) * widths
            lost = np.where(is_blurred & (hazard > TOLERATED), hazard, lost)
        for panel in np.flatnonzero(lost).tolist() if lost.sum() > _MOST_LOST else ():
            yield Gap(use, panel, partial(too_rough, use, columns.scope, 0, ends[panel]), bars_passage=True)


def _doubts(columns: Columns, fit: Fit, slivers: dict[int, Slivers]) -> Iterator[Gap]:
    edges = fit.series.edges
    for use, span in columns.uses:
        if span.start in slivers:
            doubts = slivers[span.start].doubts((edges[1:, None] + edges[:-1, None]) / 2).max(axis=1)
            for panel in np.flatnonzero(doubts > TOLERATED).tolist():
                fault = partial(too_rough, use, columns.scope, 0, edges[panel])
                yield Gap(use, panel, fault, bars_passage=True, doubt=doubts[panel])
