"""The swaps that options give the right to enter, valued on today's bond prices."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Floats
from ..chains.swaps import periodic_leg
from .volatilities import normal_spread


@dataclass(frozen=True)
class Swaps:
    """Swaps that start at their `expiries`, for a notional of 1. The floating leg is worth 1 less the last bond.

    Attributes:
        expiries: When each starts.
        dates: The dates of each one's fixed leg, with the axes swap, date. A shorter swap repeats its last date.
        flows: Today's value of the coupon and the notional at each date. A repeated date has none.
        discounts: Today's price of 1 paid at each expiry.
        annuities: Today's value of each fixed leg at a rate of 1.
        forwards: The fixed rates that are fair today.
        strikes: The fixed rates.
    """

    expiries: Floats
    dates: Floats
    flows: Floats
    discounts: Floats
    annuities: Floats
    forwards: Floats
    strikes: Floats

    @property
    def offsets(self) -> Floats:
        """How far each strike is above the forward rate."""
        return self.strikes - self.forwards

    @property
    def signs(self) -> Floats:
        """1 where the payer's option is not in the money, and else -1: that side's price is all time value."""
        return np.where(self.offsets >= 0, 1.0, -1.0)

    def payoffs(self, sign: Floats | float) -> Floats:
        """What the payers' options (`sign` 1) or the receivers' (-1) are worth today if rates are certain."""
        return self.annuities * np.maximum(-sign * self.offsets, 0.0)

    def normal_volatilities(self, time_values: Floats) -> Floats:
        """Bachelier's volatilities of options on the swaps, whose `time_values` lie along the last axis."""
        return normal_spread(time_values / self.annuities, self.offsets) / np.sqrt(self.expiries)


def swaps_of(
    price: Callable[[Floats], Floats],
    expiries: Floats,
    tenors: Floats,
    frequency: int,
    strikes: Callable[[Floats], Floats],
) -> Swaps:
    """Lay swaps out on bond prices.

    Args:
        price: Gives today's bond prices.
        expiries: When each swap starts.
        tenors: How long each lasts.
        frequency: The fixed payments in a year.
        strikes: Gives the fixed rates from the forward rates.
    """
    legs = [periodic_leg(start, start + tenor, frequency) for start, tenor in zip(expiries, tenors, strict=True)]
    counts = np.array([times.size for times, _ in legs])
    dates = np.repeat((expiries + tenors)[:, None], counts.max(), axis=1)
    periods = np.zeros_like(dates)
    for swap, (times, lengths) in enumerate(legs):
        dates[swap, : times.size], periods[swap, : times.size] = times, lengths
    prices, discounts = price(dates.ravel()).reshape(dates.shape), price(expiries)
    annuities = (periods * prices).sum(axis=1)
    forwards = (discounts - prices[:, -1]) / annuities
    fixed = strikes(forwards)
    amounts = fixed[:, None] * periods
    amounts[np.arange(counts.size), counts - 1] += 1.0
    return Swaps(expiries, dates, amounts * prices, discounts, annuities, forwards, fixed)
