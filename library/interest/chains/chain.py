"""The Markov chain model of the short rate (Ahmad and Bladt, section 3)."""

from __future__ import annotations

import dataclasses
import math
from os import PathLike

import numpy as np
from numpy.typing import ArrayLike

from ... import limits
from ...errors import InputError
from ...numerics.arrays import Floats
from ..curves.curve import Curve
from .price_table import PriceTable, discounted_weights
from .time_scale import TimeScale


class Chain:
    """A short rate that jumps between phases.

    With `Q` the generator and `R` the diagonal of `rates`, the bond price is `initial @ expm((Q - R) T) @ 1`.
    With `exact`, one function of time is added to every rate so that the prices equal that curve's at every maturity.
    With `time_scale`, the rates and intensities are those of today, and change with its speed.

    Prices and rates take a `maturity` counted from today, and are for the period from `at` to it. With `phase`
    (from 1) they are those that will hold if the chain is then in that phase; without, they are today's forward terms.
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
        self.rates: Floats = _numbers(rates, 1)
        phases = self.rates.size
        if self.rates.ndim != 1 or not 1 <= phases <= limits.PHASES or not np.isfinite(self.rates).all():
            raise InputError("the rates are not a list of numbers", f"Give 1 to {limits.PHASES} finite rates.")
        self.intensities: Floats = _generator(intensities, phases)
        self.initial: Floats = _initial(initial, phases)
        if exact is not None and not isinstance(exact, Curve):
            raise InputError("`exact` is not a curve", "Give the Curve that the chain must match, or leave it out.")
        self.exact = exact
        self.time_scale = time_scale
        self._matrix = self.intensities - np.diag(self.rates + (time_scale.rho if time_scale else 0.0))
        self._table = PriceTable(self.initial, self._matrix)

    @property
    def phases(self) -> int:
        return int(self.rates.size)

    def price(self, maturity: ArrayLike, *, at: float = 0.0, phase: int | None = None) -> Floats:
        """The price at `at` of 1 paid at `maturity`: `B(t, T) = e_i' D(t, T) 1` (Theorem 3.4)."""
        maturity = self._checked(maturity, at, phase)
        if phase is None and self.exact is not None:
            return self.exact.price(maturity) / self.exact.price(at)
        return np.exp(self._log_price(maturity, at, phase))

    def zero_rate(self, maturity: ArrayLike, *, at: float = 0.0, phase: int | None = None) -> Floats:
        """The continuously compounded yield, `-log B(t, T) / (T - t)`."""
        maturity = self._checked(maturity, at, phase)
        term = np.where(maturity > at, maturity - at, 1.0)
        short_rate = self.forward_rate(at, at=at, phase=phase)
        return np.where(maturity > at, -self._log_price(maturity, at, phase) / term, short_rate)

    def forward_rate(self, maturity: ArrayLike, *, at: float = 0.0, phase: int | None = None) -> Floats:
        """The instantaneous forward rate, `-d log B(t, T) / dT` (Corollary 3.5)."""
        maturity = self._checked(maturity, at, phase)
        if phase is None:
            return self._mean_forward(maturity)
        return self._table_forward(self._table_from(phase), maturity, at) + self._shift(maturity)

    def swap_rate(
        self, maturity: ArrayLike, *, at: float = 0.0, phase: int | None = None, frequency: int | None = None
    ) -> Floats:
        """The fixed rate that is worth the floating one: `(1 - B(t, T)) / annuity` (Example 3.1, corrected).

        The fixed leg is paid continuously, or `frequency` times a year in arrears with any short period first.
        """
        maturity = self._checked(maturity, at, phase)
        if frequency is not None and frequency not in range(1, limits.FREQUENCY + 1):
            raise InputError(f"the frequency is {frequency}", f"Give a whole number from 1 to {limits.FREQUENCY}.")
        rates = np.empty(maturity.shape)
        for index, end in np.ndenumerate(maturity):
            if end == at:
                rates[index] = self.forward_rate(at, at=at, phase=phase)
                continue
            times, lengths = self._fixed_leg(at, float(end), frequency)
            logs = self._log_price(np.append(times, end), at, phase)
            rates[index] = -np.expm1(logs[-1]) / (lengths @ np.exp(logs[:-1]))
        return rates

    def volatility(self, years: float = 30.0) -> float:
        """The short rate's yearly volatility: the root of its expected sum of squared jumps a year, over `years`."""
        from .volatility import jump_volatility

        if not 0 < years <= limits.HORIZON_YEARS:
            raise InputError(f"`years` is {years:g}", f"Give a time above 0 and up to {limits.HORIZON_YEARS}.")
        return jump_volatility(self, years)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the chain, with the curve on which it is exact, as JSON."""
        from .storage import write_chain

        write_chain(path, self)

    @staticmethod
    def load(path: str | PathLike[str]) -> Chain:
        """Read a chain that `save` or a run wrote."""
        from .storage import read_chain

        return read_chain(path)[0]

    def __repr__(self) -> str:
        exact = "" if self.exact is None else ", exact"
        return f"Chain({self.phases} phases, rates {self.rates.min():.2%} to {self.rates.max():.2%}{exact})"

    # What the valuation reads. At time t the generator is `_speed(t) * intensities`.

    def _short_rates(self, t: Floats) -> Floats:
        """The short rate of each phase at each time, with the phases on a new last axis."""
        shift = self._shift(t)[..., None]
        if self.time_scale is None:
            return self.rates + shift
        return self._speed(t)[..., None] * (self.rates + self.time_scale.rho) + (shift - self.time_scale.rho)

    def _speed(self, t: Floats) -> Floats:
        return np.ones_like(t) if self.time_scale is None else np.asarray(self.time_scale.speed(t))

    def _clock(self, t: Floats) -> Floats:
        """The integral of the speed from 0 to `t`."""
        return t if self.time_scale is None else self.time_scale.clock(t)

    @property
    def _knots(self) -> Floats:
        knots = np.empty(0) if self.exact is None else self.exact._knots
        return knots if self.time_scale is None else np.union1d(knots, [self.time_scale.until])

    @property
    def _homogeneous(self) -> bool:
        """Whether nothing depends on time."""
        return self.exact is None and self.time_scale is None

    def _mean_forward(self, t: Floats) -> Floats:
        """Today's forward rate for each maturity."""
        return self._table_forward(self._table, t) if self.exact is None else self.exact.forward_rate(t)

    def _unshifted(self, t: Floats) -> tuple[Floats, Floats]:
        """The log price and the forward rate before the exact shift."""
        return self._table_log_price(self._table, t), self._table_forward(self._table, t)

    def _shift(self, t: Floats) -> Floats:
        """What `exact` adds to every rate."""
        if self.exact is None:
            return np.zeros(np.shape(t))
        return np.asarray(self.exact.forward_rate(t) - self._table_forward(self._table, t))

    def _log_shift(self, t: Floats) -> Floats:
        """The integral of the shift from 0 to `t`."""
        if self.exact is None:
            return np.zeros(np.shape(t))
        return self._table_log_price(self._table, t) - np.log(self.exact.price(t))

    def _errors_bp(self, curve: Curve) -> Floats:
        """The continuous yields before any exact shift, less the curve's, at its quoted maturities."""
        return 1e4 * (np.log(curve.prices) - self._unshifted(curve.maturities)[0]) / curve.maturities

    def _doubts(self) -> tuple[str, ...]:
        largest = max(self.rates, key=abs)
        doubt = f"The chain has a rate of {largest:.0%} a year. Rates are decimals: 0.03 for 3%."
        return (doubt,) if abs(largest) >= 1 else ()

    def _on_curve(self, curve: Curve | None) -> Chain:
        """The same phases, made exact on another curve, or on none."""
        return Chain(self.rates, self.intensities, self.initial, exact=curve, time_scale=self.time_scale)

    def _shifted(self, spread: float) -> Chain:
        """This chain with a constant added to every rate."""
        if self.exact is not None:
            return self._on_curve(self.exact._shifted(spread))
        scale = self.time_scale and dataclasses.replace(self.time_scale, rho=self.time_scale.rho - spread)
        return Chain(self.rates + spread, self.intensities, self.initial, time_scale=scale)

    def _table_from(self, phase: int) -> PriceTable:
        return PriceTable(np.eye(self.phases)[phase - 1], self._matrix)

    def _table_log_price(self, table: PriceTable, t: Floats, at: float = 0.0) -> Floats:
        if self.time_scale is None:
            return table.log_price(t - at if at else t)
        return table.log_price(self._clock(t) - self._clock(np.asarray(at))) + self.time_scale.rho * (t - at)

    def _table_forward(self, table: PriceTable, t: Floats, at: float = 0.0) -> Floats:
        if self.time_scale is None:
            return table.forward(t - at if at else t)
        return self._speed(t) * table.forward(self._clock(t) - self._clock(np.asarray(at))) - self.time_scale.rho

    def _log_price(self, maturity: Floats, at: float, phase: int | None) -> Floats:
        start = np.asarray(float(at))
        if phase is None:
            table = self._table
            if at:
                weights = discounted_weights(self.initial, self._matrix, float(self._clock(start)))[0]
                table = PriceTable(weights, self._matrix)
        else:
            table = self._table_from(phase)
        return self._table_log_price(table, maturity, at) - self._log_shift(maturity) + self._log_shift(start)

    def _fixed_leg(self, start: float, end: float, frequency: int | None) -> tuple[Floats, Floats]:
        """The times and the weights of a swap's annuity."""
        if frequency is not None:
            periods = max(1, math.ceil((end - start) * frequency - 1e-9))
            times = end - np.arange(periods)[::-1] / frequency
            return times, np.diff(times, prepend=start)
        # Gauss-Legendre between the knots, on pieces that shrink toward the start, where fast phases are felt.
        edges = np.concatenate([start + 2.0 ** np.arange(-16, 0), np.arange(start, end, 0.5), self._knots, [end]])
        edges = np.unique(np.clip(edges, start, end))
        nodes, weights = np.polynomial.legendre.leggauss(8)
        halves = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()

    def _checked(self, maturity: ArrayLike, at: float, phase: int | None) -> Floats:
        maturity = np.asarray(maturity, dtype=float)
        if phase is not None and (not isinstance(phase, int | np.integer) or not 1 <= phase <= self.phases):
            raise InputError(f"there is no phase {phase}", f"Phases count from 1 to {self.phases}.")
        if not 0 <= at < math.inf:
            raise InputError(f"`at` is {at:g}", "Give a time in years from today, not negative.")
        # Callers reach `at` by sums of steps, so a rounding error below it is let through.
        if maturity.size and not (maturity.min() >= at - 1e-9 and maturity.max() < math.inf):
            raise InputError(
                f"a maturity is not a finite time at or after {at:g}", "Count maturities from today, not from `at`."
            )
        return maturity


