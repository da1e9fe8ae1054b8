"""Warnings of the payments that one policy's horizon cuts off."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from ..contracts.case import Case
from ..errors import InputError
from ..model.jump_process import JumpProcess
from ..model.near_misses import Stake, matters, stakes_of_horizon
from ..numerics.arrays import Floats
from ..numerics.indices import singles
from ..solvers.single.moment_series import product_weights, solve_moments
from ..solvers.single.probabilities import occupancy
from ..solvers.single.process import NumericProcess
from ..solvers.single.solver import Solver
from ..words import listed

_ROUGHLY = 1e-2  # the tolerance that is enough to weigh a loss
_NOBODY = 1e-9


def cut_off(case: Case, process: NumericProcess) -> Iterator[str]:
    horizon = np.array([process.horizon])
    stakes = [] if process.perpetual else list(stakes_of_horizon(case, process.model, process.scope, horizon))
    if stakes:
        solver = Solver(process, _ROUGHLY)
        at_horizon = occupancy(solver, horizon)[0].sum(axis=1)
        yield from _losses(stakes, process.model.products, at_horizon, lambda: _gross_value(solver))


def cut_off_by_stay(case: Case, model: JumpProcess) -> Iterator[str]:
    """For a contract that reads the time in state. What is at stake is that of a life who never left its state."""
    from .stays import Stays

    if stakes := list(stakes_of_horizon(case, model, case.scope(), np.array([case.horizon()]))):
        stays = Stays(case, _ROUGHLY / 10)
        with suppress(InputError):  # a life that cannot be followed to the horizon has no payment left by then
            at_horizon = stays.chances_at_horizon()
            yield from _losses(stakes, model.products, at_horizon, lambda: float(np.abs(stays.product_means).sum()))


def _losses(
    stakes: list[Stake], products: Sequence[str], at_horizon: Floats, gross_value: Callable[[], float]
) -> Iterator[str]:
    losses: dict[str, Floats] = defaultdict(lambda: np.zeros(len(products)))
    for stake in stakes:
        if at_horizon[stake.leg.state] > _NOBODY:
            losses[stake.warning][stake.leg.product] += stake.amount[0] * at_horizon[stake.leg.state]
    gross = gross_value() if losses else 0.0
    for warning, loss in losses.items():
        if lost := list(itertools.compress(products, matters(loss, gross))):
            yield f"The {warning.format(products=listed(lost, 5))}"


def _gross_value(solver: Solver) -> float:
    """The sum of the products' values, all taken as positive."""
    process, weight = solver.process, product_weights(solver.process.model)
    means = solve_moments(solver, weight, singles(weight.shape[1]), np.zeros(1), central=False).in_money()
    return float(np.abs(process.initial @ means[0, process.state, :, 1:]).sum())
