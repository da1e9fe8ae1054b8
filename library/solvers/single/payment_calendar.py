"""The dates on which one policy is paid, and the amounts on each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...formulas.evaluate import Scope
from ...model.jump_process import JumpProcess
from ...model.uses import leg_uses
from ...numerics.arrays import Floats, Ints
from ...numerics.times import merge_times, snap
from ...rules.dates import dates_of, read_on
from ...rules.faults import Fault, bad_value
from ...rules.timing import is_due
from ...rules.uses import Use
from .columns import Columns


@dataclass(frozen=True)
class Calendar:
    dates: Floats
    values: Floats  # date, column; 0 where a leg is not due
    forget: Ints  # date, state: the state that it becomes
    columns: dict[int, list[list[int]]]  # for each dated leg, the columns of its mean, chance and shape
    faults: list[tuple[Use, Floats, Fault]]  # the dates on which a formula's value is not allowed, and the first fault


def build_calendar(model: JumpProcess, scope: Scope, phases: int, horizon: float) -> Calendar:
    own_dates = {
        recurrence: dates_of(recurrence, scope, np.array([horizon]))[:, 0] for recurrence in model.recurrences()
    }
    dates = merge_times(np.concatenate([np.empty(0), *own_dates.values()]))
    rows = {recurrence: np.searchsorted(dates, snap(times, dates)) for recurrence, times in own_dates.items()}

    forget = np.tile(np.arange(len(model.base)), (dates.size, 1))
    for frequency, becomes in model.forget.items():
        forget[rows[frequency]] = np.array(becomes)[forget[rows[frequency]]]

    columns = Columns(scope, phases)
    uses = {number: leg_uses(model, leg) for number, leg in enumerate(model.legs) if leg.recurrence}
    numbered = {number: [columns.add(use, model.legs[number].payment) for use in uses[number]] for number in uses}
    values, faults = np.zeros((dates.size, columns.count)), []
    for number, leg in enumerate(model.legs):
        if not leg.recurrence:
            continue
        due = rows[leg.recurrence][is_due(leg.timing, own_dates[leg.recurrence], 0.0, horizon)]
        at = read_on(dates[due, None], leg.timing, leg.at, scope)
        for use, own in zip(uses[number], numbered[number], strict=True):
            span = slice(own[0], own[-1] + 1)
            values[due, span] = at(use.formula)
            if not (allowed := use.allows(values[due, span])).all():
                values[due, span] = np.where(allowed, values[due, span], 0.0)
                bad_dates, phase = dates[due[~allowed.all(axis=1)]], int(np.argwhere(~allowed)[0, 1])
                first = read_on(bad_dates[:1], leg.timing, leg.at, scope)
                faults.append((use, bad_dates, bad_value(use, scope, first, phase, bad_dates[0])))
    return Calendar(dates, values, forget, numbered, faults)
