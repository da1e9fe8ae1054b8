"""The reserves that one policy is expected to hold at the end of each year, under changed cases.

For a change of one year, let A be the reserves if it lasted for ever, B those of the case that follows it, and P the
changed case's discounted transition matrix. Thiele's equation is linear, so the reserves at the start of that year are

    V(k) = A(k) + P(k, k + 1) (B(k + 1) - A(k + 1)).

That fails where formulas read the policy's own reserve. The solver of books has no such limit.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...contracts.case import Case
from ...errors import InputError
from ...numerics.arrays import Floats, Ints
from ...numerics.indices import singles
from ...numerics.tolerances import NO_CHANCE, SAME_TIME
from ..year_ends import Values, year_count
from .moment_series import is_unknown, product_weights, solve_moments
from .probabilities import carried_forward, occupancy, own_states
from .solver import FINEST_TOLERANCE, Solver
from .tabulate import build_process


@dataclass(frozen=True)
class _Solved:
    solver: Solver
    states: list[int]  # its own number of each of the base's states
    reserves: Floats  # year, state of the base, phase, product


class SingleYearEnds:
    """The `YearEnds` of the policy of `case`. For the sake of differences, it is finer than `tolerance`."""

    def __init__(self, case: Case, tolerance: float, warn: Callable[[str], None]) -> None:
        self._case, self._tolerance, self._warn = case, tolerance, warn
        self.restarts = not case.reads_own_reserve
        self._solver = self._solver_of(case)
        horizon = self._solver.process.horizon
        self._count = year_count(horizon)
        years = np.arange(float(self._count))
        self._years = np.minimum(years[years <= horizon + SAME_TIME], horizon)

    def held(self, case: Case, values: Values = None) -> Floats:
        return self._by_state(_weighed(self._weights, self._solve(case, values).reserves))

    def held_after(self, first_year: Case, lasting: Case, values: Values = None) -> Floats:
        first = self._solve(first_year, values)
        held = self._by_state(_weighed(self._weights, first.reserves))
        gaps = self._solve(lasting).reserves - first.reserves
        for year in range(self._years.size - 1):
            held[year, :, 0] += self._correction(first, year, gaps[year + 1])
        return held

    def _solver_of(self, case: Case) -> Solver:
        return Solver(build_process(case), max(self._tolerance / 100, FINEST_TOLERANCE))

    def _solve(self, case: Case, values: Values = None) -> _Solved:
        if values:
            case = case.with_parameters({name: float(value[0]) for name, value in values.items()})
        return self._base if case is self._case else self._reserves(self._solver_of(case))

    @cached_property
    def _base(self) -> _Solved:
        return self._reserves(self._solver)

    def _reserves(self, solver: Solver) -> _Solved:
        process, model = solver.process, self._solver.process.model
        weight = product_weights(process.model)
        found = solve_moments(solver, weight, singles(weight.shape[1]), self._years, central=False).in_money()[..., 1:]
        if (error := solver.errors["means"]) > self._tolerance:
            self._warn(f"The tolerance was missed for a stressed reserve: the error is up to {error:.1e}.")
        states = [process.model.counterpart(model, state) for state in range(len(model.base))]
        reserves = np.where(is_unknown(process, self._years)[..., None, None], np.nan, found)
        return _Solved(solver, states, reserves[:, states])

    @cached_property
    def _weights(self) -> Floats:
        """The base's chances times each product's factors, with the axes of the reserves."""
        solver, chain = self._solver, self._case.scope().chain
        is_random = chain is not None and chain.phases > 1
        patterns, of_product = np.unique(_factor_powers(solver), axis=1, return_inverse=True)
        chances = [occupancy(solver, self._years, int(is_random), factor_power=powers) for powers in patterns.T]
        weights = np.stack(chances, axis=-1)[..., of_product.ravel()]
        return weights / chain.price(self._years)[:, None, None, None] if chain and is_random else weights

    def _correction(self, first: _Solved, year: int, gaps: Floats) -> Floats:
        """P (B - A), weighed, for each state of the contract. Each such state and product is a slot of one pass."""
        weights, own = self._weights[year], own_states(self._solver.process)
        slots = np.argwhere(own @ np.abs(weights).sum(axis=1) * (gaps != 0).any(axis=(0, 1)) > NO_CHANCE)
        if not slots.size:
            return np.zeros(len(own))
        states, products = slots.T
        lives = np.zeros((first.solver.process.states, weights.shape[1], len(slots)))
        lives[first.states] = weights[..., products] * own[states].T[:, None]
        size = np.abs(lives).sum(axis=(0, 1))
        span = self._years[year], self._years[year + 1]
        later = carried_forward(first.solver, lives / size, *span, _factor_powers(first.solver)[:, products])
        by_slot = size * _weighed(later[first.states], gaps[..., products]).sum(axis=(0, 1))
        return np.bincount(states, by_slot, len(own)).astype(float)

    def _by_state(self, values: Floats) -> Floats:
        held = np.zeros((self._count, len(self._case.contract.states), 1))
        held[: self._years.size, :, 0] = values.sum(axis=(2, 3)) @ own_states(self._solver.process).T
        return held


def _factor_powers(solver: Solver) -> Ints:
    """For each jump and product, 1 if the jump's factor multiplies it."""
    model = solver.process.model
    scaled = [[product in jump.scaled for product in range(len(model.products))] for jump in model.jumps]
    return np.array(scaled, dtype=np.int64).reshape(len(model.jumps), len(model.products))


def _weighed(weights: Floats, reserves: Floats) -> Floats:
    values = np.where(np.abs(weights) > NO_CHANCE, weights * reserves, 0.0)
    if np.isnan(values).any():
        raise InputError("the reserve is not known in a state that the policy can reach")
    return values
