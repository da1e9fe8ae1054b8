"""The derivatives of a book's reserve to the names that a model wants, from one backward and one forward pass."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...formulas.derivative import weighted_derivatives
from ...numerics.arrays import Floats
from .lanes import Lanes
from .sweep import Sweeper


def gradient(sweeper: Sweeper, lanes: Lanes, counts: Floats, years: int) -> dict[str, Floats]:
    """For each name, what it adds to the derivative in each year, over lanes that stand for `counts` lives.

    A step's share is put in the first year. It is nan if some lane could not be solved.
    """
    from .machine.adjoint_pass import AdjointPass

    names = sweeper.model.wanted.derivatives
    found: dict[str, Floats] = defaultdict(lambda: np.zeros(years))
    for swept in sweeper.batches(lanes) if sweeper.model.states else ():
        size, forward = swept.index.size, swept.routines.forward
        assert isinstance(forward, AdjointPass)
        scope = swept.lanes.scope.of_lanes(slice(size))
        lives = np.where(np.isnan(swept.stopped[:size]), counts[swept.index], np.nan)
        year = np.ceil(swept.edges).astype(np.int64).clip(1, years) - 1
        for entry, (formula, phase) in enumerate(forward.varied.values()):
            by_lane = swept.record[:size, :, entry]
            is_read = by_lane.any(axis=1)
            for name, slope in weighted_derivatives(formula, replace(scope, phase=phase).at([0.0]), names).items():
                weights = np.where(is_read, slope, 0.0) * lives
                found[name] += np.bincount(year, np.einsum("l,le->e", weights, by_lane), years)
        for steps, by_piece in zip(forward.stepped.values(), swept.by_piece, strict=True):
            weights = swept.rows.track(steps.track).cohorts.totals(by_piece[:, :size] * lives)
            at = swept.rows.evaluator(steps.track, steps.phase)
            for name, shares in weighted_derivatives(steps.formula, at, names, weights).items():
                found[name][0] += shares.sum()
    return dict(found)
