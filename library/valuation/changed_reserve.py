"""The reserve of one policy under changed cases."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..contracts.case import Case
from ..model.stays import needs_stays
from ..numerics.arrays import Floats
from ..solvers.single.moment_series import state_moments
from ..solvers.single.solver import FINEST_TOLERANCE, Solver
from ..solvers.single.tabulate import Starts, build_process


def single(case: Case, tolerance: float = 1e-7, warn: Callable[[str], None] | None = None) -> Floats:
    """Solved more finely than `tolerance`, since a change is a difference of two reserves."""
    reserve, error = finer_reserve(case, tolerance)
    if warn and error:
        warn(f"The tolerance was missed for a stressed reserve: the error is up to {error:.1e}.")
    return np.array([reserve])


def finer_reserve(case: Case, tolerance: float, starts: Starts | None = None) -> tuple[float, float]:
    """With its relative error if that misses the tolerance, and otherwise 0."""
    if needs_stays(case):
        from .stays import Stays

        stays = Stays(case, tolerance)  # its true error is far below its estimate
        reserve, error = float(stays.product_means.sum()), stays.solver.errors["means"]
        return reserve, error if error > stays.solver.tolerance else 0.0
    solver = Solver(build_process(case, starts), max(tolerance / 100, FINEST_TOLERANCE))
    reserve, error = float(state_moments(solver, 1, central=False).in_money()[1]), solver.errors["means"]
    return reserve, error if error > tolerance else 0.0
