"""The dates on which a contract pays, and the amounts on each."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...contracts.payments import Payment, kind_of
from ...formulas.evaluate import Scope
from ...model.jump_process import JumpProcess, Leg
from ...numerics.arrays import Floats, Ints
from ...numerics.tolerances import NUDGE, SAME_TIME
from ...rules.dates import dates_of, read_on
from ...rules.timing import ADVANCE, ARREARS, AT
from .columns import Columns, Use, leg_uses
from .process import snap


@dataclass(frozen=True)
class Calendar:
    dates: Floats
    values: Floats  # date, column
    forget: Ints  # date, state
    columns: dict[int, list[list[int]]]  # for each dated leg, the columns of its mean, chance and shape
    missing: list[tuple[Use, Floats]]  # the dates on which a formula is nan
    warnings: list[str]
    unpaid: list[tuple[str, list[int]]]


def merge_times(times: Floats) -> Floats:
    times = np.sort(times[~np.isnan(times)])
    return times[np.diff(times, prepend=-np.inf) >= SAME_TIME]


def build_calendar(layout: JumpProcess, scope: Scope, phases: int, horizon: float, perpetual: bool) -> Calendar:
    legs = {number: leg for number, leg in enumerate(layout.legs) if leg.timing in (ARREARS, AT, ADVANCE)}
    span = np.array([horizon])
    cycles = {
        frequency: dates_of(frequency, scope, span)[:, 0]
        for frequency in {leg.frequency for leg in legs.values() if leg.frequency} | set(layout.forget)
    }
    once = {leg.at: dates_of(leg.at, scope, span)[:, 0] for leg in legs.values() if leg.at}
    dates = merge_times(np.concatenate([np.empty(0), *cycles.values(), *once.values()]))

    def rows(times: Floats) -> Ints:
        return np.searchsorted(dates, snap(times, dates))

    def due(leg: Leg) -> Ints:
        times = once[leg.at] if leg.at else cycles[leg.frequency or 0]
        if leg.timing == ARREARS:
            times = times[times > 0]
        return rows(times[times < horizon] if leg.timing == ADVANCE else times)

    columns = Columns(scope, phases)
    numbered = {n: [columns.add(use, leg.payment) for use in leg_uses(layout, leg)] for n, leg in legs.items()}
    values = np.zeros((dates.size, columns.count))
    paid = np.zeros(values.shape, dtype=bool)
    for number, leg in legs.items():
        when = due(leg)
        at = read_on(dates[when, None], leg.timing, leg.at, scope)
        for formula, own in zip((leg.mean, leg.chance, leg.shape), numbered[number], strict=True):
            values[when, own[0] : own[-1] + 1] = at(formula)
            paid[when, own[0] : own[-1] + 1] = True
    columns.check(dates, np.where(paid, values, np.nan))
    missing = [(use, dates[np.isnan(values[:, own]).any(axis=1)]) for use, own in columns.uses]

    forget = np.tile(np.arange(len(layout.base)), (dates.size, 1))
    for frequency, mapping in layout.forget.items():
        when = rows(cycles[frequency])
        forget[when] = np.array(mapping)[forget[when]]

    warnings, unpaid = [], []
    for number, payment in enumerate(layout.contract.payments, 1):
        name = f"payments[{number}] ('{payment.product}')"
        if payment.at and not once[kind_of(payment).formulas()["at"]].size:
            warnings.append(f"{name} is never paid: `{payment.at}` does not come true between now and the horizon.")
        elif payment.at and (date := _just_missed(payment, scope, once[kind_of(payment).formulas()["at"]])) is not None:
            warnings.append(
                f"{name} is never paid: `when` is false at t = {date:.4g}, where `{payment.at}` comes true, and true "
                "just beside it. If the payment is owed, include the date in `when`, as with <= for <."
            )
        if kind_of(payment).name == "period end" and not perpetual and horizon not in cycles[payment.frequency or 0]:
            last = scope.at([horizon], [horizon - NUDGE])
            if owed := [leg.state for leg in legs.values() if leg.payment == number - 1 and last(leg.mean).any()]:
                warning = (
                    f"The horizon falls inside a period of {name}, so transitions in that last part are not paid for. "
                    "Move the horizon to the end of a period."
                )
                unpaid.append((warning, owed))
    missing = [item for item in missing if item[1].size]
    return Calendar(dates, np.nan_to_num(values), forget, numbered, missing, warnings, unpaid)


def _just_missed(payment: Payment, scope: Scope, dates: Floats) -> float | None:
    """If `when` is false on all the dates of an `at` payment, the first on which it is so by an instant."""
    formulas, column = kind_of(payment).formulas(), dates[:, None]
    if (when := formulas.get("when")) is None or "r" in when.names:
        return None
    if read_on(column, AT, formulas["at"], scope)(when).any():
        return None
    beside = np.broadcast_to(scope.at(column + np.array([-NUDGE, NUDGE]))(when), (dates.size, 2))
    missed = dates[(beside > 0).any(axis=1)]
    return float(missed[0]) if missed.size else None
