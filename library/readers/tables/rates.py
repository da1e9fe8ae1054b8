"""The numbers in a file, whatever its format, with what it states about them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ... import limits
from ...errors import InputError
from ...numerics.arrays import Floats
from ...tables.decrement import STEPS_A_YEAR, Index, Step
from ...tables.improvement import consecutive
from ..files.headers import UNIT_PHRASES, Unit
from ..files.keys import OpenKeysError
from .keys import Kind, SelectAge


@dataclass
class Rates:
    """Numbers by age, or by duration from 0.

    Attributes:
        values: One for each of `ages`; with `years`, a column for each of those.
        stated: What vouches for `kind`.
        sign: The unit whose sign the cells carry. Their values are then decimals already.
        open_end: Whether the last age is one such as 110+, and `open_years` the same of the last year.
        index: What the file said that `ages` are, and `step` what they count.
        header: The header or title over the values.
        remarks: What else the file says, such as its footnotes.
        per: The time that the file says each rate is for.
        widths: For each age, the width of the band that it came from.
        offered_years: The years of which `year` was chosen, unless they are known to be years of birth.
        select: Select rates, with a row for each of `select_ages`, which are ages at issue.
    """

    name: str
    origin: str
    ages: Floats
    values: Floats
    kind: Kind | None = None
    stated: str = ""
    unit: Unit | None = None
    sign: Unit | None = None
    open_end: bool = False
    likely_force: bool = False
    index: Index | None = None
    step: Step = "year"
    header: str = ""
    remarks: Sequence[str] = ()
    per: Step | None = None
    widths: Floats | None = None
    years: Floats | None = None
    of_birth: bool = False
    open_years: bool = False
    year: int | None = None
    offered_years: range | None = None
    select_ages: Floats | None = None
    select: Floats | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def without_empty_ends(ages: Floats, values: Floats, step: Step = "year") -> tuple[Floats, Floats]:
    """Empty cells before the first rate and after the last are not ages of the table."""
    known = np.flatnonzero(~np.isnan(values.reshape(ages.size, -1)).all(axis=1)) if ages.size else ages
    if not known.size:
        raise InputError("there are no rates", "Choose a column or part that has values.")
    ages, values = ages[known[0] : known[-1] + 1], values[known[0] : known[-1] + 1]
    if ages[0] < 0 or ages[-1] > limits.AGE * STEPS_A_YEAR[step]:
        cure = f'Ages and durations lie between 0 and {limits.AGE} years. If these are months, set step = "month".'
        raise InputError(f"the table runs from {ages[0]:g} to {ages[-1]:g}", cure)
    return consecutive(ages, "age").astype(float), values


def by_issue_age(ages: Floats, select: Floats, rows: SelectAge) -> tuple[Floats, Floats]:
    """Select rates with a row for each age at issue. British tables have a row for each attained age."""
    ages, select = without_empty_ends(ages, select)
    if rows == "issue":
        return ages, select
    padded = np.pad(select, ((0, select.shape[1]), (0, 0)), constant_values=np.nan)
    shifted = [padded[year : year + ages.size, year] for year in range(select.shape[1])]
    return without_empty_ends(ages, np.column_stack(shifted))


def unit_of(rates: Rates, stated: Unit | None, largest: float, usual: float) -> Unit:
    """The unit to divide by. Rates are decimals unless something says otherwise, or their size rules that out."""
    if rates.sign:
        if stated not in (None, "decimal", rates.sign):
            raise InputError(f"the cells show that they are {UNIT_PHRASES[rates.sign]}", "Remove the key unit.")
        return "decimal"
    unit = stated or rates.unit
    if unit is None and largest > usual:
        raise OpenKeysError(
            f"the values reach {largest:g}, and nothing states their unit",
            {"unit": ("percent", "permille", "per100000", "decimal")},
        )
    return unit or "decimal"
