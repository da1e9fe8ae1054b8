"""The terms that an option may have."""

from __future__ import annotations

import math
from numbers import Real

from ... import limits
from ...errors import InputError

SHORTEST_YEARS = 1 / 366
LARGEST_RATE = 1.0  # of a strike or a shift, of either sign


def check_years(name: str, years: float) -> None:
    """Refuse an expiry or a tenor, by its `name`, whose `years` are not from a day to the limit."""
    if not isinstance(years, Real) or not SHORTEST_YEARS <= years <= limits.OPTION_YEARS:
        raise InputError(f"the {name} is {_shown(years)}", f"Give years, from a day up to {limits.OPTION_YEARS}.")


def check_frequency(frequency: int) -> None:
    """Refuse a `frequency` that is not a whole number of payments a year."""
    if frequency not in range(1, limits.OPTION_FREQUENCY + 1):
        cure = f"Give the payments in a year, from 1 to {limits.OPTION_FREQUENCY}."
        raise InputError(f"the frequency is {_shown(frequency)}", cure)


def check_rate(name: str, rate: float) -> None:
    """Refuse a strike or a shift, by its `name`, whose `rate` is not a decimal."""
    if not isinstance(rate, Real) or not math.fabs(rate) < LARGEST_RATE:
        raise InputError(f"the {name} is {_shown(rate)}", "Give a decimal between -1 and 1: 0.03 for 3%.")


def _shown(value: object) -> str:
    return f"{float(value):g}" if isinstance(value, Real) else repr(value)
