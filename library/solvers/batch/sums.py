"""Adds the records of lanes into cells, each with its weights."""

from __future__ import annotations

import numpy as np

from ...numerics.arrays import Floats, Ints

_FEW_CELLS = 6  # for each of which a product over all the lanes is faster than a loop over its rows


def add_up(record: Floats, lanes: Ints, cells: Ints, weights: Floats, totals: Floats) -> None:
    """totals[cells[row], edge, entry] += weights[row, entry] * record[lanes[row], edge, entry], for every row.

    The record must be finite, and is read fastest where its lanes lie side by side.
    """
    used = np.flatnonzero(np.bincount(cells))
    if used.size > _FEW_CELLS:
        from .machine.tallies import add_rows

        add_rows(np.ascontiguousarray(record), lanes, cells.copy(), np.ascontiguousarray(weights), totals)
        return
    for cell in used:
        own = cells == cell
        by_lane = np.array([np.bincount(lanes[own], column[own], len(record)) for column in weights.T])
        totals[cell, : record.shape[1]] += np.einsum("lke,el->ke", record, by_lane)
