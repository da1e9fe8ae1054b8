"""Puts a batch's inputs into the arrays that the kernel takes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ....numerics.arrays import Floats, Ints
from ....numerics.piecewise import TERMS
from ..cohorts import Cohorts
from ..schedule import Schedule
from ..tracks import Dates, Instalments, TrackKey
from .cutter import COLUMNS, DATES, FIRST_DATE, READINGS, STRETCHES, Tracks
from .inputs import Inputs
from .interpreter import Code
from .registers import LOOKUP, WIDTH
from .routines import Routines
from .stepper import ROUTINES, SLOPE

if TYPE_CHECKING:
    from .native import Native

_CALLS_WORTH_COMPILING = 8000  # of each routine in one batch; a book has several


def code_of(routines: Routines, tables: Sequence[Floats], rows: float) -> tuple[Code, Native | None]:
    """The code, and the machine code that it points to, if any.

    Args:
        routines: What is run.
        tables: Each has, for each piece, its start, its end and its coefficients.
        rows: About how many there are, over all blocks.
    """
    instructions, pairs, factors, ranges = routines.arrays
    pieces = np.concatenate([np.empty((0, TERMS + 2)), *tables])
    ends = np.cumsum([0, *map(len, tables)])
    terms = [int(np.flatnonzero((table[:, 2:] != 0).any(axis=0)).max(initial=0)) + 1 for table in tables]
    native = _native(routines, tuple(terms)) if rows * _calls_a_row(routines) >= _CALLS_WORTH_COMPILING else None
    looks_up = [(instructions[start:end, 0] == LOOKUP).any() for start, end in ranges]
    code = Code(
        instructions,
        pairs,
        factors,
        np.column_stack([ranges, native.addresses if native else [0] * len(ranges), looks_up]).astype(np.int64),
        _integers([ends[:-1], ends[1:], terms, list(routines.inputs.tables.values())]).T.copy(),
        np.insert(pieces, 2, 2 / (pieces[:, 1] - pieces[:, 0]), axis=1),
    )
    return code, native


def _calls_a_row(routines: Routines) -> int:
    return 1 if routines.forward_places.steady_reach else routines.tableau.shape[1] - 1


@lru_cache(maxsize=32)
def _native(routines: Routines, terms: tuple[int, ...]) -> Native:
    """Steady equations seldom take a Runge-Kutta step."""
    from .native import translated

    unused = (SLOPE, SLOPE + 1) if routines.forward_places.steady_reach else ()
    ranges = [(0, 0) if n % ROUTINES in unused else (start, end) for n, (start, end) in enumerate(routines.arrays[-1])]
    return translated(routines.inputs.assembly, ranges, terms)


def fixed_inputs(inputs: Inputs, given: Mapping[Hashable, Floats], rows: Schedule) -> tuple[Floats, Ints]:
    """Their values, with the axes input, lane; and their registers. Those that have no source are `given`."""
    found = {
        register: given[key] if source is None else source(rows) for key, (register, source) in inputs.fixed.items()
    }
    found |= {first + FIRST_DATE: rows.first_dates(frequency) for frequency, first in inputs.calendars.items()}
    values = np.empty((len(found), rows.horizon.size))
    for number, value in enumerate(found.values()):
        values[number] = value
    return values, _integers(list(found))


def tracks_of(routines: Routines, rows: Schedule, marks: Floats) -> Tracks:
    """`marks` are times at which every lane's rows are cut."""
    inputs, common = routines.inputs, Cohorts.one(rows.horizon.size)
    parts = [np.append(marks, np.nan)] if marks.size else []
    lists: list[tuple[int, ...]] = [(STRETCHES, True, marks.size + 1, 1, 0, 0, routines.marks, 0, 0, 0)] * len(parts)
    cohorts, place = [common] * len(parts), sum(part.size for part in parts)
    registers: list[int] = []
    for key, own in inputs.tracks.items():
        track = rows.track(key)
        part = np.full((1 + len(own.inputs), *track.shape), np.nan)
        part[0, :-1] = track.times - (key.nudge if isinstance(key, Instalments) else 0.0)
        for room, (_, source) in zip(part[1:], own.inputs.values(), strict=True):
            room[:] = source(rows)
        is_common = not isinstance(key, Dates) and key.shared
        places = place, place + part[0].size, own.following, own.due, len(registers), len(own.inputs)
        lists.append((_kind(key), is_common, *track.shape, *places))
        registers += [register for register, _ in own.inputs.values()]
        parts.append(part.ravel())
        cohorts.append(track.cohorts)
        place += part.size
    return Tracks(
        _integers(lists).reshape(-1, COLUMNS),
        np.concatenate([np.empty(0), *parts]),
        _integers([one.of_lane for one in cohorts]).reshape(-1, rows.horizon.size),
        np.array([one.delay for one in cohorts], dtype=float).reshape(-1, rows.horizon.size),
        _integers(registers),
        np.zeros((len(lists), WIDTH), dtype=np.int64),
        _integers(list(inputs.calendars.values())),
        1 / np.array(list(inputs.calendars), dtype=float),
        _integers(sorted(inputs.exits)),
    )


def _kind(key: TrackKey) -> int:
    if isinstance(key, Dates):
        return DATES
    return READINGS if isinstance(key, Instalments) else STRETCHES


def _integers(values: Sequence[object]) -> Ints:
    return np.array(values, dtype=np.int64)
