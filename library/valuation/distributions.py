"""Checks a request for a distribution and passes it to its method."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from weakref import WeakKeyDictionary

from .. import limits
from ..errors import InputError, suggest
from ..numerics.arrays import Floats
from ..solvers.distribution.estimate import Estimate
from ..solvers.distribution.request import DEFAULT_LEVELS, check_levels, check_order, check_whole, default_method
from ..solvers.distribution.result import Distribution
from ..solvers.distribution.series.jacobi import JacobiBasis, jacobi_distribution
from ..solvers.distribution.start import Start, check_start, find_start
from ..solvers.single.solver import Solver

__all__ = ["DEFAULT_LEVELS", "METHODS", "distribution_of"]

METHODS = ("grid", "jacobi", "hermite", "simulation")
_LARGEST_SEED = 2**64 - 1
# The series need the grid or the simulation too, so each solver's latest of each is kept.
_LAST: WeakKeyDictionary[Solver, dict[str, tuple[tuple[float, ...], Start, Estimate]]] = WeakKeyDictionary()


def distribution_of(
    solver: Solver,
    method: str | None = None,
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
        method: One of `METHODS`. By default the grid where it can, and else the simulation.
        levels: The probabilities at which the accuracy is controlled.
        time: In years from the valuation.
        state: Its number; by default the policy's own.
        order: The number of moments in a series.
        jacobi: The Jacobi series' reference density. What is left out is chosen.
        paths: The number of simulated paths.
        seed: That of the simulation's random numbers.
    """
    default = default_method(solver.process.features)
    method = default if method is None else method
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}", suggest(str(method), METHODS), place="outputs.methods")
    checked = check_levels(levels)
    if method in ("grid", "simulation"):
        return Distribution(_solved(solver, method, time, state, checked, paths, seed)[1])
    order = check_order(order, solver.process.highest_order)
    if method == "hermite":
        from ..solvers.distribution.series.hermite import hermite_distribution

        start, check = _solved(solver, default, time, state, checked, paths, seed)
        return Distribution(hermite_distribution(start, check, order))
    basis = _basis(jacobi)
    start, check = _solved(solver, default, time, state, checked, paths, seed)
    return Distribution(jacobi_distribution(start, check, order, basis))


def _solved(
    solver: Solver, method: str, time: float, state: int | None, levels: Floats, paths: int, seed: int
) -> tuple[Start, Estimate]:
    """By the grid or the simulation."""
    solve: Callable[..., Estimate]
    if method == "grid":
        from ..solvers.distribution.grid.refinement import grid_distribution

        solve, settings = grid_distribution, []
    else:
        from ..solvers.simulation.monte_carlo import simulated_distribution

        solve = simulated_distribution
        settings = [check_whole(paths, "paths", 2, limits.PATHS), check_whole(seed, "seed", 0, _LARGEST_SEED)]
    request = (*check_start(solver.process, time, state), *levels.tolist(), *settings)
    last = _LAST.setdefault(solver, {})
    if method not in last or last[method][0] != request:
        start = find_start(solver, time, state)
        last[method] = request, start, solve(start, levels, *settings)
    return last[method][1:]


def _basis(jacobi: JacobiBasis | Mapping[str, float] | None) -> JacobiBasis:
    if isinstance(jacobi, JacobiBasis):
        return jacobi
    keys = [field.name for field in dataclasses.fields(JacobiBasis)]
    for key in jacobi or {}:
        if key not in keys:
            raise InputError(f"unknown key {key!r}", suggest(str(key), keys), place="outputs.jacobi")
    return JacobiBasis(**(jacobi or {}))
