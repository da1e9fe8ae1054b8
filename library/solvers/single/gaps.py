"""Decides whether a life can reach a time at which a formula has no value, such as an age that a table lacks."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Bools, Floats
from ...numerics.tolerances import SAME_TIME
from .columns import Columns, Use
from .process import NumericProcess


def check_gaps(process: NumericProcess, columns: Columns, missing: Floats, dated: list[tuple[Use, Floats]]) -> Bools:
    """Raise if the policy can reach a gap. Return, for each panel and state, whether a life there can reach one.

    `missing` has the time of a gap for each panel and column, and `dated` the gaps of payments on dates.
    """
    edges = process.series.edges
    intensity = process.series.samples[:, :, process.intensity].max(axis=(1, 3), initial=0.0)
    instant = process.instant.min(axis=2)
    # Of a state that is left at once, only the way out counts.
    moves = intensity > np.where(instant[:, process.source], 1e3, 0.0)
    gaps: dict[tuple[int, int], tuple[float, Use]] = {}
    for use, span in columns.uses:
        for panel in np.flatnonzero(~np.isnan(missing[:, span]).all(axis=1)).tolist():
            time = float(np.nanmin(missing[panel, span]))
            matters = moves[panel, use.edge] if use.edge >= 0 else not instant[panel, use.state]
            if matters or (use.edge < 0 and columns.reads_certainty(use, time)):
                gaps.setdefault((panel, use.state), (time, use))
    for use, dates in dated:
        for date, panel in zip(dates.tolist(), process.series.panel(dates - SAME_TIME).tolist(), strict=True):
            if date == 0 or not instant[panel, use.state]:
                gaps.setdefault((panel, use.state), (date, use))

    unknown = np.zeros((edges.size - 1, process.states), dtype=bool)
    # The earliest gap that each state can reach; a state that is left at once meets none of its own later ones.
    ahead: list[tuple[float, Use] | None] = [None] * process.states
    for panel in reversed(range(edges.size - 1)):
        ahead = [gaps.get((panel, state), None if instant[panel, state] else gap) for state, gap in enumerate(ahead)]
        _spread(ahead, process, moves[panel])
        unknown[panel] = [gap is not None for gap in ahead]
    if (gap := ahead[process.state]) is not None:
        raise columns.undefined(gap[1], gap[0])
    return unknown


def _spread(ahead: list[tuple[float, Use] | None], process: NumericProcess, moves: Bools) -> None:
    links = list(zip(process.source[moves], process.target[moves], strict=True))
    links += [link for mapping in process.model.forget.values() for link in enumerate(mapping)]
    while reached := [(source, target) for source, target in links if ahead[target] and not ahead[source]]:
        for source, target in reached:
            ahead[source] = ahead[target]
