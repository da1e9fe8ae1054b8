"""Builds the numeric process of one policy, after solving the reserves that its formulas read."""

from __future__ import annotations

import math
from collections.abc import Collection

from ...contracts.case import Case
from ...errors import InputError
from ...formulas.tree import ReserveOf
from ...model.features import MARKOV, OPTIONS, Method, features_of
from .drafts import Drafter
from .own_reserves import solve_own_reserves
from .process import NumericProcess
from .reserve_paths import ReservePath, ReservePaths
from .reserve_series import paths_of, reserve_parts, solve_reserves

BACKWARD_EQUATIONS = Method("the valuation of one policy", MARKOV | OPTIONS)


def build_process(case: Case) -> NumericProcess:
    features = features_of(case, endless=math.isinf(case.horizon()))
    BACKWARD_EQUATIONS.require(features)
    calls = case.reserves
    of_bases: dict[ReserveOf, ReservePath] = {}
    for name in sorted({call.basis for call in calls if call.basis is not None}):
        of_bases |= _on_basis(case.on_basis(name), [call for call in calls if call.basis == name])
    drafter = Drafter(case, features)
    if own := sorted(calls - of_bases.keys(), key=str):
        return solve_own_reserves(drafter, own, of_bases)
    return drafter.draft(of_bases).checked()


def _on_basis(case: Case, calls: Collection[ReserveOf]) -> ReservePaths:
    try:
        process = build_process(case)
        return paths_of(calls, solve_reserves(process, reserve_parts(process, calls)), process)
    except InputError as error:
        error.problem = f"on the basis '{case.basis}', {error.problem}"
        raise
