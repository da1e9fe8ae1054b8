"""Exact prices of options on swaps under a chain.

At the expiry `T`, a swap's value depends only on the phase. Let `w` be the prices of the phases at `T`, scaled to sum
to 1, and `u(S) = expm(matrix (clock(S) - clock(T))) 1`. What is the same on every path cancels from the bond price

    B_i(T, S) = P(S) / P(T) * u_i(S) / (w . u(S)),

where `P` are today's prices. So a payer's option is worth

    sum_i w_i max(P(T) - sum_S flow(S) u_i(S) / (w . u(S)), 0),

where `flow(S)` is today's value of what the fixed leg, with the notional, pays at `S`.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...numerics.arrays import Floats
from ..chains.dynamics import Dynamics
from ..chains.price_table import discounted_weights
from .swaps import Swaps

_TIME_DECIMALS = 12  # to which times are rounded, so that those that differ by rounding share their work


class Exercises:
    """Options on `swaps`, arranged so that those with one expiry, and dates with one lag after it, share their work.

    Args:
        swaps: The swaps.
        clock: Gives the chain's own time. By default that is the time itself.

    Attributes:
        times: The distinct expiries, on that clock, in order.
        lags: The distinct times from an expiry to a payment, on that clock, in order.
    """

    def __init__(self, swaps: Swaps, clock: Callable[[Floats], Floats] = np.asarray) -> None:
        starts = clock(swaps.expiries)
        lags = np.round(clock(swaps.dates) - starts[:, None], _TIME_DECIMALS)
        self.times, time_of = np.unique(starts, return_inverse=True)
        self.lags, lag_of = np.unique(lags.ravel(), return_inverse=True)
        self._flows = np.zeros((starts.size, self.lags.size))
        np.add.at(self._flows, (np.arange(starts.size)[:, None], lag_of.reshape(lags.shape)), swaps.flows)
        self._time_of = time_of
        self._discounts, self._signs = swaps.discounts[:, None], swaps.signs[:, None]

    def cells(self, phases: int) -> int:
        """About how many numbers the work takes for one chain of so many `phases`."""
        return self._flows.size + phases * (len(self._flows) + phases)

    def outcomes(self, weights: Floats, bonds: Floats) -> tuple[Floats, Floats]:
        """The weight of each phase, and the gain there from exercise on the side that is not in the money.

        Both have the axes option, phase. Any axes before those are over chains.

        Args:
            weights: `w`, with the axes time, phase.
            bonds: `u`, with the axes lag, phase. Each row may have any scale.
        """
        means = weights @ bonds.swapaxes(-1, -2)
        fixed_legs = (self._flows / means[..., self._time_of, :]) @ bonds
        return weights[..., self._time_of, :], self._signs * (self._discounts - fixed_legs)


def time_values(chain: Dynamics, swaps: Swaps) -> Floats:
    """What options on the `swaps` are worth beyond their payoffs, with `chain` shifted onto the swaps' bond prices."""
    exercises = Exercises(swaps, chain.clock)
    weights = np.array([discounted_weights(chain.initial, chain.matrix, time)[0] for time in exercises.times])
    chances, gains = exercises.outcomes(weights, _bonds(chain.matrix, exercises.lags))
    return np.asarray((chances * np.maximum(gains, 0.0)).sum(axis=-1))


def _bonds(matrix: Floats, lags: Floats) -> Floats:
    """`expm(matrix lag) 1` for each lag in turn, each scaled to a largest entry of 1."""
    from scipy.linalg import expm

    steps, step_of = np.unique(np.round(np.diff(lags, prepend=0.0), _TIME_DECIMALS), return_inverse=True)
    advances = [expm(matrix * step) for step in steps]
    bonds, latest = np.empty((lags.size, len(matrix))), np.ones(len(matrix))
    for row, step in enumerate(step_of):
        latest = advances[step] @ latest
        bonds[row] = latest = latest / latest.max()
    return bonds
