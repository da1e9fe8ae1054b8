"""Checks a request for a distribution and passes it to its method."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

from .. import limits
from ..errors import InputError, suggest
from ..numerics.arrays import Floats
from ..solvers.distribution.estimate import Estimate
from ..solvers.distribution.request import DEFAULT_LEVELS, check_levels, check_order, check_whole
from ..solvers.distribution.result import Distribution
from ..solvers.distribution.series.jacobi import JacobiBasis, jacobi_distribution
from ..solvers.distribution.start import Start, check_start, find_start
from ..solvers.single.solver import Solver

__all__ = ["DEFAULT_LEVELS", "METHODS", "distribution_of"]

METHODS = ("grid", "jacobi", "hermite", "simulation")
_LARGEST_SEED = 2**64 - 1
# The series need the grid too, so each solver's latest is kept.
_LAST_GRID: WeakKeyDictionary[Solver, tuple[tuple[float, ...], Start, Estimate]] = WeakKeyDictionary()


def distribution_of(
    solver: Solver,
    method: str = "grid",
    *,
    levels: Sequence[float] = DEFAULT_LEVELS,
    time: float = 0.0,
    state: int | None = None,
    order: int | None = None,
    jacobi: JacobiBasis | Mapping[str, float] | None = None,
    paths: int = 1_000_000,
    seed: int = 0,
) -> Distribution:
    """The distribution of the value at `time` of all later payments, given the state then.

    Args:
        solver: That of the policy.
        method: One of `METHODS`.
        levels: The probabilities at which the accuracy is controlled.
        time: In years from the valuation.
        state: Its number; by default the policy's own.
        order: The number of moments in a series.
        jacobi: The Jacobi series' reference density. What is left out is chosen.
        paths: The number of simulated paths.
        seed: That of the simulation's random numbers.
    """
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}", suggest(str(method), METHODS), place="outputs.methods")
    checked = check_levels(levels)
    if method == "simulation":
        from ..solvers.simulation.monte_carlo import simulated_distribution

        paths = check_whole(paths, "paths", 2, limits.PATHS)
        seed = check_whole(seed, "seed", 0, _LARGEST_SEED)
        return Distribution(simulated_distribution(find_start(solver, time, state), checked, paths, seed))
    if method == "grid":
        _, grid = _grid(solver, time, state, checked)
        return Distribution(grid)
    order = check_order(order, solver.process.highest_order)
    if method == "hermite":
        from ..solvers.distribution.series.hermite import hermite_distribution

        start, grid = _grid(solver, time, state, checked)
        return Distribution(hermite_distribution(start, grid, order))
    basis = _basis(jacobi)
    start, grid = _grid(solver, time, state, checked)
    return Distribution(jacobi_distribution(start, grid, order, basis))


def _grid(solver: Solver, time: float, state: int | None, levels: Floats) -> tuple[Start, Estimate]:
    from ..solvers.distribution.grid.refinement import grid_distribution

    request = (*check_start(solver.process, time, state), *levels.tolist())
    last = _LAST_GRID.get(solver)
    if last is None or last[0] != request:
        start = find_start(solver, time, state)
        last = _LAST_GRID[solver] = request, start, grid_distribution(start, levels)
    return last[1:]


def _basis(jacobi: JacobiBasis | Mapping[str, float] | None) -> JacobiBasis:
    if isinstance(jacobi, JacobiBasis):
        return jacobi
    keys = [field.name for field in dataclasses.fields(JacobiBasis)]
    for key in jacobi or {}:
        if key not in keys:
            raise InputError(f"unknown key {key!r}", suggest(str(key), keys), place="outputs.jacobi")
    return JacobiBasis(**(jacobi or {}))
