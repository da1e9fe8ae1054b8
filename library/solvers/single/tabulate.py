"""Builds the numeric process of one policy, after solving the reserves that its formulas read."""

from __future__ import annotations

import math
from collections.abc import Collection

from ...contracts.case import Case
from ...errors import InputError
from ...formulas.tree import ReserveOf
from ...model.features import MARKOV, OPTIONS, Method, features_of
from .drafts import Drafter
from .own_reserves import Settled, solve_own_reserves
from .process import NumericProcess
from .reserve_paths import ReservePath, ReservePaths
from .reserve_series import paths_of, reserve_parts, solve_reserves

BACKWARD_EQUATIONS = Method("the valuation of one policy", MARKOV | OPTIONS)


# By the name of the basis, or None for the valuation's: the solution of a contract that reads its own reserve.
Starts = dict[str | None, Settled]


def build_process(case: Case, starts: Starts | None = None) -> NumericProcess:
    """`starts` are from the same contract with other parameters. They save work, and are replaced by this case's."""
    starts = {} if starts is None else starts
    features = features_of(case, endless=math.isinf(case.horizon()))
    BACKWARD_EQUATIONS.require(features)
    calls = case.reserves
    of_bases: dict[ReserveOf, ReservePath] = {}
    for name in sorted({call.basis for call in calls if call.basis is not None}):
        of_bases |= _on_basis(case.on_basis(name), [call for call in calls if call.basis == name], starts)
    drafter = Drafter(case, features)
    if own := sorted(calls - of_bases.keys(), key=str):
        starts[case.basis] = solve_own_reserves(drafter, own, of_bases, starts.get(case.basis))
        return starts[case.basis].process
    return drafter.draft(of_bases).checked()


def _on_basis(case: Case, calls: Collection[ReserveOf], starts: Starts) -> ReservePaths:
    try:
        process = build_process(case, starts)
        return paths_of(calls, solve_reserves(process, reserve_parts(process, calls)), process)
    except InputError as error:
        error.problem = f"on the basis '{case.basis}', {error.problem}"
        raise
