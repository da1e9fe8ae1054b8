"""The sizes below which an unknown's error no longer counts relative to itself."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...formulas.breakpoints import is_stepped
from ...numerics.arrays import Floats
from ...rules.uses import Use
from .lanes import Lanes
from .schedule import Schedule
from .submodel import Payout
from .tracks import Dates
from .unknowns import Unknowns

# Probabilities, and money for each unit of the largest payment, are not followed to relative accuracy below this.
_FLOOR = 1e-4
_TINY = 1e-150
_SAMPLES = (np.arange(8)[:, None] + 0.5) / 8  # of the horizon


def unit_sizes(rows: Schedule) -> Floats:
    """About the largest payment of a unit of each term. The axes are term, lane."""
    model = rows.model
    sizes = np.zeros((len(model.terms), rows.horizon.size))
    for payout in model.payouts:
        for term, use in payout.units.items():
            for part in model.slices if "r" in use.formula.names else [0]:
                for values in _samples(rows, payout, use, part):
                    amounts = np.abs(np.atleast_2d(values))
                    largest = np.max(amounts, axis=0, where=np.isfinite(amounts), initial=0.0)
                    sizes[term] = np.maximum(sizes[term], largest)
    return sizes


def _samples(rows: Schedule, payout: Payout, use: Use, part: int) -> list[Floats]:
    leg, formula = payout.leg, use.formula
    if formula.reserves:  # which is no larger than the payments behind it
        return []
    if leg.at:
        return [rows.values(Dates(leg.at, leg.timing), formula, part)]
    found = []
    if not leg.frequency:
        found.append(np.where(np.isnan(rows.sliver_levels(use, part)), rows.levels(use, part), 0.0))
    if leg.frequency or not is_stepped(formula, rows.scope):
        found.append(replace(rows.scope, phase=part).at(_SAMPLES * rows.horizon)(formula))
    return found


def money_size(sizes: Floats, lanes: Lanes) -> Floats:
    return np.asarray((sizes * np.abs(lanes.factors)).sum(axis=0))


def floors_of(sizes: Floats) -> Floats:
    """For unknowns that have about these sizes."""
    return np.asarray(_FLOOR * sizes + _TINY)


def forward_sizes(rows: Schedule, lanes: Lanes, units: Floats) -> Floats:
    """Those of the checked unknowns of the forward equations."""
    sizes, money = Unknowns.of_lanes(rows.model, len(lanes)), money_size(units, lanes)
    sizes.means[:] = units
    sizes.p[:] = sizes.w[:] = sizes.g[:] = 1.0
    sizes.y[:] = sizes.z[:] = sizes.m[:] = money
    sizes.variance[:] = sizes.interest_variance[:] = money**2 / 10
    return np.asarray(sizes.flat[: sizes.checked])
