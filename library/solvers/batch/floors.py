"""The sizes below which an unknown's error no longer counts relative to itself."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...formulas.breakpoints import is_stepped
from ...formulas.evaluate import Evaluator
from ...model.jump_process import Leg
from ...numerics.arrays import Floats
from ...rules.uses import Use
from .lanes import Lanes
from .schedule import Schedule
from .submodel import Submodel
from .tracks import Dates
from .unknowns import Unknowns

# Probabilities, and money for each unit of the largest payment, are not followed to relative accuracy below this.
_FLOOR = 1e-4
_TINY = 1e-150
_SAMPLES = (np.arange(4)[:, None] + 0.5) / 4  # of the horizon


def unit_sizes(rows: Schedule, lanes: Lanes) -> Floats:
    """About the largest payment of a unit of each term. The axes are term, lane."""
    model, sizes = rows.model, _known_sizes(rows, rows.model)
    if terms := [term for one in model.payouts for term, use in one.units.items() if use.formula.reserves]:
        # A reserve is about as large as the payments behind it.
        money = money_size(sizes, lanes)
        for basis in model.bases if not money.all() else ():
            money = np.where(money > 0, money, _known_sizes(rows, basis).sum(axis=0))
        factors = np.abs(lanes.factors[terms])
        sizes[terms] = np.maximum(sizes[terms], np.where(money > 0, money, 1.0) / np.where(factors > 0, factors, 1.0))
    return sizes


def _known_sizes(rows: Schedule, model: Submodel) -> Floats:
    sizes = np.zeros((len(model.terms), rows.horizon.size))
    for part in model.slices:
        samples = replace(rows.scope, phase=part).at(_SAMPLES * rows.horizon)
        by_shape = {
            (term, use.formula, one.leg.recurrence): (one, use)
            for one in model.payouts
            for term, use in one.units.items()
        }
        for (term, formula, _), (payout, use) in by_shape.items():
            if not formula.reserves and (part == 0 or "r" in formula.names):
                sizes[term] = np.maximum(sizes[term], _size(rows, payout.leg, use, part, samples))
    return sizes


def _size(rows: Schedule, leg: Leg, use: Use, part: int, samples: Evaluator) -> Floats:
    if leg.at:
        return _largest(rows.values(Dates(leg.at, leg.timing), use.formula, part))
    if leg.frequency:
        return _largest(samples(use.formula))
    size = rows.largest_level(use, part)
    return size if is_stepped(use.formula, rows.scope) else np.maximum(size, _largest(samples(use.formula)))


def _largest(values: Floats) -> Floats:
    sizes = np.abs(np.atleast_2d(values))
    return np.asarray(sizes.max(axis=0, where=np.isfinite(sizes), initial=0.0))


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
    sizes.y[:] = sizes.z[:] = sizes.m[:] = sizes.reserves[:] = money
    sizes.variance[:] = sizes.interest_variance[:] = money**2 / 10
    return np.asarray(sizes.flat[: sizes.checked])
