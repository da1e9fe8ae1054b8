"""The numerical core of an interest chain (Ahmad and Bladt, section 3), which the solvers read.

At time `t` the generator is `speed(t) * intensities`, and the short rate of phase `i` is

    r_i(t) = speed(t) (rates[i] + rho) - rho + shift(t).

Without a time scale the speed is 1 and `rho` is 0; without an `exact` curve the shift is 0. So discounting is

    D(s, t) = expm(matrix (clock(t) - clock(s))) shift_factor(t) / shift_factor(s),

where `matrix = intensities - diag(rates + rho)`. Phases count from 0 here.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ... import limits
from ...errors import InputError
from ...numerics.arrays import Floats
from ..curves.curve import Curve, facts_of
from .price_table import PriceTable, discounted_weights
from .time_scale import TimeScale

_SUM_TOLERANCE = 1e-9  # of the initial probabilities


class Dynamics:
    """The checked parameters of a chain, and its rates and prices as functions of time.

    Args:
        rates, intensities, initial, exact, time_scale: As for `Chain`.
    """

    def __init__(
        self,
        rates: ArrayLike,
        intensities: ArrayLike,
        initial: ArrayLike | None = None,
        *,
        exact: Curve | None = None,
        time_scale: TimeScale | None = None,
    ) -> None:
        self.rates = _checked_rates(rates)
        self.phases = int(self.rates.size)
        self.intensities = _generator(intensities, self.phases)
        self.initial = _initial_distribution(initial, self.phases)
        if exact is not None and not isinstance(exact, Curve):
            raise InputError("`exact` is not a curve", "Give the Curve that the chain must match, or leave it out.")
        self.exact = exact
        self.time_scale = time_scale
        self._rho = time_scale.rho if time_scale else 0.0
        self.matrix: Floats = self.intensities - np.diag(self.rates + self._rho)
        self._from_today = PriceTable(self.initial, self.matrix)

    @property
    def homogeneous(self) -> bool:
        """Whether nothing depends on time."""
        return self.exact is None and self.time_scale is None

    @property
    def knots(self) -> Floats:
        """The times at which the rates or the speed may jump or bend."""
        knots = np.empty(0) if self.exact is None else facts_of(self.exact).knots
        if self.time_scale is None:
            return knots
        return np.union1d(knots, [self.time_scale.until])

    def short_rates(self, t: Floats) -> Floats:
        """The short rate of each phase at each time `t`, with the phases on a new last axis."""
        shift = self._shift(t)[..., None]
        if self.time_scale is None:
            return self.rates + shift
        return self.speed(t)[..., None] * (self.rates + self._rho) + (shift - self._rho)

    def speed(self, t: Floats) -> Floats:
        """What multiplies every intensity at `t`."""
        if self.time_scale is None:
            return np.ones_like(t)
        return np.asarray(self.time_scale.speed(t))

    def clock(self, t: Floats) -> Floats:
        """The integral of the speed from 0 to `t`."""
        if self.time_scale is None:
            return t
        return self.time_scale.clock(t)

    def shift_factor(self, t: Floats) -> Floats:
        """The part of the discount factor to `t` that is the same on every path of the chain."""
        return np.exp(self._rho * t - self._log_shift(t))

    def price(self, t: ArrayLike, at: float = 0.0, phase: int | None = None) -> Floats:
        """The price at `at` of 1 paid at `t`: in `phase`, or else today's forward price."""
        t = np.asarray(t, dtype=float)
        if phase is None and self.exact is not None:
            return self.exact.price(t) / self.exact.price(at)
        return np.exp(self.log_price(t, at, phase))

    def log_price(self, t: Floats, at: float = 0.0, phase: int | None = None) -> Floats:
        """The logarithm of `price`, for the same `t`, `at` and `phase`."""
        start = np.asarray(float(at))
        if phase is not None:
            table = self._from_phase(phase)
        elif at:
            weights, _ = discounted_weights(self.initial, self.matrix, float(self.clock(start)))
            table = PriceTable(weights, self.matrix)
        else:
            table = self._from_today
        return self._table_log_price(table, t, at) - self._log_shift(t) + self._log_shift(start)

    def forward_rate(self, t: Floats, at: float = 0.0, phase: int | None = None) -> Floats:
        """Minus the derivative of `log_price` in `t`, for the same `at` and `phase`."""
        if phase is not None:
            return self._table_forward(self._from_phase(phase), t, at) + self._shift(t)
        if self.exact is not None:
            return self.exact.forward_rate(t)
        return self._table_forward(self._from_today, t)

    def unshifted_log_price(self, t: Floats) -> Floats:
        """Today's log price of 1 paid at `t`, as it would be without `exact`."""
        return self._table_log_price(self._from_today, t)

    def _shift(self, t: Floats) -> Floats:
        """What `exact` adds to every rate."""
        if self.exact is None:
            return np.zeros(np.shape(t))
        return np.asarray(self.exact.forward_rate(t) - self._table_forward(self._from_today, t))

    def _log_shift(self, t: Floats) -> Floats:
        """The integral of the shift from 0 to `t`."""
        if self.exact is None:
            return np.zeros(np.shape(t))
        return self.unshifted_log_price(t) - np.log(self.exact.price(t))

    def _from_phase(self, phase: int) -> PriceTable:
        return PriceTable(np.eye(self.phases)[phase], self.matrix)

    def _clock_since(self, at: float, t: Floats) -> Floats:
        if not at:
            return self.clock(t)
        return self.clock(t) - self.clock(np.asarray(at))

    def _table_log_price(self, table: PriceTable, t: Floats, at: float = 0.0) -> Floats:
        log_price = table.log_price(self._clock_since(at, t))
        if self.time_scale is None:
            return log_price
        return log_price + self._rho * (t - at)

    def _table_forward(self, table: PriceTable, t: Floats, at: float = 0.0) -> Floats:
        forward = table.forward(self._clock_since(at, t))
        if self.time_scale is None:
            return forward
        return self.speed(t) * forward - self._rho


