"""From the numbers in a file, whatever its format, to a table or an improvement scale."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from ... import limits
from ...errors import InputError
from ...numerics.arrays import Floats
from ...tables.decrement import FractionalAges, Index, Table, record_headers
from ...tables.improvement import Improvement, consecutive
from ..files.headers import DIVISORS, UNIT_PHRASES, Unit
from ..files.keys import OpenKeysError
from .keys import Form, Kind, ScaleKeys, SelectAge, TableKeys

KINDS: dict[Kind, str] = {"q": "yearly probabilities", "lx": "survivors", "force": "intensities"}
_FORMS: dict[Form, str] = {"reduction": "1 - i", "exponential": "exp(-i)", "change": "1 + i", "factor": "i"}
_BETWEEN_AGES: dict[FractionalAges, str] = {
    "constant force": "Fractional ages: the force is constant within each year.",
    "uniform deaths": "Fractional ages: deaths are uniform within each year, so the force at s is q / (1 - s q).",
}
# Survivors at this share have died out. A table that stops above it, and before old age, was cut short.
_EXTINCT = 0.01
_OLD_AGE = 99


@dataclass
class Rates:
    """Numbers by age, with what the file states about them. `stated` names what vouches for `kind`.

    `values` has a column for each of `years` if they are given. `open_end` marks a last age such as 110+.
    """

    name: str
    origin: str
    ages: Floats
    values: Floats
    kind: Kind | None = None
    stated: str = ""
    unit: Unit | None = None
    signed: bool = False
    open_end: bool = False
    likely_force: bool = False
    index: Index | None = None
    header: str = ""
    years: Floats | None = None
    select_ages: Floats | None = None
    select: Floats | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def without_empty_ends(ages: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Empty cells before the first rate and after the last are not ages of the table."""
    known = np.flatnonzero(~np.isnan(values.reshape(ages.size, -1)).all(axis=1)) if ages.size else ages
    if not known.size:
        raise InputError("there are no rates", "Choose a column or part that has values.")
    ages, values = ages[known[0] : known[-1] + 1], values[known[0] : known[-1] + 1]
    if ages[0] < 0 or ages[-1] > limits.AGE:
        raise InputError(f"the ages run from {ages[0]:g} to {ages[-1]:g}", f"Ages lie between 0 and {limits.AGE}.")
    return consecutive(ages, "age").astype(float), values


def by_issue_age(ages: Floats, select: Floats, rows: SelectAge) -> tuple[Floats, Floats]:
    """Select rates with a row for each age at issue. British tables have a row for each attained age."""
    ages, select = without_empty_ends(ages, select)
    if rows == "issue":
        return ages, select
    padded = np.pad(select, ((0, select.shape[1]), (0, 0)), constant_values=np.nan)
    shifted = [padded[year : year + ages.size, year] for year in range(select.shape[1])]
    return without_empty_ends(ages, np.column_stack(shifted))


def falls_like_survivors(values: Floats) -> bool:
    """Whether the values start at a radix, 1 or a thousand and more, and never rise."""
    known = values[~np.isnan(values)]
    radix = known.size > 2 and (known[0] == 1 or known[0] >= 1000)
    return bool(radix and (np.diff(known) <= 0).all() and known[-1] < known[0])


def _kind(rates: Rates, values: Floats, keys: TableKeys) -> tuple[Kind, str]:
    if keys.kind:
        return keys.kind, "the key kind"
    if rates.kind:
        return rates.kind, rates.stated
    known = values[~np.isnan(values)]
    if falls_like_survivors(values):
        return "lx", "their fall from the first age"
    if known[-1] == known.max() == DIVISORS[keys.unit or rates.unit or "decimal"] > known[0]:
        return "q", "their ending in certainty"
    raise OpenKeysError(
        f"nothing states whether values such as {known[known.size // 2]:g} are probabilities, intensities or survivors",
        {"kind": ("force", "q", "lx") if rates.likely_force else ("q", "force", "lx")},
    )


