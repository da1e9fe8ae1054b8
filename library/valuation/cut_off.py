"""Warnings of the payments that one policy's horizon cuts off."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ..contracts.case import Case
from ..model.near_misses import matters, stakes_of_horizon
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
    horizon, products = np.array([process.horizon]), process.model.products
    stakes = [] if process.perpetual else list(stakes_of_horizon(case, process.model, process.scope, horizon))
    if not stakes:
        return
    solver = Solver(process, _ROUGHLY)
    at_horizon = occupancy(solver, horizon)[0].sum(axis=1)
    losses: dict[str, Floats] = defaultdict(lambda: np.zeros(len(products)))
    for stake in stakes:
        if at_horizon[stake.leg.state] > _NOBODY:
            losses[stake.warning][stake.leg.product] += stake.amount[0] * at_horizon[stake.leg.state]
    gross = _gross_value(solver) if losses else 0.0
    for warning, loss in losses.items():
        if lost := list(itertools.compress(products, matters(loss, gross))):
            yield f"The {warning.format(products=listed(lost, 5))}"


def _gross_value(solver: Solver) -> float:
    """The sum of the products' values, all taken as positive."""
    process, weight = solver.process, product_weights(solver.process)
    means = solve_moments(solver, weight, singles(weight.shape[1]), np.zeros(1), central=False).in_money()
    return float(np.abs(process.initial @ means[0, process.state, :, 1:]).sum())
