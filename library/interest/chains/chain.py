"""The Markov chain model of the short rate (Ahmad and Bladt, section 3), as users state and query it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ... import limits
from ...errors import InputError
from ...numerics.arrays import Floats
from ...numerics.tolerances import SAME_TIME
from ..curves.curve import Curve, ShiftedCurve
from .dynamics import Dynamics
from .paths import PathRequest, simulate
from .storage import read_chain, write_chain
from .swaps import swap_rate
from .time_scale import TimeScale
from .volatility import USUAL_YEARS, jump_volatility

if TYPE_CHECKING:
    import pandas as pd


class Chain:
    """A short rate that jumps between phases.

    With `Q` the generator and `R` the diagonal of `rates`, the bond price is `initial @ expm((Q - R) T) @ 1`
    (Ahmad and Bladt, theorem 3.4).

    Args:
        rates: The continuously compounded rate of each phase.
        intensities: The yearly intensity of a jump from each row's phase to each column's. The diagonal is ignored.
        initial: The probability of each phase today. By default the chain starts in the first.
        exact: A curve. One function of time is added to every rate, so that the prices equal that curve's at every
            maturity.
        time_scale: That of a fitted chain. The rates and intensities are then today's, and change with its speed.

    Example:
        >>> chain = Chain([0.01, 0.04], [[0, 0.2], [0.1, 0]])
        >>> print(chain.zero_rate([1, 10]).round(4))
        [0.0127 0.0232]
        >>> print(chain.price(15, at=5, phase=2).round(4))
        0.7201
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
        self._dynamics = Dynamics(rates, intensities, initial, exact=exact, time_scale=time_scale)

    @property
    def rates(self) -> Floats:
        """The rate of each phase, before any exact shift."""
        return self._dynamics.rates

    @property
    def intensities(self) -> Floats:
        """The generator, whose rows sum to zero."""
        return self._dynamics.intensities

    @property
    def initial(self) -> Floats:
        """The probability of each phase today."""
        return self._dynamics.initial

    @property
    def exact(self) -> Curve | None:
        """The curve whose prices the chain matches, if there is one."""
        return self._dynamics.exact

    @exact.setter
    def exact(self, curve: Curve | None) -> None:
        self._dynamics = dynamics_of(on_curve(self, curve))

    @property
    def time_scale(self) -> TimeScale | None:
        """The `kind` and the `parameter` of the speed at which the chain runs, if it was fitted with one."""
        return self._dynamics.time_scale

    @property
    def phases(self) -> int:
        """The number of phases."""
        return self._dynamics.phases

    def price(self, maturity: ArrayLike, *, at: float = 0.0, phase: int | None = None) -> Floats:
        """The price at `at` of 1 paid at `maturity`: `B(t, T) = e_i' D(t, T) 1` (theorem 3.4).

        Args:
            maturity: One or more times, in years from today.
            at: The time at which the price holds, in years from today.
            phase: The chain's phase at that time, from 1. Without it, the price is today's forward price.
        """
        index = self._index_of(phase)
        return self._dynamics.price(_checked_maturity(maturity, at), at, index)

    def zero_rate(self, maturity: ArrayLike, *, at: float = 0.0, phase: int | None = None) -> Floats:
        """The continuously compounded yield, `-log B(t, T) / (T - t)`.

        Args:
            maturity: One or more ends of the period, in years from today.
            at: The start of the period, in years from today.
            phase: The chain's phase at that time, from 1. Without it, the rate is today's forward yield.
        """
        index = self._index_of(phase)
        maturity = _checked_maturity(maturity, at)
        term = np.where(maturity > at, maturity - at, 1.0)
        short_rate = self.forward_rate(at, at=at, phase=phase)
        return np.where(maturity > at, -self._dynamics.log_price(maturity, at, index) / term, short_rate)

    def forward_rate(self, maturity: ArrayLike, *, at: float = 0.0, phase: int | None = None) -> Floats:
        """The instantaneous forward rate, `-d log B(t, T) / dT` (corollary 3.5).

        Args:
            maturity: One or more times, in years from today.
            at: The time at which the rate is quoted, in years from today.
            phase: The chain's phase at that time, from 1. Without it, the rate is today's.
        """
        index = self._index_of(phase)
        return self._dynamics.forward_rate(_checked_maturity(maturity, at), at, index)

    def swap_rate(
        self, maturity: ArrayLike, *, at: float = 0.0, phase: int | None = None, frequency: int | None = None
    ) -> Floats:
        """The fixed rate that is worth the floating one: `(1 - B(t, T)) / annuity` (example 3.1, corrected).

        Args:
            maturity: One or more ends of the swap, in years from today.
            at: The start of the swap, in years from today.
            phase: The chain's phase at that time, from 1. Without it, the rate is today's forward swap rate.
            frequency: The fixed payments in a year, made in arrears with any short period first. Without it, the
                fixed leg is paid continuously.
        """
        index = self._index_of(phase)
        maturity = _checked_maturity(maturity, at)
        if frequency is not None and not (1 <= frequency <= limits.FREQUENCY and frequency == int(frequency)):
            raise InputError(f"the frequency is {frequency}", f"Give a whole number from 1 to {limits.FREQUENCY}.")
        rates = [swap_rate(self._dynamics, at, float(end), index, frequency) for end in maturity.flat]
        return np.array(rates).reshape(maturity.shape)

    def volatility(self, years: float = USUAL_YEARS) -> float:
        """The short rate's yearly volatility: the root of its expected sum of squared jumps a year.

        Args:
            years: The period from today over which the jumps are averaged.
        """
        if not 0 < years <= limits.HORIZON_YEARS:
            raise InputError(f"`years` is {years:g}", f"Give a time above 0 and up to {limits.HORIZON_YEARS}.")
        return jump_volatility(self._dynamics, years)

    def paths(
        self, count: int, years: float, *, frequency: int = 1, seed: int = 0, terms: Sequence[float] = ()
    ) -> pd.DataFrame:
        """Simulated paths, exact in time: a row for each `path` and `time`, with `phase`, `short_rate` and `deflator`.

        The deflator is `exp(-integral of the short rate)`. A path depends only on the seed and on its number.

        Args:
            count: The number of paths.
            years: The last time, in years from today.
            frequency: The dates in a year.
            seed: The seed of the random numbers.
            terms: For each, such as 10, a column `price_10` has the price then of 1 paid that many years later.
        """
        import pandas as pd

        request = PathRequest(count, years, frequency, seed, np.atleast_1d(np.asarray(terms)).tolist())
        blocks = [pd.DataFrame(block.columns()) for block in simulate(self._dynamics, request)]
        return pd.concat(blocks, ignore_index=True)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the chain, with the curve on which it is exact, as JSON.

        Args:
            path: The file, which appears whole or not at all.
        """
        write_chain(path, self._dynamics)

    @staticmethod
    def load(path: str | PathLike[str]) -> Chain:
        """Read a saved chain.

        Args:
            path: A file that `save` wrote, or the chain.json of a run.
        """
        dynamics, _ = read_chain(path)
        return chain_of(dynamics)

    def __repr__(self) -> str:
        exact = "" if self.exact is None else ", exact"
        return f"Chain({self.phases} phases, rates {self.rates.min():.2%} to {self.rates.max():.2%}{exact})"

    def _index_of(self, phase: int | None) -> int | None:
        """Users count phases from 1."""
        if phase is None:
            return None
        if not isinstance(phase, int | np.integer) or not 1 <= phase <= self.phases:
            raise InputError(f"there is no phase {phase}", f"Phases count from 1 to {self.phases}.")
        return phase - 1


def _checked_maturity(maturity: ArrayLike, at: float) -> Floats:
    maturity = np.asarray(maturity, dtype=float)
    if not 0 <= at < math.inf:
        raise InputError(f"`at` is {at:g}", "Give a time in years from today, not negative.")
    # Callers reach `at` by sums of steps, so a rounding error below it is let through.
    if maturity.size and not (maturity.min() >= at - SAME_TIME and maturity.max() < math.inf):
        raise InputError(
            f"a maturity is not a finite time at or after {at:g}", "Count maturities from today, not from `at`."
        )
    return maturity


def dynamics_of(chain: Chain) -> Dynamics:
    """The numerical core of `chain`: the same object each time."""
    return chain._dynamics


def chain_of(dynamics: Dynamics) -> Chain:
    """The chain whose core is `dynamics`."""
    chain = Chain.__new__(Chain)
    chain._dynamics = dynamics
    return chain


def on_curve(chain: Chain, curve: Curve | None) -> Chain:
    """The phases of `chain`, made exact on another `curve`, or on none."""
    return Chain(chain.rates, chain.intensities, chain.initial, exact=curve, time_scale=chain.time_scale)


def shifted_chain(chain: Chain, spread: float) -> Chain:
    """`chain` with the constant `spread` added to every rate."""
    if chain.exact is not None:
        return on_curve(chain, ShiftedCurve(chain.exact, spread))
    scale = chain.time_scale
    if scale is not None:
        scale = dataclasses.replace(scale, rho=scale.rho - spread)
    return Chain(chain.rates + spread, chain.intensities, chain.initial, time_scale=scale)


def rate_slips(chain: Chain) -> tuple[str, ...]:
    """A warning if the rates of `chain` seem to be in percent."""
    largest = max(chain.rates, key=abs)
    if abs(largest) < 1:
        return ()
    return (f"The chain has a rate of {largest:.0%} a year. Rates are decimals: 0.03 for 3%.",)
