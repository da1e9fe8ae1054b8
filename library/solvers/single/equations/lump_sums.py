"""The generating series G(theta) = E[exp(theta . X)] of the lump sums X that are paid together, and its products.

The functions work on the rows of `Series.rows`, which have a slot for each multi-index.
"""

from __future__ import annotations

from ....numerics.arrays import Floats
from ....numerics.compiling import inner
from ....rules.amounts import FIXED
from ....rules.amounts import moment_growth as plain_moment_growth
from .system import COUNT, FACTORIAL, SCRATCH_ROWS, Legs, Series

LUMP, LATER, GAIN, _ONE_LEG = range(SCRATCH_ROWS)

moment_growth = inner(plain_moment_growth)


@inner
def expected(legs: Legs, values: Floats, leg: int, phase: int) -> float:
    return float(values[legs.chance[leg, phase]] * _size(legs, values, leg, phase))


@inner
def lump_series(legs: Legs, values: Floats, series: Series, first: int, last: int, phase: int) -> None:
    """Set LUMP to the series of the sum of these legs and of the shift that is in its first-order slots."""
    rows = series.rows
    # Sure amounts join the shift before the exponential, where they cannot cancel.
    for leg in range(first, last):
        if _is_sure(legs, values, leg, phase):
            for v in range(legs.counted.size):
                rows[LUMP, 1 + v] += values[legs.mean[leg, phase]] * legs.weight[leg, v] * legs.counted[v]
    exponential(series, LUMP)
    for leg in range(first, last):
        if not _is_sure(legs, values, leg, phase) and _leg_series(legs, values, series, leg, phase):
            gain(series, _ONE_LEG, LUMP)
            for slot in range(1, rows.shape[1]):
                rows[LUMP, slot] += rows[GAIN, slot]


@inner
def exponential(series: Series, row: int) -> None:
    """Complete a row whose first-order slots hold x to the series of exp(theta . x)."""
    indices, rows = series.indices, series.rows
    rows[row, 0] = 1.0
    if indices.powers.shape[1] == 1:  # the terms below, without the tables
        x = term = rows[row, 1]
        for slot in range(2, rows.shape[1]):
            rows[row, slot] = term = term * (x / slot)
        return
    for slot in range(1 + indices.powers.shape[1], indices.degree.size):
        v, below = indices.lowered[indices.parent[slot], 1], indices.lowered[indices.parent[slot], 2]
        rows[row, slot] = rows[row, below] * (rows[row, 1 + v] / indices.powers[slot, v])


@inner
def gain(series: Series, factor: int, row: int) -> None:
    """Set GAIN to (factor - 1) * row: what multiplying the row by the factor adds to it."""
    products, rows = series.indices.products, series.rows
    if series.indices.powers.shape[1] == 1:  # the sum below, without the table
        for slot in range(rows.shape[1]):
            total = 0.0
            for lower in range(slot):
                total += rows[factor, slot - lower] * rows[row, lower]
            rows[GAIN, slot] = total
        return
    for slot in range(rows.shape[1]):
        rows[GAIN, slot] = 0.0
    for term in range(len(products)):
        slot, a, b = products[term, 0], products[term, 1], products[term, 2]
        if a != 0:
            rows[GAIN, slot] += rows[factor, a] * rows[row, b]


@inner
def _size(legs: Legs, values: Floats, leg: int, phase: int) -> float:
    """The leg's mean if it is paid; or 1 for any, where payments are counted."""
    mean: float = values[legs.mean[leg, phase]]
    return 1.0 if mean != 0.0 and legs.family[leg] in (COUNT, FACTORIAL) else mean


@inner
def _is_sure(legs: Legs, values: Floats, leg: int, phase: int) -> bool:
    return bool(legs.family[leg] == FIXED and values[legs.chance[leg, phase]] == 1.0)


@inner
def _leg_series(legs: Legs, values: Floats, series: Series, leg: int, phase: int) -> bool:
    """Set _ONE_LEG to the series of a leg that is random or paid by chance. Returns whether it pays anything."""
    rows, degree, family = series.rows, series.indices.degree, legs.family[leg]
    size, chance = _size(legs, values, leg, phase), values[legs.chance[leg, phase]]
    if size == 0.0 or chance == 0.0:
        return False
    is_counted = False
    for v in range(legs.counted.size):
        rows[_ONE_LEG, 1 + v] = size * legs.weight[leg, v] * legs.counted[v]
        is_counted |= rows[_ONE_LEG, 1 + v] != 0.0
    if not is_counted:
        return False
    exponential(series, _ONE_LEG)
    order, moment = 1, chance  # of the amount over its mean
    for slot in range(1, degree.size):
        if degree[slot] > order:
            moment *= 0.0 if family == FACTORIAL else moment_growth(family, values[legs.shape[leg, phase]], order)
            order += 1
        rows[_ONE_LEG, slot] *= moment
    return True
