"""What a chain's rates and bond prices may be at later times, found exactly from its matrices."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...numerics.arrays import Floats
from .dynamics import Dynamics

FAN_YEARS = 50.0
_LEVELS = np.array([0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995])
_LONG_TERM = 10.0
_DATES = 50
_SAME_CHANCE = 1e-9  # a level that a phase reaches exactly is not left to rounding
_SAME_SPAN_DIGITS = 12


def _exponentials(matrix: Floats, spans: Floats) -> Iterator[Floats]:
    """`expm(matrix * span)` for each span, found once for a run of equal spans."""
    from scipy.linalg import expm

    last, exponential = None, matrix
    for span in spans.round(_SAME_SPAN_DIGITS):
        if span != last:
            last, exponential = span, np.maximum(expm(matrix * span), 0.0)
        yield exponential


def carried(chain: Dynamics, matrix: Floats, times: Floats) -> Floats:
    """`initial @ expm(matrix * clock)` at each of the rising `times`. The generator gives the phases' chances."""
    rows = [chain.initial]
    for exponential in _exponentials(matrix, np.diff(chain.clock(times), prepend=0.0)):
        rows.append(rows[-1] @ exponential)
    return np.array(rows[1:])


def prices_by_phase(chain: Dynamics, times: Floats, term: float) -> Floats:
    """The price of 1 paid `term` years later, by time and phase."""
    spans = chain.clock(times + term) - chain.clock(times)
    unshifted = np.array([exponential.sum(axis=1) for exponential in _exponentials(chain.matrix, spans)])
    return unshifted * (chain.shift_factor(times + term) / chain.shift_factor(times))[:, None]


def rate_fan(chain: Dynamics, years: float) -> dict[str, Any]:
    """The quantiles of the short rate and of a long zero rate over `years`, with today's forward rates."""
    times = np.arange(_DATES + 1) * years / _DATES
    chances = carried(chain, chain.intensities, times)
    with np.errstate(all="ignore"):
        long_rates = -np.log(prices_by_phase(chain, times, _LONG_TERM)) / _LONG_TERM
        long_forwards = (chain.log_price(times) - chain.log_price(times + _LONG_TERM)) / _LONG_TERM
    return {
        "times": times,
        "levels": _LEVELS,
        "short_rate": _quantiles(chain.short_rates(times), chances),
        "short_forward": chain.forward_rate(times),
        "term": _LONG_TERM,
        "zero_rate": _quantiles(long_rates, chances),
        "zero_forward": long_forwards,
    }


def _quantiles(values: Floats, chances: Floats) -> Floats:
    """By level and time: the least value at or below which the level's chance lies."""
    order = np.argsort(values, axis=1, kind="stable")
    below = np.take_along_axis(chances, order, axis=1).cumsum(axis=1)
    places = (below[:, None, :] >= _LEVELS[:, None] - _SAME_CHANCE).argmax(axis=2)
    return np.take_along_axis(np.take_along_axis(values, order, axis=1), places, axis=1).T