def _unit(rates: Rates, stated: Unit | None, largest: float, usual: float) -> Unit:
    """Rates are decimals unless something says otherwise, or their size rules that out."""
    unit = "decimal" if rates.signed else stated or rates.unit
    if unit is None and largest > usual:
        raise OpenKeysError(
            f"the values reach {largest:g}, and nothing states their unit", {"unit": ("percent", "permille", "decimal")}
        )
    return unit or "decimal"


def _from_survivors(ages: Floats, lives: Floats, closed: bool) -> tuple[Floats, Floats, list[str]]:
    """If `closed`, the lives left at the last age leave in that year."""
    for index in np.flatnonzero(~(np.diff(lives) <= 0) | (lives[1:] < 0)):
        raise InputError(
            f"the survivors are {lives[index]:g} at age {ages[index]:g} and {lives[index + 1]:g} a year later",
            "Survivors are given at every age and never rise. If these are rates, correct the key kind.",
        )
    count = int((lives > 0).sum())
    if not count:
        raise InputError("there are no survivors at any age", "Check the key kind.")
    q = 1 - np.append(lives, 0.0)[1 : count + 1] / lives[:count]
    if count < lives.size:
        return ages[:count], q, []
    if closed:
        return ages, q, [f"The {lives[-1]:g} lives left at age {ages[-1]:g} all leave in that year."]
    if count == 1:
        raise InputError("survivors at one age give no rate", "Give at least two ages.")
    return ages[:-1], q[:-1], [f"The table stops with {lives[-1]:g} lives at age {ages[-1]:g}, which has no rate."]


def _extended(ages: Floats, values: Floats, kind: Kind, tail: str | None) -> tuple[Floats, Floats, list[str]]:
    certain = np.inf if kind == "force" else 1.0
    if tail is None or values[-1] == certain:
        return ages, values, []
    if tail == "close":
        note = f"Everyone left at age {ages[-1] + 1:g} leaves in that year."
        return np.append(ages, ages[-1] + 1), np.append(values, certain), [note]
    held = np.pad(values, (0, limits.AGE - int(ages[-1])), mode="edge")
    return ages[0] + np.arange(held.size), held, [f"The rate of age {ages[-1]:g} holds up to age {limits.AGE}."]


def build_table(rates: Rates, keys: TableKeys) -> Table:
    ages, values = without_empty_ends(rates.ages, rates.values)
    open_end = rates.open_end and ages[-1] == rates.ages[-1]
    kind, source = _kind(rates, values, keys)
    select, warnings = rates.select, list(rates.warnings)
    if rates.kind not in (None, kind):
        warnings.append(f"The table '{rates.name}' is read as {KINDS[kind]}, but {rates.stated} says otherwise.")
    if kind == "lx":
        if select is not None:
            raise InputError("select tables of survivors are not supported", "Give the select rates as q.")
        extinct = open_end or values[-1] <= _EXTINCT * values[0]
        closed = keys.tail != "hold" and (extinct or ages[-1] >= _OLD_AGE)
        if closed and not extinct and keys.tail is None:
            warnings.append(
                f"The table '{rates.name}' stops at age {ages[-1]:g} with {values[-1] / values[0]:.1%} of its lives, "
                'who are all taken to leave in that year. Set tail = "close" to accept that, or "hold".'
            )
        ages, values, notes = _from_survivors(ages, values, closed)
        meaning = "survivors, from which q = 1 - l(x + 1) / l(x)"
    else:
        unit = _unit(rates, keys.unit, np.nanmax(values), 1 if kind == "q" else 5)
        values, notes = values / DIVISORS[unit], []
        select = None if select is None else select / DIVISORS[unit]
        meaning = f"{KINDS[kind]} {'in percent' if rates.signed else UNIT_PHRASES[unit]}"
    if open_end and not values[-1] and keys.tail is None:
        warnings.append(f"The table '{rates.name}' has the rate 0 from age {ages[-1]:g} on: consider tail = \"close\".")
    ages, values, ending = _extended(ages, values, kind, keys.tail or ("hold" if open_end else None))
    table = Table(
        ages,
        None if kind == "force" else values,
        force=values if kind == "force" else None,
        select=select,
        select_ages=rates.select_ages,
        name=rates.name,
        warnings=warnings + _doubts(rates.name, ages, values, kind),
        fractional_ages=keys.fractional_ages,
    )
    record_headers(table, rates.index, rates.header)
    coverage = table.coverage if keys.by == "age" else f"policy years {ages[0] + 1:g} to {ages[-1] + 1:g}"
    table.notes = (
        f"Read from {rates.origin}: {coverage}.",
        f"The values are {meaning}, according to {source}.",
        _BETWEEN_AGES[keys.fractional_ages],
        *rates.notes,
        *notes,
        *ending,
    )
    return table


