"""Simulated paths of a chain, and bonds on them whose means and covariances are known."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ...interest.chains.chain import Dynamics
from ...numerics.arrays import Floats, Ints

_CLOCK_POINTS = 20_001
_MATURITIES = 10
_LEVELS = (0.05, 0.2, 0.4, 0.6, 0.8, 0.93)
_ADDED_FORCE = 0.1
_SHORTEST_BOND, _LONGEST_BOND = 0.01, 100.0


@dataclass(frozen=True)
class Paths:
    """The axes are path, stay. A stay in `phases` ends at `ends`, which is `clock` on the chain's own clock."""

    phases: Ints
    ends: Floats
    clock: Floats


def simulate(chain: Dynamics, horizon: float, count: int, random: np.random.Generator) -> Paths:
    """Each path's last stay ends after the `horizon`."""
    exits = np.abs(np.diag(chain.intensities))
    choices = np.cumsum(chain.intensities + np.diag(exits + (exits == 0)), axis=1)
    choices /= choices[:, -1:]
    times = np.linspace(0.0, horizon + 1, _CLOCK_POINTS)
    clock = chain.clock(times)
    phase, now = random.choice(chain.phases, count, p=chain.initial), np.zeros(count)
    phases, ends = [], []
    while now.min() < clock[-1]:
        with np.errstate(divide="ignore"):
            now = np.minimum(now + random.standard_exponential(count) / exits[phase], clock[-1])
        phases.append(phase)
        ends.append(now)
        phase = (choices[phase] <= random.random(count)[:, None]).sum(axis=1)
    on_clock = np.stack(ends, axis=1)
    return Paths(np.stack(phases, axis=1), np.interp(on_clock, clock, times), on_clock)


class Bonds:
    """The random part of a discount factor at some `maturities`, divided by its mean.

    The first family is that of the chain's own rates. Each of the others adds a force in the phases above some level,
    as a lapse or a guarantee does. The levels are spread over the phases that the `typical` paths visit.
    """

    def __init__(self, chain: Dynamics, horizon: float, typical: Paths) -> None:
        self.maturities = (
            np.clip(horizon, _SHORTEST_BOND, _LONGEST_BOND) * (np.arange(1, _MATURITIES + 1) / _MATURITIES) ** 2
        )
        self._clock, self._phases = chain.clock(self.maturities), chain.phases
        own = np.diag(chain.intensities - chain.matrix)
        shares = self._years_by_phase(typical)[:, -1].sum(axis=0)
        order = np.argsort(own)
        levels = np.unique(own[order[np.searchsorted(np.cumsum(shares[order]) / shares.sum(), _LEVELS)]])
        rates = np.array([own, *(own + _ADDED_FORCE * (own > level) for level in levels)])
        # A constant added to every rate cancels in the division, and this one keeps the products near 1.
        self._rates = rates - (rates @ shares / shares.sum())[:, None]
        self._means, second = _moments(chain, self._rates, self._clock)
        self.covariance = second / np.outer(self._means, self._means) - 1

    def on(self, paths: Paths) -> Floats:
        """Less their mean of 1. The axes are path, bond; the bonds are by family and then by maturity."""
        exponents = np.einsum("fk,pmk->pfm", self._rates, self._years_by_phase(paths))
        return np.asarray(np.exp(-exponents).reshape(len(exponents), -1) / self._means - 1)

    def _years_by_phase(self, paths: Paths) -> Floats:
        """On the chain's clock. The axes are path, maturity, phase."""
        count = len(paths.phases)
        cell = (np.arange(count)[:, None] * self._phases + paths.phases).ravel()
        stays = (np.diff(np.minimum(paths.clock, u), axis=1, prepend=0.0).ravel() for u in self._clock)
        return np.stack([np.bincount(cell, years, count * self._phases).reshape(count, -1) for years in stays], axis=1)


def _moments(chain: Dynamics, rates: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Of Z[a](u) = exp(-integral of rates[a] up to u). With Q the generator and A, B the diagonals of rates, for u <= v

    E[Z[a](u) Z[b](v)] = initial expm((Q - A - B) u) expm((Q - B) (v - u)) 1.
    """
    from scipy.linalg import expm

    def steps(force: Floats) -> Floats:
        return np.asarray(expm(np.diff(times, prepend=0.0)[:, None, None] * (chain.intensities - np.diag(force))))

    def forwards(force: Floats) -> Floats:
        return np.array(list(accumulate(steps(force), np.matmul, initial=chain.initial))[1:])

    families, count = len(rates), times.size
    prices = np.zeros((families, count, count, chain.phases))  # family, from, to, phase
    for family, each in enumerate(map(steps, rates)):
        for end in range(count):
            prices[family, end, end] = 1.0
            for start in range(end - 1, -1, -1):
                prices[family, start, end] = each[start + 1] @ prices[family, start + 1, end]
    both = np.array([[forwards(one + other) for other in rates] for one in rates])
    ordered = np.einsum("abuk,buvk->aubv", both, prices)
    second = np.where(np.triu(np.ones((count, count), dtype=bool))[:, None], ordered, ordered.transpose(2, 3, 0, 1))
    return np.concatenate([forwards(force).sum(axis=1) for force in rates]), second.reshape(families * count, -1)
