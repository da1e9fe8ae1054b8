"""Sums at risk: what a jump costs, beyond the reserve that was held."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.indices import singles
from ...numerics.tolerances import SAME_TIME
from .moment_series import is_unknown, solve_moments
from .probabilities import phase_weights
from .solver import Solver


def sums_at_risk(solver: Solver, weight: Floats, times: Floats) -> dict[str, Floats]:
    """For each transition, `b_jk + V_k - V_j` just after each time (at the horizon, just before), over the phases."""
    process = solver.process
    last = np.inf if process.perpetual else max(process.horizon - 3 * SAME_TIME, 0.0)
    times = np.minimum(process.snap(times) + 3 * SAME_TIME, last)
    found = solve_moments(solver, weight[:, None], singles(1), times, central=False, what="the sums at risk")
    reserves = np.where(is_unknown(process, times)[..., None], np.nan, found.in_money()[..., 1])
    values, phases = process.series(times), phase_weights(solver, times)
    sums = {}
    for number, edge in enumerate(process.model.edges):
        if edge.source != edge.target and edge.source < phases.shape[1]:
            legs = slice(*process.first_leg[number])
            paid = np.einsum("l,tlp->tp", weight[legs], values[:, process.mean[legs]] * values[:, process.chance[legs]])
            at_risk = paid + reserves[:, edge.target] - reserves[:, edge.source]
            sums[edge.label] = (at_risk * phases[:, edge.source]).sum(axis=1)
    return sums
