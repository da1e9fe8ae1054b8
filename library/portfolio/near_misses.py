"""Payments that are lost or gained whole because a row's horizon or duration is slightly out."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..contracts.case import Case
from ..formulas.evaluate import Scope
from ..formulas.tree import CLOCKS, Formula
from ..model.jump_process import JumpProcess, Leg
from ..numerics.arrays import Bools, Floats
from ..numerics.tolerances import NUDGE, SAME_TIME
from ..readers.policies.likely_slips import Naming
from ..rules.dates import dates_of, read_on
from ..rules.timing import ADVANCE, ARREARS
from ..words import listed

_MONTH = 1 / 12
_FEW_DAYS = 4 / 365
_SHARE_OF_PERIOD = 0.1
_ROUNDED_MONTH = 0.0034  # 4.67 for 4 years and 8 months
_NOBODY_LEFT = 110  # an age
_START = "start of the window"  # no column can have this name

_PAST_HORIZON = (
    "In {rows} a payment of {products} falls less than a month after the horizon, and so is left out. If it is owed, "
    "make the horizon reach its date: end the cover on the anniversary, not the day before, and do not round "
    'durations or terms; horizon = "policy_term - duration" is exact.'
)
_BEFORE_HORIZON = (
    "In {rows} a whole instalment of {products} falls due in the last few days before the horizon. If it is not owed, "
    "end the horizon on the anniversary, and do not round durations or terms."
)
_CUT_PERIOD = (
    "In {rows} the horizon falls inside a period of {products}, so transitions in that last part are not paid for. "
    "Move the horizon to the end of a period."
)
_ROUNDED = (
    "In {rows} `duration` looks like whole months rounded to decimals, which moves an instalment of {products} across "
    'the valuation date. Give it exactly under `columns`, as in duration = "floor(12 * duration + 0.5) / 12".'
)


def near_misses(case: Case, layout: JumpProcess, scope: Scope, years: Floats, naming: Naming) -> Iterator[str]:
    """`years` are the horizons."""
    found: dict[str, dict[str, Bools]] = defaultdict(dict)
    for warning, legs, near, times in _suspects(case, layout, scope, years):
        for leg in legs if near.any() else ():
            paid = _is_paid(leg, scope, near, times)
            if paid.any():
                product = case.contract.products[leg.product]
                found[warning][product] = paid | found[warning].get(product, False)
    for warning, products in found.items():
        if rows := naming(np.any(list(products.values()), axis=0)):
            yield warning.format(rows=rows, products=listed(products, 5))


def _suspects(
    case: Case, layout: JumpProcess, scope: Scope, years: Floats
) -> Iterator[tuple[str, list[Leg], Bools, Floats]]:
    """For the legs that share their dates: a warning, the rows that have a date where it applies, and those dates."""
    calendars: dict[tuple[Formula | float, int], list[Leg]] = defaultdict(list)
    for leg in layout.legs:
        if key := leg.at or (leg.timing in (ARREARS, ADVANCE) and leg.frequency):
            calendars[key, leg.timing].append(leg)
    if not calendars:
        return
    years = np.where(np.isfinite(years), years, np.nan)
    duration, last_age = scope.values["duration"], scope.values["age"] + years
    # A horizon that is the same for all, or ends on a birthday, is not meant to meet the instalments.
    own_term = any(np.ndim(scope.values.get(name, 0)) for name in case.horizon_formula.names - {"age"})
    own_term &= np.abs(last_age - np.rint(last_age)) > SAME_TIME
    rounded = _are_rounded_months(duration)
    for (key, timing), legs in calendars.items():
        if isinstance(key, Formula):
            late = _first_date_after(key, scope, years)
            yield _PAST_HORIZON, legs, late > 0, years + late
            continue
        # Arrears go wrong where their date is just after an end of the valued time, and advances just before it.
        side, warning, most = (1, _PAST_HORIZON, _MONTH) if timing == ARREARS else (-1, _BEFORE_HORIZON, _FEW_DAYS)
        if at_end := [leg for leg in legs if case.payments[leg.payment].terms().jumps]:
            is_cut = np.abs(_to_instalment(duration + years, key)) > SAME_TIME
            yield _CUT_PERIOD, at_end, is_cut & (last_age < _NOBODY_LEFT), years
        most = min(most, _SHARE_OF_PERIOD / key)
        if own_term.any():
            gap = _to_instalment(duration + years, key)
            yield (
                warning,
                legs,
                own_term & (side * gap > SAME_TIME) & (side * gap < most) & (years + gap >= 0),
                years + gap,
            )
        if rounded:
            gap = _to_instalment(duration, key)
            yield _ROUNDED, legs, (side * gap > SAME_TIME) & (side * gap < _ROUNDED_MONTH), gap


def _to_instalment(duration: Floats, frequency: float) -> Floats:
    return np.rint(duration * frequency) / frequency - duration


def _are_rounded_months(duration: Floats) -> bool:
    """Whether nearly all are short decimals close to whole months. Durations from dates are not short decimals."""
    sample = duration[:: 1 + duration.size // 2000]
    short = np.abs(sample - sample.round(8)) < 1e-13
    off = np.abs(_to_instalment(sample, 12))
    return bool(np.mean((off <= SAME_TIME) | (short & (off < _ROUNDED_MONTH))) > 0.9)


def _first_date_after(at: Formula, scope: Scope, years: Floats) -> Floats:
    """How long after the horizon `at` first comes true, up to a month; 0 if it does not, or does so on the horizon."""
    if not at.names <= scope.values.keys() | {"t"}:
        return np.zeros(years.size)
    clocks = {name: scope.values[name] + years for name in CLOCKS & scope.values.keys()}
    later = replace(scope, values={**scope.values, **clocks, _START: years})
    at = at.substitute({"t": Formula("+", Formula("name", value="t"), Formula("name", value=_START))})
    dates = dates_of(at, later, np.full(years.size, _MONTH - NUDGE))
    return np.nan_to_num(dates[0]) if len(dates) else np.zeros(years.size)


def _is_paid(leg: Leg, scope: Scope, near: Bools, times: Floats) -> Bools:
    """Which of the `near` rows have an amount on their date. The premium, not yet solved, stands as 1."""
    index = np.flatnonzero(near)
    own = scope.of_lanes(index)
    own = replace(own, values=dict.fromkeys(leg.mean.names - own.values.keys(), 1.0) | dict(own.values))
    paid = np.zeros(near.size, dtype=bool)
    dates = times[index]
    paid[index] = leg.mean.opaque or read_on(dates, leg.timing, leg.at, own)(leg.mean) != 0
    return paid