def _doubts(name: str, ages: Floats, values: Floats, kind: Kind) -> list[str]:
    doubts = []
    if (gaps := ages[np.isnan(values)]).size:
        doubts.append(f"The table '{name}' has no rate at {gaps.size} of its ages, first at {gaps[0]:g}.")
    young = values[(ages >= 20) & (ages <= 40)]
    if kind == "q" and young.size > 2 and (young > 0.3).all() and (young < 1).all():
        doubts.append(f"The table '{name}' has q over 0.3 at young ages: check the keys unit and kind.")
    if (last := np.flatnonzero(values > 0)[-1:]).size and last[0] + 1 < values.size and 0.15 < values[last[0]] < 1:
        doubts.append(
            f"The table '{name}' has only zeros after age {ages[last[0]]:g}: empty those cells if they are filler."
        )
    # A slipped decimal point: far off both neighbours, which agree with each other.
    low, high = np.minimum(values[:-2], values[2:]), np.maximum(values[:-2], values[2:])
    inner = values[1:-1]
    slipped = (low > 0) & (high < 1.5 * low) & ((inner > 7 * high) | (7 * inner < low)) & (inner > 0)
    doubts += [
        f"The table '{name}' has {inner[index]:g} at age {ages[index + 1]:g}, between {values[index]:g} and "
        f"{values[index + 2]:g}: check that value."
        for index in np.flatnonzero(slipped)[:1]
    ]
    return doubts


def build_scale(rates: Rates, keys: ScaleKeys) -> tuple[Improvement, str]:
    """The scale, and a note on how it was read."""
    ages, values = without_empty_ends(rates.ages, rates.values)
    for index in np.argwhere(np.isnan(values)):
        raise InputError(f"the improvement scale has no rate at age {ages[index[0]]:g}", "Fill the cell; 0 is a rate.")
    middle = float(np.median(values[values != 0])) if values.any() else 0.0
    form = keys.form
    if form is None and (middle < 0 or re.search("(?i)trend|lamb?da", rates.origin)):
        raise OpenKeysError(
            f"a yearly rate i such as {middle:g} could multiply mortality by 1 - i, exp(-i) or 1 + i",
            {"form": ("reduction", "exponential", "change")},
        )
    if form is None and not (keys.unit or rates.unit or rates.signed) and (np.abs(values - 1) < 0.1).all():
        raise InputError(
            f"values such as {middle:g} could be yearly factors, or rates in percent",
            'Set form = "factor" or unit = "percent".',
        )
    unit = _unit(rates, keys.unit, np.abs(values - (form == "factor")).max(), 0.25)
    values = values / DIVISORS[unit]
    reductions = {"exponential": -np.expm1(-values), "change": -values, "factor": 1 - values}.get(form or "", values)
    scale = Improvement(ages, reductions, rates.years, name=rates.name)
    years = "" if scale.years is None else f" and the years {scale.years[0]} to {scale.years[-1]}"
    return scale, (
        f"The improvement scale is read from {rates.origin}: rates i "
        f"{'in percent' if rates.signed else UNIT_PHRASES[unit]} for ages {ages[0]:g} to {ages[-1]:g}{years}, the "
        f"nearest holding outside them. Each year multiplies the table's rate by {_FORMS[form or 'reduction']}."
    )
