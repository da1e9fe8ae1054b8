"""Means and central moments of present values, for lives with any time in state."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.indices import Indices
from ...rules.timing import PIVOT
from ..single.factor_groups import joint_series, parts_of
from ..single.moment_series import Moments
from .outline import Lives
from .passes import Records, run_backward, run_means
from .solver import NEAR_ZERO, Figure, StaySolver, by_largest
from .tabulate import Tabulator

_LEAST_SPREAD = 0.003  # of the largest mean or spread
_CANCELS = 1e-7  # of a raw moment: a central one is a difference, and is judged against no less
_ROUNDING = 1e-12  # of a raw moment


def product_means(solver: StaySolver, what: str = "the reserve") -> Floats:
    """Those of the policy."""
    problem = solver.setup.problem

    def solve(tables: Sequence[Tabulator]) -> tuple[Floats, bool]:
        found = run_means(tables[0], _of_lives(tables[0]))
        return found.recorded[0, 1:][:, problem.initial > 0] @ problem.initial[problem.initial > 0], found.is_settled

    figure = Figure(what, solve, by_largest)
    return solver.solve(figure, Lives.of_policy(problem))[0]


def central_moments(
    solver: StaySolver,
    weight: Floats,
    indices: Indices,
    lives: Lives,
    phases: Floats | None,
    *,
    until: Floats | None = None,
    is_needed: bool = True,
) -> Moments:
    """Of the present values `legs @ weight`, by life and slot; and by phase too, if its chances are not given.

    Args:
        solver, weight, indices, lives: What is asked.
        phases: The chance of each phase for each life.
        until: For each present value, the time up to which payments are counted.
        is_needed: Refuse a life that can meet a formula without a value. Otherwise its moments are nan.
    """
    parts = parts_of(solver.setup.layout.scaled, weight)
    joint, scale = joint_series(parts, indices), np.ones(weight.shape[1])
    ends = None if until is None else until[parts.owner]

    def solve(tables: Sequence[Tabulator]) -> tuple[Floats, bool]:
        found = run_backward(tables[0], _of_lives(tables[0]), joint.indices, parts.weight, parts.scaled, ends)
        series = joint.merged(found.recorded.transpose(0, 2, 1))
        raw = Moments(series, series, scale, indices, central=False)
        raw = raw if phases is None else raw.mixed(phases)
        means = raw.values[..., 1 : 1 + scale.size]
        values = raw.about(means)
        values[..., 1 : 1 + scale.size] = means
        return values, found.is_settled

    def needed(values: Floats) -> Floats:
        return values[..., indices.degree <= 2] if is_needed else values[:0]

    figure = Figure("the moments", solve, lambda values: _yardstick(values, indices), indices.degree, needed)
    values, errors = solver.solve(figure, lives, np.empty(0) if until is None else until)
    return Moments(_without_noise(values, errors, indices), errors, scale, indices, central=True)


def _of_lives(table: Tabulator) -> Records:
    return Records(table.mesh.life_panel, PIVOT, table.mesh.life_rows(table.problem.layout))


def _squares(indices: Indices) -> list[tuple[int, int]]:
    """The variables whose variance is among the slots, each with that slot."""
    slots = np.flatnonzero((indices.degree == 2) & (indices.powers.max(axis=1) == 2))
    return [(int(indices.powers[slot].argmax()), int(slot)) for slot in slots]


def _yardstick(values: Floats, indices: Indices) -> Floats:
    """The moment itself or, where that is near zero, what the spreads suggest."""
    sizes, powers = np.abs(np.nan_to_num(values, posinf=0.0, neginf=0.0)), indices.powers
    means = sizes[..., 1 : 1 + powers.shape[1]]
    spread = np.zeros_like(means)
    for variable, slot in _squares(indices):
        spread[..., variable] = np.sqrt(2 * sizes[..., slot])
    peak = np.maximum(means, spread).reshape(-1, powers.shape[1]).max(axis=0)
    peak = np.maximum(peak, _LEAST_SPREAD * peak.max())
    typical = np.maximum(
        spread, np.maximum(_LEAST_SPREAD * peak, NEAR_ZERO * spread.reshape(-1, peak.size).max(axis=0))
    )
    factorials = indices.factorials()
    floor = ((typical[..., None, :] ** powers).prod(axis=-1) + _CANCELS * (peak**powers).prod(axis=-1)) / factorials
    floor[..., 1 : 1 + peak.size] = NEAR_ZERO * peak
    return np.asarray(np.maximum(sizes, floor))


def _without_noise(values: Floats, errors: Floats, indices: Indices) -> Floats:
    """A variance that is within its own error is that of a sure value, whose central moments are all 0."""
    for variable, slot in _squares(indices):
        is_sure = values[..., slot] <= 2 * errors[..., slot] + _ROUNDING * values[..., 1 + variable] ** 2
        values = np.where(is_sure[..., None] & (indices.powers[:, variable] > 0) & (indices.degree > 1), 0.0, values)
    return values
