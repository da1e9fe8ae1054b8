"""Builds the process of a case: finds its jumps and dates, and fits its formulas between them."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ... import limits
from ...contracts.case import Case
from ...errors import InputError
from ...formulas.breakpoints import jump_times, may_spike
from ...model.horizon import cut_horizon
from ...model.jump_process import JumpProcess
from ...numerics.arrays import Floats
from ...numerics.piecewise import TERMS, Fit, fit_piecewise
from ...numerics.tolerances import SAME_TIME
from .columns import Columns, Use, leg_uses
from .dates import build_calendar, merge_times
from .gaps import check_gaps
from .process import POLE_HAZARD, NumericProcess, snap

_SPEED = 0  # the column of the chain's speed


def build_process(case: Case) -> NumericProcess:
    layout = JumpProcess(case)
    scope = case.scope()
    chain = scope.chain
    generator, initial = (np.zeros((1, 1)), np.ones(1)) if chain is None else (chain.intensities, chain.initial)
    scope = replace(scope, phase=np.arange(initial.size))
    horizon, highest_order = case.horizon(), limits.ORDER
    if perpetual := math.isinf(horizon):
        horizon, highest_order = cut_horizon(layout, scope, generator)
    calendar = build_calendar(layout, scope, initial.size, horizon, perpetual)

    columns = Columns(scope, initial.size, reserved=1)
    force = [columns.add(Use(rate, n, "the force of interest", "interest")) for n, rate in enumerate(layout.forces)]
    cure = "An intensity must be finite and not negative: correct the formula, or limit it with `when`."
    intensity = [
        columns.add(Use(edge.intensity, edge.source, f"the intensity of '{edge.label}'", edge.place, 0.0, cure=cure))
        for edge in layout.edges
    ]
    legs = [
        calendar.columns.get(number) or [columns.add(use) for use in leg_uses(layout, leg)]
        for number, leg in enumerate(layout.legs)
    ]
    fit = _fit(columns, _breaks(columns, horizon, calendar.dates), perpetual)
    process = NumericProcess(
        model=layout,
        state=case.state,
        initial=initial,
        generator=np.ascontiguousarray(generator),
        horizon=horizon,
        perpetual=perpetual,
        highest_order=highest_order,
        series=fit.series,
        speed=_SPEED,
        force=columns.table(force),
        intensity=columns.table(intensity),
        mean=columns.table([leg[0] for leg in legs]),
        chance=columns.table([leg[1] for leg in legs]),
        shape=columns.table([leg[2] for leg in legs]),
        dates=calendar.dates,
        dated=calendar.values,
        forget=calendar.forget,
        unknown=np.zeros((fit.missing.shape[0], len(layout.base)), dtype=bool),
        warnings=tuple(calendar.warnings),
        unpaid=tuple(calendar.unpaid),
    )
    if calendar.missing or not np.isnan(fit.missing).all():
        process = replace(process, unknown=check_gaps(process, columns, fit.missing, calendar.missing))
    return process


def _breaks(columns: Columns, horizon: float, dates: Floats) -> Floats:
    scope = columns.scope
    formulas = [formula for formula, _ in columns.formulas.values()]
    by_phase = [formula for formula in formulas if "r" in formula.names and formula.op != "name"]
    found = [np.array([0.0, horizon]), jump_times(set(formulas) - set(by_phase), scope, np.array([horizon])).ravel()]
    if by_phase:
        found.append(jump_times(by_phase, scope, np.full(columns.phases, horizon)).ravel())
    if scope.chain is not None:
        found.append(scope.chain.knots[scope.chain.knots < horizon])
    breaks = snap(merge_times(np.concatenate(found)), dates)
    return np.concatenate([[0.0], breaks[1:-1], [horizon]])


def _fit(columns: Columns, breaks: Floats, constant: bool) -> Fit:
    scope = columns.scope

    def evaluate(t: Floats, middle: Floats) -> Floats:
        at = scope.at(t[..., None], middle[..., None])
        values = np.empty((*t.shape, columns.count))
        values[..., _SPEED] = 1.0 if scope.chain is None else scope.chain.speed(t)
        for formula, span in columns.formulas.values():
            values[..., span] = at(formula)
        ends = values[:, TERMS:]  # on a short panel these round onto its edges, where a pole may stand
        ends[np.isinf(ends)] = np.nan
        columns.check(t, values)
        return values

    # A narrow hump, or the jump of a Python function, is found only by looking, so look closely.
    longest = 0.25 if any(may_spike(formula, scope) for formula, _ in columns.formulas.values()) else 16.0
    pieces = np.ones(1, dtype=int) if constant else np.ceil(np.diff(breaks) / longest).astype(int).clip(1)
    edges = np.interp(np.arange(pieces.sum() + 1), np.concatenate([[0], np.cumsum(pieces)]), breaks)
    fit = fit_piecewise(evaluate, edges)
    _refuse_poles(columns, fit, breaks)
    return fit


def _refuse_poles(columns: Columns, fit: Fit, breaks: Floats) -> None:
    """A pole is an error, except that of an intensity where it ends, as in de Moivre's law: all have left by then."""
    times, widths = fit.series.edges[1:], np.diff(fit.series.edges)
    # Away from time 0, so short a panel is within the rounding of the clocks.
    blurred = (widths < SAME_TIME) & (widths < 1e-6 * times)
    if fit.unresolved.sum(axis=0).max() < 1e-8 and not blurred.any():
        return
    ahead = breaks[np.searchsorted(breaks, times).clip(max=breaks.size - 1)] - times
    for use, span in columns.uses:
        lost = fit.unresolved[:, span].max(axis=1)
        if use.what.startswith("the intensity"):
            hazard = fit.series.samples[:, 0, span].min(axis=1) * widths
            lost = np.where(blurred & (hazard > 1e-7) & (hazard < POLE_HAZARD), hazard, lost)
            lost = np.where((ahead < 1e-6) & (hazard >= POLE_HAZARD), 0.0, lost)
        if lost.sum() > 1e-8:
            problem = f"{use.what} is not finite, or is too rough to integrate, {columns.moment(times[lost.argmax()])}"
            raise InputError(problem, use.cure, place=use.place)
