"""Each policy's own equivalence premium, solved for all rows at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..contracts.case import Case
from ..errors import InputError
from ..numerics.arrays import Floats, Ints
from ..solvers.batch.diagnosis import OUTSIDE_TABLE
from ..solvers.batch.submodel import Wanted
from ..valuation.premium import is_linear, solve_premium
from .bad_rows import sound_rows
from .rows import Rows, Valuer

_Mean = Callable[[Ints, Floats], Floats]  # of these rows, at these premiums; nan where a formula has no value
_ITERATIONS = 25


@dataclass(frozen=True)
class Premiums:
    """`values` is nan for a policy whose value does not depend on the premium, such as an annuity in payment."""

    values: Floats
    faults: dict[int, str]


def solve_premiums(case: Case, rows: Rows, name: str, tolerance: float) -> Premiums:
    size, linear = len(rows), is_linear(case, name)
    valuer = Valuer(case, [*rows.columns, name], Wanted(), tolerance / 10)
    first = valuer.value(rows.with_column(name, np.zeros(size)))
    only_amounts = name not in valuer.shape_names

    def mean(index: Ints, values: Floats) -> Floats:
        priced = rows.take(index).with_column(name, values)
        if only_amounts:
            units = first.units[:, index]
            return np.asarray(np.where(units == 0, 0.0, valuer.factors(priced.scope(case), index.size) * units).sum(0))
        figures = valuer.value(priced)
        means = figures.reserve
        means[list(figures.faults)] = np.nan
        return means

    values, sound = np.full(size, np.nan), sound_rows(first.faults, size)
    # Without a premium a formula may have no value, as in 1 / P. Such rows are left to the search for one policy.
    faults = {row: cause for row, cause in first.faults.items() if linear or cause.startswith(OUTSIDE_TABLE)}
    unsolved = [row for row in first.faults if row not in faults]
    with np.errstate(all="ignore"):
        if sound.size:
            benefits = first.reserve[sound]
            probe = np.maximum(np.abs(benefits), 1.0)
            change = mean(sound, probe) - benefits
            moves = ~(np.abs(change) <= 1e-11 * np.abs(benefits))
            index, benefits = sound[moves], benefits[moves]
            start = -benefits * probe[moves] / change[moves] if linear else np.minimum(1e-6 * probe[moves], 1e-3)
            values[index] = _secant(mean, index, benefits, start, tolerance)
            doubtful = np.isnan(values[index]) if linear else ~(values[index] >= 0)
            unsolved += index[doubtful].tolist()
    for row in unsolved:
        try:
            values[row] = solve_premium(rows.single(case, row), name, tolerance).value
        except InputError as error:
            faults[int(row)] = f"no premium: {error.problem}"
    return Premiums(values + 0.0, faults)


def _secant(mean: _Mean, index: Ints, at_zero: Floats, start: Floats, tolerance: float) -> Floats:
    """The roots that the secant method reaches from 0 and `start`; nan where it reaches none."""
    roots = np.where(at_zero == 0, 0.0, np.nan)
    left = np.flatnonzero((at_zero != 0) & np.isfinite(start))
    before, at_before, value = np.zeros(left.size), at_zero[left], start[left]
    for _ in range(_ITERATIONS):
        if not left.size:
            break
        residual = mean(index[left], value)
        step = -residual * (value - before) / (residual - at_before)
        done = (np.abs(step) <= tolerance / 10 * np.abs(value)) & (np.abs(residual) <= 1e-5 * np.abs(at_zero[left]))
        roots[left[done]] = (value + step)[done]
        going = ~done & np.isfinite(step)
        left, before, at_before, value = left[going], value[going], residual[going], (value + step)[going]
    return roots
