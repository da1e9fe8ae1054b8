"""Hands the rows of a chunk, a few thousand at a time, to work that needs their reserves at each year's end."""

from __future__ import annotations

import math
from typing import TypeVar

import numpy as np

from ..contracts.case import Case
from ..model.features import Feature, features_of
from ..model.stays import needs_stays
from ..numerics.arrays import Ints
from ..solvers.batch.setting import Wanted
from ..solvers.batch.year_ends import BatchYearEnds, PolicyColumns
from ..solvers.year_ends import Work
from .changed_reserves import Part
from .rows import as_strings
from .valuer import Prepared
from .valuers import markov_valuer_for

_Made = TypeVar("_Made")
# The reserves by year, state and phase are held at once for so many rows: fewer where lives follow a chain's phases.
_MOST_ROWS, _FEWEST_ROWS = 2048, 128


def part_year_ends(shared: tuple[Case, float, Work[_Made]], part: Part) -> list[_Made]:
    """What the work makes of each group of the part's rows. `shared` is the base case, the tolerance and the work."""
    case, tolerance, work = shared
    if needs_stays(case):
        return _by_time_in_state(case, tolerance, work, part)
    valuer = markov_valuer_for(case, part.rows.columns, Wanted(), tolerance)
    ready, made = valuer.prepare(part.rows), []
    chain, is_coupled = ready.scope.chain, Feature.RANDOM_RATE in features_of(case, endless=False)
    most = max(_MOST_ROWS // (chain.phases if chain and is_coupled else 1), _FEWEST_ROWS)
    for kind in valuer.kinds(ready):
        longest_first = kind.index[np.argsort(-ready.horizon[kind.index], kind="stable")]
        for index in np.array_split(longest_first, math.ceil(kind.index.size / most)):
            solver = BatchYearEnds(case, _policies(ready, index, part.row_numbers[index]), tolerance)
            made.append(work(solver, ready.scope.of_lanes(index), ready.rows.count[index]))
    return made


def _by_time_in_state(case: Case, tolerance: float, work: Work[_Made], part: Part) -> list[_Made]:
    from .stays.routes import rows_that_read_stay
    from .stays.year_ends import PlainRowsYearEnds, StayRowsYearEnds

    is_timed, made = rows_that_read_stay(case, part.rows), []
    for timed, most in ((True, len(part)), (False, _MOST_ROWS)):
        chosen = np.flatnonzero(is_timed == timed)
        for index in np.array_split(chosen, math.ceil(chosen.size / most)) if chosen.size else ():
            rows = part.rows.take(index)
            solver = StayRowsYearEnds(case, rows, part.row_numbers[index], tolerance)
            made.append(work(solver if timed else PlainRowsYearEnds(solver), rows.scope(case), rows.count))
    return made


def _policies(ready: Prepared, index: Ints, row_numbers: Ints) -> PolicyColumns:
    rows = ready.rows.take(index)
    columns = {name: as_strings(column) for name, column in rows.columns.items()}
    return PolicyColumns(columns, rows.state, ready.horizon[index], lambda lane: f"row {row_numbers[lane]}")
