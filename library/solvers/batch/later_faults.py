"""Finds the bad values of jumps on dates, and those on which a reserve that is read rests."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...formulas.evaluate import Evaluator, Scope
from ...model.jump_process import DatedEdge, Leg
from ...numerics.arrays import Bools, Floats
from ...numerics.tolerances import NUDGE, SAME_TIME
from ...rules.certain_exits import is_left_at_once
from ...rules.dated_jumps import is_more_than_all
from ...rules.dates import dates_of, read_on
from ...rules.faults import Fault, bad_value, circular_exit, too_many_leave
from ...rules.timing import is_due
from ...rules.uses import Role, Use
from .accounts import accounts_of
from .submodel import Submodel
from .sweep import Swept

_LOOKS_A_YEAR = 12

# A use, the lanes in which it is bad, and its fault in one of them.
_Suspect = tuple[Use, Bools, Callable[[int], Fault]]


def is_date(due: Leg | DatedEdge, scope: Scope, horizon: Floats, t: Floats) -> Bools:
    return np.asarray((np.abs(_dates(due, scope, horizon) - t) <= SAME_TIME).any(axis=0))


def bad_dated_jumps(model: Submodel, scope: Scope, horizon: Floats, t: Floats) -> Iterator[_Suspect]:
    """Those of the times `t`, as far as they read no reserve."""
    totals: dict[tuple[int, int], dict[Use, Floats]] = {}
    for number, edge in model.dated_edges.items():
        at, is_now = read_on(t, edge.timing, edge.at, scope), is_date(edge, scope, horizon, t)
        share = model.shares[number]
        for use in (share, model.dated_factors.get(number)):
            if use and not use.formula.reserves:
                yield use, is_now & ~use.allows(at(use.formula)), partial(_in_lane, bad_value, (use, scope, at), t)
        if not share.formula.reserves:
            totals.setdefault((edge.source, edge.timing), {})[share] = np.where(is_now, at(share.formula), 0.0)
    for (state, _), shares in totals.items():
        name = model.process.contract.states[model.process.base[state]]
        is_bad = is_more_than_all(np.sum(list(shares.values()), axis=0))
        yield next(iter(shares)), is_bad, partial(_too_many, shares, name, scope, t)


def faults_behind_reserves(swept: Swept, t: Floats) -> dict[int, Fault]:
    """For the lanes that stopped at `t` with a doubt of some reserve: the first bad value from then on."""
    record, faults = np.moveaxis(swept.reserves, 2, 0), dict[int, Fault]()
    edge = np.searchsorted(swept.edges, t + SAME_TIME) - 1
    for account in accounts_of(swept.rows.model).by_basis.values():
        if (doubts := account.doubts(record)).size:
            has_doubt = (doubts[:, :, np.arange(t.size), edge] != 0).any(axis=(0, 1))
            lanes = np.flatnonzero(has_doubt & ~np.isnan(swept.stopped))
            for phase in account.model.slices if lanes.size else ():
                scope = replace(swept.rows.scope.of_lanes(lanes), phase=phase)
                found = _first_faults(account.model, scope, swept.rows.horizon[lanes], t[lanes])
                faults = {int(lanes[lane]): fault for lane, fault in found.items()} | faults
    return faults


def _first_faults(model: Submodel, scope: Scope, horizon: Floats, t: Floats) -> dict[int, Fault]:
    first, faults = np.full(t.size, np.inf), {}

    def note(times: Floats, fault: Callable[[int], Fault]) -> None:
        faults.update({lane: fault(lane) for lane in np.flatnonzero(times < first).tolist()})
        np.fmin(first, times, out=first)

    looks = np.minimum(
        t + NUDGE + np.arange(horizon.max() * _LOOKS_A_YEAR + 1)[:, None] / _LOOKS_A_YEAR, horizon - NUDGE
    )
    ends = dict.fromkeys(model.states, horizon)
    for number, use in model.intensities.items():
        if use.role is Role.EXIT and not use.formula.reserves:
            certain = np.where(is_left_at_once(scope.at(looks)(use.formula)), looks, np.inf).min(axis=0)
            ends[use.state] = np.minimum(ends[use.state], certain)
            if reader := _reader_of_own_reserve(model, number):
                note(certain, partial(_in_lane, circular_exit, (reader, scope), certain))
    uses = [(use, looks, scope.at) for use in model.uses_between_dates()]
    uses += [(use, _dates(due, scope, horizon), partial(_read_on, due, scope)) for due, use in model.uses_on_dates()]
    for use, times, read in uses:
        if not use.formula.reserves:
            is_bad = ~use.allows(read(np.nan_to_num(times))(use.formula)) & (times >= t - SAME_TIME)
            is_bad &= times <= ends[use.state]
            earliest = np.where(is_bad, times, np.inf).min(axis=0, initial=np.inf)
            at = read(np.nan_to_num(earliest, posinf=0.0))
            note(earliest, partial(_in_lane, bad_value, (use, scope, at), earliest))
    for dates in (dates for edge in model.dated_edges.values() for dates in _dates(edge, scope, horizon)):
        for _, is_bad, fault in bad_dated_jumps(model, scope, horizon, np.nan_to_num(dates)) if not faults else ():
            note(np.where(is_bad & (dates >= t - SAME_TIME), dates, np.inf), fault)
    return faults


def _reader_of_own_reserve(model: Submodel, edge: int) -> Use | None:
    uses = (use for use in model.uses_between_dates() if use.edge == edge)
    return next((use for use in uses if any(call.basis == model.basis for call in use.formula.reserves)), None)


def _read_on(due: Leg | DatedEdge, scope: Scope, dates: Floats) -> Evaluator:
    return read_on(dates, due.timing, due.at, scope)


def _dates(due: Leg | DatedEdge, scope: Scope, horizon: Floats) -> Floats:
    assert due.recurrence
    dates = dates_of(due.recurrence, scope, horizon)
    return np.where(is_due(due.timing, dates, 0.0, horizon), dates, np.nan)


def _in_lane(fault: Callable[..., Fault], args: tuple[object, ...], t: Floats, lane: int) -> Fault:
    return fault(*args, lane, float(t[lane]))


def _too_many(shares: dict[Use, Floats], state: str, scope: Scope, t: Floats, lane: int) -> Fault:
    own = {use: float(share[lane]) for use, share in shares.items() if share[lane]}
    return too_many_leave(list(own), state, sum(own.values()), scope, lane, t[lane])
