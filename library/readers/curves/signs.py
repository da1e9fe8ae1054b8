"""The signs by which maturities are told from other cells."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence

from ...words import mentions
from ..files.grid import is_missing
from ..files.numbers import looks_numeric
from .dates import possible_dates
from .tenors import MATURITY_WORDS, PER_YEAR, find_tenor, stated_time_units, tenor_years

# How surely a header names maturities.
NO, MAYBE, SURELY = 0, 1, 2

# A row or column with such a name says what the values mean.
CONVENTION_WORDS = "unit units einheit enhed unite compounding"

_TIME_WORDS = "t n time duration period horizon"
_VALUE_WORDS = (
    "yield yields yld rate rates ytm price spot structure percent bp bps per_year premium spread "
    "short_term medium_term long_term"
)
_NUMBER_BUT_NO_DAY_COUNT = re.compile(r"(?<![\d/])\d+(?![\d/])|\b\d/\d\b")
_LONGEST_NAME = 50
_SEARCHED_COLUMNS = 100
# In months: maturities are typed as 0.083 and 0.17.
_ROUNDING = 0.05
# Day counts differ by less than this.
_SAME_SPAN = 0.1


def is_maturity(text: str) -> bool:
    return looks_numeric(text) or tenor_years(text) is not None


def names_values(text: str) -> bool:
    """Whether a header is that of rates or prices, as one with a tenor in it is."""
    return mentions(text, _VALUE_WORDS) or find_tenor(text) is not None


def surely_maturities(header: str) -> bool:
    return mentions(header, MATURITY_WORDS) and not names_values(header)


def names_maturities(text: str) -> int:
    """NO, MAYBE or SURELY."""
    if len(text) > _LONGEST_NAME or is_maturity(text) or is_missing(text) or names_values(text):
        return NO
    if text.upper() == "S/N":  # spot-next, or a serial number
        return NO
    if mentions(text, MATURITY_WORDS):
        return SURELY
    # `Over 10 years` heads values, and `Days/365` maturities.
    if _NUMBER_BUT_NO_DAY_COUNT.search(text):
        return NO
    return MAYBE if mentions(text, _TIME_WORDS) or stated_time_units(text) else NO


def plain_numbers(texts: Sequence[str]) -> list[float]:
    """The texts as numbers if all of them are, and else none."""
    try:
        values = [float(text.replace(",", ".")) for text in texts]
    except ValueError:
        return []
    return values if all(math.isfinite(12 * value) for value in values) else []


def whole_months(years: Sequence[float]) -> bool:
    """Maturities that no header names must be this round, or a column of rates could pass for them."""
    months = [12 * value for value in years]
    return any(round(month) > 0 for month in months) and all(abs(month - round(month)) < _ROUNDING for month in months)


def rising(values: Sequence[float]) -> bool:
    return len(values) > 1 and values[0] >= 0 and all(a < b for a, b in itertools.pairwise(values))


def bunched(values: Sequence[float]) -> bool:
    """Whether the values lie close together, as yields do. A curve's longest maturity is many times its shortest."""
    return len(values) > 2 and max(values) < 2 * min(values) and not all(value.is_integer() for value in values)


def is_history(lines: Sequence[Sequence[str]], column: int) -> bool:
    """Whether each line has a date of its own, and the column's numbers are not the times to those dates."""
    lines = [line for line in lines if plain_numbers([line[column]])]
    if len(lines) < 2:
        return False
    span = abs(plain_numbers([lines[-1][column]])[0] - plain_numbers([lines[0][column]])[0])
    filled = ((other, text) for other, text in enumerate(lines[-1]) if text)
    for other, text in itertools.islice(filled, _SEARCHED_COLUMNS):
        if other == column or len({line[other] for line in lines}) < len(lines):
            continue
        pairs = itertools.product(possible_dates(lines[0][other]), possible_dates(text))
        if years := [abs((last - first).days) / PER_YEAR["days"] for first, last in pairs]:
            spans = (time * per_year for time in years for per_year in PER_YEAR.values())
            return not any(math.isclose(span, candidate, rel_tol=_SAME_SPAN) for candidate in spans)
    return False
