"""Bachelier's and Black's formulas, and their inverses.

Each gives the *time value* of an option on a rate: what it is worth beyond its payoff at today's forward, for an
annuity of 1. That is the same for a payer and a receiver. A `spread` is a volatility times the root of the expiry.
"""

from __future__ import annotations

import math

import numpy as np

from ...numerics.arrays import Floats

ROOT_OF_TWO_PI = math.sqrt(2 * math.pi)
_AT_THE_MONEY = 1e-9  # spreads from the forward, within which the time value is linear in the distance
_FARTHEST = 36.0  # spreads from the forward, beyond which the time value underflows
_NEWTON_STEPS = 3
_SCORES = np.geomspace(_FARTHEST, _AT_THE_MONEY, 400)


def normal_time_value(spread: Floats, distance: Floats) -> Floats:
    """Bachelier's `s (phi(z) - z Phi(-z))`, where `s` is the `spread` and `z s` the `distance` to the strike."""
    score = np.minimum(np.abs(distance), _FARTHEST * spread) / np.where(spread > 0, spread, 1.0)
    return np.asarray(spread * np.exp(-(score**2) / 2) / ROOT_OF_TWO_PI * _share_of_density(score))


def normal_spread(time_value: Floats, distance: Floats) -> Floats:
    """The spread at which Bachelier's formula gives the `time_value`, at that `distance` of strike from forward."""
    time_value, distance = np.broadcast_arrays(time_value, np.abs(distance))
    spread = np.where(time_value > 0, ROOT_OF_TWO_PI * (time_value + distance / 2), 0.0)
    away = (time_value > 0) & (distance > _AT_THE_MONEY * spread)
    if away.any():
        spread[away] = distance[away] / _score(np.log(time_value[away]) - np.log(distance[away]))
    return spread


def black_time_value(spread: Floats, forward: Floats, strike: Floats) -> Floats:
    """Black's formula for a `spread` above 0, on the side of the `strike` that the `forward` has not reached."""
    from scipy.special import ndtr

    low, high = np.minimum(forward, strike), np.maximum(forward, strike)
    score = np.log(low / high) / spread
    return np.asarray(low * ndtr(score + spread / 2) - high * ndtr(score - spread / 2))


def _share_of_density(score: Floats) -> Floats:
    """`1 - z Phi(-z) / phi(z)`, which does not underflow."""
    from scipy.special import erfcx

    return np.asarray(1 - score * erfcx(score / math.sqrt(2)) * ROOT_OF_TWO_PI / 2)


def _log_ratio(score: Floats, share: Floats) -> Floats:
    """The logarithm of the time value over the distance. Its derivative in `log z` is `-1 / share`."""
    return np.asarray(np.log(share / (score * ROOT_OF_TWO_PI)) - score**2 / 2)


def _score(log_ratio: Floats) -> Floats:
    """The inverse of `_log_ratio`: from a table, and then by Newton's method."""
    table = _log_ratio(_SCORES, _share_of_density(_SCORES))
    score = np.exp(np.interp(log_ratio, table, np.log(_SCORES)))
    log_ratio = np.maximum(log_ratio, table[0])
    for _ in range(_NEWTON_STEPS):
        share = _share_of_density(score)
        score = score * np.exp((_log_ratio(score, share) - log_ratio) * share)
    return np.asarray(score)
