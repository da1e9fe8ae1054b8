"""The interest shocks of Articles 166 and 167, as changes in the best estimate."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...contracts.case import Case
from ...contracts.interest_basis import GivenInterest
from ...contracts.scenarios import under
from ...interest.chains.chain import Chain, on_curve
from ...interest.curves.curve import Curve, facts_of
from ...interest.curves.shocks import LAST_YEAR, eiopa_shocked
from ...numerics.arrays import Floats
from .parameters import Parameters

# The change in the total reserve for a case that differs only in its interest; None if it needs a valuation.
Rediscount = Callable[[Case], float | None]
# From a changed case to the change in the reserve of each row of policies.
Change = Callable[[Case], Floats]

# A constant rate and its flat curve give reserves that differ by less than this share of the upward shock.
_SAME_AS_FLAT_CURVE = 1e-4


def base_curve(case: Case) -> Curve | None:
    """The interest of `case` as a curve. None for given interest that is not one constant rate."""
    interest = case.interest
    if isinstance(interest, Chain):
        years = np.arange(1.0, LAST_YEAR + 1)
        return interest.exact or Curve(years, interest.price(years))
    if not isinstance(interest, GivenInterest):
        return interest
    force, *others = set(case.forces)
    constants = {name for name, value in case.contract.parameters.items() if not isinstance(value, str)}
    if others or force.tables or not force.names <= constants:
        return None
    return Curve([1.0], [math.exp(-float(case.scope().at(0.0)(force)))])


def basic_curve(case: Case) -> Curve | None:
    """The `base_curve` of `case` without any volatility adjustment."""
    curve = base_curve(case)
    return curve and (facts_of(curve).without_va or curve)


def on_other_curve(case: Case, curve: Curve) -> Case:
    """`case` discounted on `curve`. A chain keeps its phases, and is made exact on it."""
    if isinstance(case.interest, Chain):
        return replace(case, interest=on_curve(case.interest, curve))
    return replace(case, interest=curve)


def interest_changes(
    case: Case, parameters: Parameters, change: Change, rediscount: Rediscount | None = None
) -> dict[str, float] | None:
    """The change in the best estimate under the shocks "up" and "down". None where there is no curve to shock.

    Args:
        case: The base.
        parameters: The set whose shocks apply.
        change: Values a changed case.
        rediscount: A quicker way for a case that differs only in its interest.
    """
    curve = base_curve(case)
    if curve is None or "ufr_shift" in parameters.interest:
        return None

    def change_on(name: str, shocked: Curve) -> Floats:
        stressed = on_other_curve(case, shocked)
        total = rediscount(stressed) if rediscount else None
        with under(f"the {name} stress"):
            return change(stressed) if total is None else np.array([total])

    table, rise = parameters.interest, parameters.stresses["interest_minimum_rise"]
    maturities = table["maturities"]
    # Measured on the same maturities, so that interpolation between them is no part of the change.
    start = change_on("interest", eiopa_shocked(curve, "down", maturities, np.zeros(len(maturities))))
    up = change_on("interest up", eiopa_shocked(curve, "up", maturities, table["up"], minimum_rise=rise))
    down = change_on("interest down", eiopa_shocked(curve, "down", maturities, table["down"]))
    # A constant rate is its flat curve exactly, unless a book's column has replaced the parameter that it names.
    if (
        isinstance(case.interest, GivenInterest)
        and np.abs(start).sum() > _SAME_AS_FLAT_CURVE * np.abs(up - start).sum()
    ):
        return None
    return {"up": float(up.sum() - start.sum()), "down": float(down.sum() - start.sum())}
