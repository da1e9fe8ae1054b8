"""The dates on which one policy is paid or moves, and the amounts and the shares on each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...formulas.evaluate import Scope
from ...formulas.tree import Formula
from ...model.jump_process import JumpProcess
from ...model.uses import factor_use, leg_uses, share_use
from ...numerics.arrays import Floats, Ints
from ...numerics.times import merge_times, snap
from ...rules.dated_jumps import is_more_than_all
from ...rules.dates import Recurrence, dates_of, read_on
from ...rules.faults import Fault, bad_value, too_many_leave
from ...rules.timing import is_due
from ...rules.uses import Use
from .columns import Columns
from .reserve_paths import ReservePaths, by_phase, with_reserves


@dataclass(frozen=True)
class BadDates:
    """The dates on which a formula's value is not allowed, at its step of the date, and the first fault."""

    use: Use
    timing: int
    dates: Floats
    fault: Fault

    def first_fault(self) -> Fault:
        return self.fault


@dataclass(frozen=True)
class Calendar:
    dates: Floats
    values: Floats  # date, column; 0 where a leg or a dated edge is not due
    forget: Ints  # date, state: the state that it becomes
    columns: dict[int, list[list[int]]]  # for each dated leg, the columns of its mean, chance and shape
    share: Ints  # dated edge, phase: a column
    factor: Ints  # likewise; -1 for none
    faults: list[BadDates]

    @property
    def jump_dates(self) -> Floats:
        """Those on which a share leaves."""
        return np.asarray(self.dates[self.values[:, self.share].any(axis=(1, 2))])


@dataclass(frozen=True)
class _Reading:
    """A formula that is read on dates. With a dated edge, it is read only where some take that edge."""

    use: Use
    columns: list[int]
    timing: int
    recurrence: Recurrence
    dated_edge: int = -1


def build_calendar(model: JumpProcess, scope: Scope, phases: int, horizon: float, reserves: ReservePaths) -> Calendar:
    own_dates = {
        recurrence: dates_of(recurrence, scope, np.array([horizon]))[:, 0] for recurrence in model.recurrences()
    }
    dates = merge_times(np.concatenate([np.empty(0), *own_dates.values()]))
    rows = {recurrence: np.searchsorted(dates, snap(times, dates)) for recurrence, times in own_dates.items()}

    forget = np.tile(np.arange(len(model.base)), (dates.size, 1))
    for frequency, becomes in model.forget.items():
        forget[rows[frequency]] = np.array(becomes)[forget[rows[frequency]]]

    columns, readings = Columns(scope, phases, by_phase=by_phase(reserves)), []

    def add(use: Use, timing: int, recurrence: Recurrence, dated_edge: int = -1) -> list[int]:
        # Formulas that are read alike can share their columns.
        readings.append(
            _Reading(use, columns.add(use, (timing, recurrence, dated_edge)), timing, recurrence, dated_edge)
        )
        return readings[-1].columns

    share = columns.table([add(share_use(edge), edge.timing, edge.recurrence) for edge in model.dated_edges])
    factor = [
        add(factor_use(edge), edge.timing, edge.recurrence, number) if edge.scaled else [-1] * phases
        for number, edge in enumerate(model.dated_edges)
    ]
    numbered = {
        number: [add(use, leg.timing, leg.recurrence, leg.dated_edge) for use in leg_uses(model, leg)]
        for number, leg in enumerate(model.legs)
        if leg.recurrence
    }
    calendar = Calendar(
        dates, np.zeros((dates.size, columns.count)), forget, numbered, share, columns.table(factor), []
    )
    for reading in readings:
        due = rows[reading.recurrence][is_due(reading.timing, own_dates[reading.recurrence], 0.0, horizon)]
        _read(calendar, reading, due, with_reserves(scope, reserves, after=reading.timing))
    calendar.faults.extend(_shares_above_all(calendar, model, scope))
    return calendar


def _read(calendar: Calendar, reading: _Reading, due: Ints, scope: Scope) -> None:
    """Write the formula's values on the `due` dates into the calendar, and note those that are not allowed."""
    use, timing, dates = reading.use, reading.timing, calendar.dates[due]
    at = reading.recurrence if isinstance(reading.recurrence, Formula) else None
    values = np.zeros((due.size, len(reading.columns))) + read_on(dates[:, None], timing, at, scope)(use.formula)
    is_wrong = ~use.allows(values)
    calendar.values[due[:, None], reading.columns] = np.where(is_wrong, 0.0, values)
    if reading.dated_edge >= 0:
        is_wrong &= calendar.values[due[:, None], calendar.share[reading.dated_edge]] > 0
    if is_wrong.any():
        bad_dates, phase = dates[is_wrong.any(axis=1)], int(np.argwhere(is_wrong)[0, 1])
        fault = bad_value(use, scope, read_on(bad_dates[:1], timing, at, scope), phase, bad_dates[0])
        calendar.faults.append(BadDates(use, timing, bad_dates, fault))


def _shares_above_all(calendar: Calendar, model: JumpProcess, scope: Scope) -> Iterator[BadDates]:
    edges = model.dated_edges
    for source, timing in dict.fromkeys((edge.source, edge.timing) for edge in edges):
        rivals = [number for number, edge in enumerate(edges) if (edge.source, edge.timing) == (source, timing)]
        shares = calendar.values[:, calendar.share[rivals]]
        if (is_wrong := is_more_than_all(shares.sum(axis=1))).any():
            row, phase = np.argwhere(is_wrong)[0]
            uses = [
                share_use(edges[number]) for number, share in zip(rivals, shares[row, :, phase], strict=True) if share
            ]
            state, total = model.contract.states[model.base[source]], shares[row, :, phase].sum()
            fault = too_many_leave(uses, state, total, scope, 0, calendar.dates[row])
            yield BadDates(uses[0], timing, calendar.dates[is_wrong.any(axis=1)], fault)
