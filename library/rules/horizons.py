"""The horizons that a policy may have."""

from __future__ import annotations

import numpy as np

from .. import limits
from ..numerics.arrays import Floats
from ..numerics.tolerances import SAME_TIME
from .faults import Fault, FaultKind

PERPETUAL_YEARS = 100  # that are shown of an infinite horizon


def horizon_faults(years: Floats) -> dict[int, Fault]:
    """By the place of the policy among these."""
    is_allowed = ((years >= -SAME_TIME) & (years <= limits.HORIZON_YEARS)) | (years == np.inf)
    return {policy: _fault(years[policy]) for policy in np.flatnonzero(~is_allowed).tolist()}


def _fault(years: float) -> Fault:
    problem = f"the horizon is {years:.6g} years"
    cure = f"Give 0 to {limits.HORIZON_YEARS} years, or inf for a model that does not depend on time."
    if years < 0:
        return Fault(FaultKind.EXPIRED, problem, cure, "policy.horizon", f"the horizon is {years:.4g} years")
    brief = f"{years:g} years, not 0 to {limits.HORIZON_YEARS}"
    return Fault(FaultKind.IMPOSSIBLE_HORIZON, problem, cure, "policy.horizon", brief)
