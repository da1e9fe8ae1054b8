"""Sums at risk: what a jump costs, beyond the reserve that was held."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.indices import singles
from ...numerics.times import positions
from ...numerics.tolerances import SAME_TIME
from ...rules.timing import DATED_JUMPS, PIVOT
from .factor_groups import Parts, parts_of
from .moment_series import is_unknown, solve_moments
from .probabilities import phase_weights
from .solver import Solver

_ON_DATES = "{} (on dates)"  # the label of a transition that has an intensity too


def sums_at_risk(solver: Solver, weight: Floats, times: Floats) -> dict[str, Floats]:
    """For each transition, `b_jk + f_jk V_k - V_j` over the phases, just after each time (at the horizon, just before).

    For a transition on dates it is that on the date, with the V_j of those who stay; and nan at any other time.
    """
    process, model = solver.process, solver.process.model
    parts, times = parts_of(process.scaled, weight[:, None]), process.snap(times)
    last = np.inf if process.perpetual else max(process.horizon - 3 * SAME_TIME, 0.0)
    after = np.minimum(times + 3 * SAME_TIME, last)
    unknown, sizes = is_unknown(process, after), np.vstack([process.intensity, process.share])
    phases = phase_weights(solver, after)

    def reserves(moments: Floats, before: int) -> Floats:
        indices = singles(parts.owner.size)
        found = solve_moments(
            solver, parts.weight, indices, moments, central=False, before=before, what="the sums at risk"
        )
        return np.asarray(found.in_money()[..., 1:])

    between = np.where(unknown[..., None, None], np.nan, reserves(after, PIVOT)), process.series(after)
    on_dates = {}
    for timing in set(DATED_JUMPS) & {edge.timing for edge in model.dated_edges}:
        rows = np.vstack([process.dated, np.zeros(process.dated.shape[1])])[positions(times, process.dates)]
        is_open = is_unknown(process, times + 3 * SAME_TIME)[..., None, None]
        on_dates[timing] = np.where(is_open, np.nan, reserves(times, timing + 1)), rows

    entries: dict[tuple[str, bool], list[tuple[Floats, Floats]]] = {}
    sources = {}
    for number, jump in enumerate(model.jumps):
        if jump.source != jump.target and jump.source < phases.shape[1]:
            is_dated = number >= len(model.edges)
            held, values = on_dates[model.dated_edges[number - len(model.edges)].timing] if is_dated else between
            at_risk = _at_risk(solver, number, parts, held, values)
            entries.setdefault((jump.label, is_dated), []).append((values[:, sizes[number]], at_risk))
            sources[jump.label] = jump.source
    sums = {}
    for (label, is_dated), found in entries.items():
        name = _ON_DATES.format(label) if is_dated and (label, False) in entries else label
        sums[name] = _averaged(np.array(found), phases[:, sources[label]], is_dated=is_dated)
    return sums


def _at_risk(solver: Solver, jump: int, parts: Parts, reserves: Floats, values: Floats) -> Floats:
    """The axes are time, phase."""
    process, edge = solver.process, solver.process.model.jumps[jump]
    legs = np.flatnonzero(process.jump_of_leg == jump)
    expected = values[:, process.mean[legs]] * values[:, process.chance[legs]]
    later = reserves[:, edge.target]
    if edge.scaled:
        later = later * values[:, process.factor[jump], None] ** parts.scaled[jump]
    paid = np.einsum("l,tlp->tp", parts.weight[legs].sum(axis=1), expected)
    return np.asarray(paid + (later - reserves[:, edge.source]).sum(axis=-1))


def _averaged(entries: Floats, phases: Floats, *, is_dated: bool) -> Floats:
    """Over the entries of one transition, by how many take each; then over the phases.

    `entries` has the axes entry, its size or its sum at risk, time, phase.
    """
    sizes, at_risk = entries[:, 0], entries[:, 1]
    is_taken = sizes.sum(axis=0) > 0
    sizes = np.where(is_taken, sizes, 1.0)
    mixed = (sizes * at_risk).sum(axis=0) / sizes.sum(axis=0)
    if not is_dated:
        return np.asarray((mixed * phases).sum(axis=1))
    with np.errstate(invalid="ignore"):
        return np.asarray((mixed * phases * is_taken).sum(axis=1) / (phases * is_taken).sum(axis=1))
