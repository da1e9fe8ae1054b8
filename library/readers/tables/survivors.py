"""Probabilities from the survivors of a life table."""

from __future__ import annotations

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats

# Survivors at this share have died out. A table that stops above it, and before old age, was cut short.
EXTINCT = 0.01
OLD_AGE = 99
_SMALLEST_RADIX = 1000


def without_leading_zeros(lives: Floats) -> Floats:
    """Tables by year of birth have zeros for the ages that were already past, which are no part of them."""
    return np.where(np.nancumsum(np.abs(lives), axis=0) > 0, lives, np.nan)


def falls_like_survivors(values: Floats) -> bool:
    """Whether the values start at a radix, 1 or a thousand and more, and never rise."""
    known = without_leading_zeros(values)
    known = known[~np.isnan(known)]
    radix = known.size > 2 and (known[0] == 1 or known[0] >= _SMALLEST_RADIX)
    return bool(radix and (np.diff(known) <= 0).all() and known[-1] < known[0])


def is_round(lives: float) -> bool:
    """Whether the number has at most two digits besides its zeros, as the survivors at birth have."""
    return float(f"{lives:.2g}") == lives


def from_survivors(ages: Floats, lives: Floats, closed: bool) -> tuple[Floats, Floats, list[str]]:
    """The ages, their q, and notes. If `closed`, the lives left at the last age leave in that year."""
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
