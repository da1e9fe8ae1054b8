"""Checks a request for a distribution and passes it to its method."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from .. import limits
from ..errors import InputError, suggest
from ..numerics.arrays import Floats
from ..solvers.distribution.result import Distribution
from ..solvers.distribution.series.jacobi import JacobiBasis, jacobi_distribution
from ..solvers.distribution.start import Start, check_start, find_start
from ..solvers.single.solver import Solver

METHODS = ("grid", "jacobi", "hermite", "simulation")
DEFAULT_LEVELS = (0.005, 0.05, 0.5, 0.95, 0.99, 0.995)
_DEFAULT_ORDER = 20
# The series need the grid too, so each solver's latest is kept.
_LAST_GRID: WeakKeyDictionary[Solver, tuple[tuple[float, ...], Start, Distribution]] = WeakKeyDictionary()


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

    `order` and `jacobi` are for the series, and `paths` and `seed` for the simulation.
    """
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}", suggest(str(method), METHODS), place="outputs.methods")
    checked = check_levels(levels)
    if method == "simulation":
        paths, seed = _whole(paths, "paths", 2, limits.PATHS), _whole(seed, "seed", 0, 2**64 - 1)
        from ..solvers.simulation.monte_carlo import simulated_distribution

        return simulated_distribution(find_start(solver, time, state), checked, paths, seed)
    if method == "grid":
        return _grid(solver, time, state, checked)[1]
    order = check_order(order, solver.process.highest_order)
    if method == "hermite":
        from ..solvers.distribution.series.hermite import hermite_distribution

        return hermite_distribution(*_grid(solver, time, state, checked), order)
    basis = _basis(jacobi)
    return jacobi_distribution(*_grid(solver, time, state, checked), order, basis)


def _grid(solver: Solver, time: float, state: int | None, levels: Floats) -> tuple[Start, Distribution]:
    from ..solvers.distribution.grid.refinement import grid_distribution

    request = (*check_start(solver.process, time, state), *levels.tolist())
    last = _LAST_GRID.get(solver)
    if last is None or last[0] != request:
        start = find_start(solver, time, state)
        last = _LAST_GRID[solver] = request, start, grid_distribution(start, levels)
    return last[1:]


def check_levels(levels: Sequence[float]) -> Floats:
    listed = np.ravel(np.array(levels, dtype=object)).tolist()
    for level in listed:
        if not (isinstance(level, numbers.Real) and 0 < float(level) < 1):
            raise InputError(
                f"the level is {level!r}",
                "Give probabilities between 0 and 1; 99.5% is 0.995.",
                place="outputs.quantiles",
            )
    return np.array(listed, dtype=float)


def check_order(order: int | None, highest: int = limits.ORDER) -> int:
    """A series needs at least the mean and the variance."""
    return max(min(_DEFAULT_ORDER, highest) if order is None else _whole(order, "moments", 1, limits.ORDER), 2)


def _whole(value: object, key: str, lowest: int, highest: int) -> int:
    number = int(value) if isinstance(value, float) and value.is_integer() else value
    if isinstance(number, bool) or not isinstance(number, numbers.Integral) or not lowest <= int(number) <= highest:
        raise InputError(
            f"{value!r} will not do", f"Give a whole number from {lowest} to {highest:,}.", place=f"outputs.{key}"
        )
    return int(number)


def _basis(jacobi: JacobiBasis | Mapping[str, float] | None) -> JacobiBasis:
    if isinstance(jacobi, JacobiBasis):
        return jacobi
    keys = [field.name for field in dataclasses.fields(JacobiBasis)]
    for key in jacobi or {}:
        if key not in keys:
            raise InputError(f"unknown key {key!r}", suggest(str(key), keys), place="outputs.jacobi")
    return JacobiBasis(**(jacobi or {}))