def _numbers(values: ArrayLike, dimensions: int) -> Floats:
    """Empty if they are not an array of numbers, which every caller refuses in its own words."""
    try:
        return np.array(values, dtype=float, ndmin=dimensions)
    except (ValueError, TypeError):
        return np.empty(0)


def _checked_rates(values: ArrayLike) -> Floats:
    rates = _numbers(values, 1)
    if rates.ndim != 1 or not 1 <= rates.size <= limits.PHASES or not np.isfinite(rates).all():
        raise InputError("the rates are not a list of numbers", f"Give 1 to {limits.PHASES} finite rates.")
    return rates


def _generator(intensities: ArrayLike, phases: int) -> Floats:
    generator = _numbers(intensities, 2)
    if generator.shape != (phases, phases):
        raise InputError(
            f"the intensities are not a {phases} by {phases} matrix", "Give one row and one column for each rate."
        )
    np.fill_diagonal(generator, 0.0)
    bad = np.argwhere(~(np.isfinite(generator) & (generator >= 0)))
    if bad.size:
        source, target = bad[0]
        raise InputError(
            f"the intensity from phase {source + 1} to phase {target + 1} is {generator[source, target]:g}",
            "Intensities must be finite and not negative.",
        )
    np.fill_diagonal(generator, -generator.sum(axis=1))
    return generator


def _initial_distribution(initial: ArrayLike | None, phases: int) -> Floats:
    if initial is None:
        return np.eye(phases)[0]
    weights = _numbers(initial, 1)
    if weights.shape != (phases,) or not (weights >= 0).all() or not abs(weights.sum() - 1) < _SUM_TOLERANCE:
        raise InputError(
            "`initial` is not a distribution over the phases", f"Give {phases} probabilities that sum to 1."
        )
    return weights / weights.sum()
