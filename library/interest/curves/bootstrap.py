"""Zero-coupon prices from coupon bonds and par rates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...numerics.arrays import Floats
from .curve import Curve

_SAME_DATE = 1e-6
# The range in which the log discount factor from one maturity to the next is sought, and how finely.
_LOWEST_LOG, _HIGHEST_LOG = -50, 20
_LOG_TOLERANCE = 1e-15
_MOST_ITERATIONS = 300


@dataclass(frozen=True)
class Bond:
    """`payments` at increasing `times`, and their `price` with accrued interest."""

    times: Floats
    payments: Floats
    price: float


def coupon_times(maturity: float, frequency: int) -> Floats:
    """The coupon dates after today, `frequency` a year, counted back from `maturity`."""
    count = max(math.ceil(maturity * frequency - _SAME_DATE), 1)
    return maturity - np.arange(count - 1.0, -1, -1) / frequency


def coupon_bond(times: Floats, coupon: float, frequency: int, price: float) -> Bond:
    """A bond of face 1 at this `price`, whose yearly `coupon` is paid at `times`, in `frequency` equal parts."""
    return Bond(times, coupon / frequency + (times == times[-1]), price)


def par_bond(maturity: float, rate: float, frequency: int) -> Bond:
    """A bond at par that pays `rate` at this `frequency` to `maturity`. A short first period earns simple interest."""
    times = coupon_times(maturity, frequency)
    return Bond(times, rate * np.diff(times, prepend=0.0) + (times == times[-1]), 1.0)


def bootstrap(bonds: Sequence[Bond]) -> Curve:
    """The curve that prices all `bonds` exactly, with a constant forward rate from each maturity to the next."""
    knots, log_prices = [0.0], [0.0]
    for bond in sorted(bonds, key=lambda bond: bond.times[-1]):
        maturity = float(bond.times[-1])
        if maturity - knots[-1] < _SAME_DATE:
            raise InputError(f"two bonds mature after {maturity:g} years", "Keep one bond for each maturity.")
        known = bond.times <= knots[-1]
        rest = bond.price - bond.payments[known] @ np.exp(np.interp(bond.times[known], knots, log_prices))
        shares = (bond.times[~known] - knots[-1]) / (maturity - knots[-1])
        step = _log_discount(bond.payments[~known], shares, float(rest) / math.exp(log_prices[-1]))
        if step is None:
            raise InputError(
                f"no positive discount factor gives the quote at maturity {maturity:g}",
                "Check that quote, and the key unit.",
            )
        log_prices.append(log_prices[-1] + step)
        knots.append(maturity)
    return Curve(knots[1:], np.exp(log_prices[1:]))


def _log_discount(payments: Floats, shares: Floats, value: float) -> float | None:
    """The x at which sum(payments * exp(x * shares)) is `value`."""
    from scipy.optimize import brentq

    def gap(x: float) -> float:
        return float(payments @ np.exp(x * shares)) - value

    if not gap(_LOWEST_LOG) < 0 < gap(_HIGHEST_LOG):
        return None
    return float(brentq(gap, _LOWEST_LOG, _HIGHEST_LOG, xtol=_LOG_TOLERANCE, maxiter=_MOST_ITERATIONS))
