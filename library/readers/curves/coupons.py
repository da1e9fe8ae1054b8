"""A bond's coming coupons, its accrued interest, and whether its buyer gets the next coupon."""

from __future__ import annotations

import datetime
from dataclasses import dataclass, replace

import numpy as np

from ...interest.curves.bootstrap import Bond, coupon_bond, coupon_times
from ...numerics.arrays import Floats
from .tenors import PER_YEAR, add_months, years_between

# Per 1 of face value: two prices, each rounded to a hundredth per 100.
PRICE_ROUNDING = 1.01e-4
# In years: a file accrues to the day of settlement, and perhaps by another day count.
_SETTLEMENT_LAG = 7 / PER_YEAR["days"]


@dataclass(frozen=True)
class Coupons:
    """The coupons to come of a bond of face 1.

    Attributes:
        rate: The coupons of one year.
        frequency: Their number.
        times: When they fall due, in years.
        elapsed: The share of the current period that has passed.
        next_date: The date of the first, if the maturity is a date.
        ex_dividend: Whether the first goes to the seller.
    """

    rate: float
    frequency: int
    times: Floats
    elapsed: float
    next_date: datetime.date | None = None
    ex_dividend: bool = False

    @property
    def accrued(self) -> float:
        """The dirty price less the clean. Ex dividend it is negative: the seller owes the rest of the period."""
        return (self.elapsed - self.ex_dividend) * self.rate / self.frequency

    def traded(self, ex_dividend: bool) -> Coupons:
        return replace(self, ex_dividend=ex_dividend)

    def fits(self, accrued: float) -> bool:
        """Whether a file's accrued interest is this bond's."""
        return abs(accrued - self.accrued) <= abs(self.rate) * _SETTLEMENT_LAG + PRICE_ROUNDING

    def shows_ex_dividend(self, accrued: float) -> bool:
        """Whether a file's accrued interest is that of this bond without its next coupon."""
        ex, cum = self.traded(True), self.traded(False)
        return ex.fits(accrued) and abs(accrued - ex.accrued) < abs(accrued - cum.accrued)

    def is_due_within(self, business_days: int, today: datetime.date) -> bool:
        """Whether the next coupon is that near. Holidays count as business days."""
        return bool(self.next_date and np.busday_count(today, self.next_date) <= business_days and business_days)

    def bond(self, dirty_price: float) -> Bond:
        bond = coupon_bond(self.times, self.rate, self.frequency, dirty_price)
        bond.payments[0] -= self.ex_dividend * self.rate / self.frequency
        return bond


def coupons_to_time(years: float, rate: float, frequency: int) -> Coupons:
    times = coupon_times(years, frequency)
    return Coupons(rate, frequency, times, max(1 - times[0] * frequency, 0.0))


def coupons_to_date(maturity: datetime.date, rate: float, frequency: int, today: datetime.date) -> Coupons:
    """Coupon dates count back from maturity, and interest accrues by actual days."""
    dates = [maturity]
    while dates[-1] > today:
        dates.append(add_months(maturity, -len(dates) * 12 // frequency))
    last, following = dates[-1], dates[-2]
    times = np.array([years_between(today, date) for date in dates[-2::-1]])
    return Coupons(rate, frequency, times, (today - last) / (following - last), following)
