"""The price today of 1 at the end of each year, under any interest that all lives share."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..contracts.case import Case
from ..contracts.contract import Contract
from ..contracts.interest_basis import GivenInterest
from ..contracts.payments import Payment
from ..formulas.tree import STAY
from ..numerics.arrays import Floats
from ..solvers.single.probabilities import occupancy
from ..solvers.single.solver import Solver
from ..solvers.single.tabulate import build_process

NO_SHARED_INTEREST = (
    "No profit is given, because interest differs by state or by policy, and so there is no one rate at which the "
    "reserve grows."
)
_TOLERANCE = 1e-11


def bond_prices(case: Case, years: int, columns: Collection[str] = ()) -> Floats | None:
    """For 0 to `years`. It is None if the interest depends on the state, or on one of a book's `columns`."""
    scope, times = case.scope(), np.arange(years + 1.0)
    if scope.chain is not None:
        return scope.chain.price(times)
    force, *others = set(case.forces)
    if others or not force.names.isdisjoint({*columns, STAY}):
        return None
    if not scope.runs(force):
        return np.asarray(np.exp(-scope.at(0.0)(force) * times))
    sure = Contract(
        ["sure"],
        [],
        [Payment("bond", state="sure", rate=1)],
        parameters=case.contract.parameters,
        tables=case.contract.tables,
    )
    policy = replace(case.policy, state=None, horizon=years)
    solver = Solver(build_process(Case(sure, policy, GivenInterest(force=force), case.valuation_date)), _TOLERANCE)
    return np.asarray(occupancy(solver, times, 1).sum(axis=(1, 2)))
