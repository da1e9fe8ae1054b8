"""The equivalence premium of one policy: the value of a parameter that makes the expected present value zero."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..contracts.case import Case
from ..errors import InputError
from ..model.linearity import is_linear
from ..numerics.arrays import Floats, Ints
from ..rules.premium_search import Outcome, find_premiums
from ..solvers.single.tabulate import Starts
from .changed_reserve import finer_reserve


@dataclass(frozen=True)
class Premium:
    value: float
    method: str  # as results.json calls it: "explicit", or "newton" for a search
    warnings: tuple[str, ...] = ()


class _Trials:
    """The policy's mean at the premiums that the search tries."""

    def __init__(self, case: Case, parameter: str, tolerance: float, *, linear: bool) -> None:
        self._case, self._parameter = case, parameter
        self._tolerance = tolerance
        # A search ends near its best trial so far, so each begins from that one's reserves. A line needs no help.
        self._starts: Starts = {}
        self._best = 0.0 if linear else math.inf
        self.refusals: list[InputError] = []
        self.last_error = 0.0

    def mean(self, premium: float) -> float:
        starts = dict(self._starts)
        try:
            mean, error = finer_reserve(self._case.with_parameters({self._parameter: premium}), self._tolerance, starts)
        except InputError as refusal:
            self.refusals.append(refusal)
            return math.nan
        if abs(mean) < self._best:
            self._best, self._starts = abs(mean), starts
        self.last_error = error
        return mean

    def means(self, _: Ints, premiums: Floats) -> Floats:
        return np.array([self.mean(premium) for premium in premiums.tolist()])


def solve_premium(case: Case, parameter: str, tolerance: float = 1e-7) -> Premium:
    linear = is_linear(case, parameter)
    trials = _Trials(case, parameter, tolerance, linear=linear)
    found = find_premiums(trials.means, np.array([trials.mean(0.0)]), linear=linear, tolerance=tolerance)
    if found.outcome[0] == Outcome.NO_VALUE and trials.refusals:
        raise trials.refusals[0]
    if found.outcome[0] != Outcome.SOLVED:
        raise found.fault(0, parameter).error()

    value, (low, high) = float(found.values[0]), found.rival[:, 0]
    warnings = []
    if not math.isnan(low):
        warnings.append(
            f"Another value of {parameter}, between {low:.4g} and {high:.4g}, may also balance the contract. "
            "The one nearest zero is used."
        )
    if trials.last_error > tolerance:
        warnings.append(f"The tolerance was missed for the premium: the error is up to {trials.last_error:.1e}.")
    if value < 0:
        warnings.append(
            f'{parameter} is negative. Benefits are positive and premiums negative, as in rate = "-{parameter}".'
        )
    return Premium(value, "explicit" if linear else "newton", tuple(warnings))
