"""The reserve of one policy under changed cases."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..contracts.case import Case
from ..numerics.arrays import Floats
from ..solvers.single.moment_series import state_moments
from ..solvers.single.solver import FINEST_TOLERANCE, Solver
from ..solvers.single.tabulate import build_process


def single(case: Case, tolerance: float = 1e-7, warn: Callable[[str], None] | None = None) -> Floats:
    """Solved more finely than `tolerance`, since a change is a difference of two reserves."""
    solver = Solver(build_process(case), max(tolerance / 100, FINEST_TOLERANCE))
    reserve = state_moments(solver, 1, central=False).in_money()[1]
    if warn and solver.errors["means"] > tolerance:
        warn(f"The tolerance was missed for a stressed reserve: the error is up to {solver.errors['means']:.1e}.")
    return np.array([reserve])
