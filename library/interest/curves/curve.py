"""A term structure of zero-coupon bond prices."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError
from ...numerics.arrays import Floats

_MANY_POINTS = 20_000
# How long a curve serves as the latest: a weekend joined to public holidays.
FRESH = datetime.timedelta(days=5)


class Curve:
    """Bond prices at increasing maturities. The forward rate is constant between them, and the last one holds after.

    `notes` say how the curve was read or built, and `warnings` what its user should know; both go into the report.
    """

    # Set on a curve that includes a volatility adjustment, since Solvency II sizes its shocks on the rates without.
    _without_va: Curve | None = None

    def __init__(
        self,
        maturities: ArrayLike,
        prices: ArrayLike,
        *,
        name: str = "",
        date: datetime.date | None = None,
        notes: Sequence[str] = (),
        warnings: Sequence[str] = (),
    ) -> None:
        self.maturities: Floats = np.array(maturities, dtype=float, ndmin=1)
        self.prices: Floats = np.array(prices, dtype=float, ndmin=1)
        self.name = name
        self.date = date
        self.notes = tuple(notes)
        self.warnings = tuple(warnings)
        self._check()
        self._times = np.concatenate([[0.0], self.maturities])
        self._log_prices = np.concatenate([[0.0], np.log(self.prices)])
        self._forwards = -np.diff(self._log_prices) / np.diff(self._times)

    def _check(self) -> None:
        if self.maturities.ndim != 1 or self.maturities.shape != self.prices.shape or not self.maturities.size:
            raise InputError("a curve needs one price for each maturity", "Give two lists of the same length.")
        if not (np.isfinite(self.maturities).all() and (np.diff(self.maturities, prepend=0.0) > 0).all()):
            raise InputError("the maturities are not positive and increasing", "Sort them and drop repeats.")
        bad = ~(np.isfinite(self.prices) & (self.prices > 0))
        if bad.any():
            raise InputError(
                f"the price at maturity {self.maturities[bad][0]:g} is {self.prices[bad][0]:g}",
                "Bond prices must be positive.",
            )

    @property
    def _knots(self) -> Floats:
        """The times at which the forward rate may jump."""
        return self.maturities

    @property
    def _held_after(self) -> float:
        """The maturity past which the last forward rate is merely held; inf if the curve has a tail of its own."""
        return float(self.maturities[-1])

    def _piece(self, maturity: Floats) -> np.ndarray:
        if maturity.size < _MANY_POINTS:
            return np.searchsorted(self.maturities[:-1], maturity, side="right")
        from ..lookup_kernels import pieces

        return pieces(self.maturities[:-1], np.ravel(maturity)).reshape(maturity.shape)

    def _arguments(self) -> dict[str, Any]:
        """The constructor's keywords that fix the prices. Each subclass has its own, so that it can be saved."""
        return {"maturities": self.maturities, "prices": self.prices}

    def _shifted(self, spread: float) -> Curve:
        """This curve with a constant added to every continuous rate."""
        return ShiftedCurve(self, spread)

    def price(self, maturity: ArrayLike) -> Floats:
        """The price today of 1 paid at `maturity`."""
        maturity = np.asarray(maturity, dtype=float)
        piece = self._piece(maturity)
        return np.exp(self._log_prices[piece] - self._forwards[piece] * (maturity - self._times[piece]))

    def forward_rate(self, maturity: ArrayLike) -> Floats:
        """The instantaneous forward rate just after `maturity`."""
        return self._forwards[self._piece(np.asarray(maturity, dtype=float))]

    def zero_rate(self, maturity: ArrayLike) -> Floats:
        """The continuously compounded yield to `maturity`."""
        maturity = np.asarray(maturity, dtype=float)
        safe = np.where(maturity > 0, maturity, 1.0)
        return np.where(maturity > 0, -np.log(self.price(safe)) / safe, self.forward_rate(0.0))

    def __repr__(self) -> str:
        return f"Curve({self.name!r}, {self.maturities.size} maturities to {self.maturities[-1]:g} years)"


def dated_otherwise(date: datetime.date, wanted: datetime.date) -> str:
    return f"The curve is of {date}, and the valuation is at {wanted}; its maturities count from the valuation date."


class ShiftedCurve(Curve):
    """Another curve with `spread` added to every continuous rate: `B(T) exp(-spread T)`."""

    def __init__(self, base: Curve, spread: float) -> None:
        self.base = base
        self.spread = float(spread)
        notes = (*base.notes, f"Every continuous rate was shifted by {1e4 * self.spread:+g} bp.")
        prices = self.price(base.maturities)
        super().__init__(base.maturities, prices, name=base.name, date=base.date, notes=notes, warnings=base.warnings)
        self._without_va = base._without_va and base._without_va._shifted(spread)

    @property
    def _knots(self) -> Floats:
        return self.base._knots

    @property
    def _held_after(self) -> float:
        return self.base._held_after

    def _arguments(self) -> dict[str, Any]:
        return {"base": self.base, "spread": self.spread}

    def price(self, maturity: ArrayLike) -> Floats:
        maturity = np.asarray(maturity, dtype=float)
        return self.base.price(maturity) * np.exp(-self.spread * maturity)

    def forward_rate(self, maturity: ArrayLike) -> Floats:
        return self.base.forward_rate(maturity) + self.spread