def _numbers(values: ArrayLike, dimensions: int) -> Floats:
    """Empty if they are not an array of numbers, which every caller refuses in its own words."""
    try:
        return np.array(values, dtype=float, ndmin=dimensions)
    except (ValueError, TypeError):
        return np.empty(0)


def _generator(intensities: ArrayLike, phases: int) -> Floats:
    generator = _numbers(intensities, 2)
    if generator.shape != (phases, phases):
        raise InputError(
            f"the intensities are not a {phases} by {phases} matrix", "Give one row and one column for each rate."
        )
    np.fill_diagonal(generator, 0.0)
    for source, target in np.argwhere(~(np.isfinite(generator) & (generator >= 0))):
        raise InputError(
            f"the intensity from phase {source + 1} to phase {target + 1} is {generator[source, target]:g}",
            "Intensities must be finite and not negative.",
        )
    np.fill_diagonal(generator, -generator.sum(axis=1))
    return generator


def _initial(initial: ArrayLike | None, phases: int) -> Floats:
    if initial is None:
        return np.eye(phases)[0]
    weights = _numbers(initial, 1)
    if weights.shape != (phases,) or not (weights >= 0).all() or not abs(weights.sum() - 1) < 1e-9:
        raise InputError(
            "`initial` is not a distribution over the phases", f"Give {phases} probabilities that sum to 1."
        )
    return weights / weights.sum()


class Dynamics:
    """What the solvers read of a chain. At time t its generator is `speed(t) * intensities`."""

    def __init__(self, chain: Chain) -> None:
        self.rates, self.intensities, self.initial, self.phases = (
            chain.rates,
            chain.intensities,
            chain.initial,
            chain.phases,
        )
        self.time_scale, self.matrix, self.price = chain.time_scale, chain._matrix, chain.price
        self.short_rates, self.speed, self.clock = chain._short_rates, chain._speed, chain._clock
        self.knots, self.homogeneous, self._log_shift = chain._knots, chain._homogeneous, chain._log_shift

    def shift_factor(self, t: Floats) -> Floats:
        """The part of the discount factor that is the same on every path of the chain."""
        return np.exp((self.time_scale.rho * t if self.time_scale else 0.0) - self._log_shift(t))


def dynamics_of(chain: Chain) -> Dynamics:
    return Dynamics(chain)
