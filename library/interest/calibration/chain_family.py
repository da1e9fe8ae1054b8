"""The set of chains that a fit searches, and the vector of parameters that picks one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numerics.arrays import Bools, Floats
from ..chains.chain import Chain
from ..chains.time_scale import TimeScale

_SPEEDS = (0.1, 4.0)  # the range of a fitted time scale's speed at the last maturity
_FASTEST_START = 2.0


@dataclass(frozen=True)
class Family:
    """Chains that start in phase `start` (from 0) and leave no phase faster than `cap`.

    The parameters are the intensities that the structure allows, row by row; then, if the rates are free (up to
    `highest_rate`), each rate plus `rho`; then the parameter of the time scale, if there is one.
    """

    rates: Floats
    start: int
    rho: float
    cap: float
    coxian: bool = False
    highest_rate: float | None = None
    time_scale: str | None = None
    until: float = 1.0

    @property
    def phases(self) -> int:
        return int(self.rates.size)

    @property
    def highest_exit(self) -> float:
        """The bound on free exit rates, or 0 if they are held."""
        return 0.0 if self.highest_rate is None else self.highest_rate + self.rho

    @cached_property
    def allowed(self) -> Bools:
        return np.eye(self.phases, k=1, dtype=bool) if self.coxian else ~np.eye(self.phases, dtype=bool)

    @cached_property
    def sources(self) -> np.ndarray:
        """The phase that each intensity leaves."""
        return np.nonzero(self.allowed)[0]

    @cached_property
    def places(self) -> np.ndarray:
        """Where each intensity and free exit rate stands in the flattened flows of em_kernels."""
        sources, targets = np.nonzero(self.allowed)
        exits = np.arange(self.phases if self.highest_exit else 0)
        return np.concatenate([sources * (self.phases + 1) + targets, exits * (self.phases + 1) + self.phases])

    @cached_property
    def bounds(self) -> Floats:
        """The lowest and the highest value of each parameter after the intensities, as two rows."""
        pairs = [(0.0, self.highest_exit)] * (self.places.size - self.sources.size)
        if self.time_scale:
            reach = math.log1p(self.until) if self.time_scale == "power" else self.until
            pairs.append((math.log(_SPEEDS[0]) / reach, math.log(_SPEEDS[1]) / reach))
        return np.array(pairs, dtype=float).reshape(-1, 2).T

    @property
    def names(self) -> list[str]:
        names = [f"intensity {i + 1} -> {j + 1}" for i, j in np.argwhere(self.allowed)]
        names += [f"rate {i + 1} + rho" for i in range(self.places.size - self.sources.size)]
        return names + ["time scale"] * bool(self.time_scale)

    def flows(self, params: Floats) -> Floats:
        flows = np.zeros((self.phases, self.phases + 1))
        flows[:, -1] = self.rates + self.rho
        flows.reshape(-1)[self.places] = params[: self.places.size]
        return flows

    def params(self, flows: Floats, scale_parameter: float = 0.0) -> Floats:
        return np.concatenate([flows.reshape(-1)[self.places], [scale_parameter] * bool(self.time_scale)])

    def row_sums(self, values: Floats) -> Floats:
        """The sum over each phase's intensities of one value for each."""
        return np.bincount(self.sources, values, self.phases).astype(float)

    def scale(self, params: Floats) -> TimeScale | None:
        return TimeScale(self.time_scale, float(params[-1]), self.until, self.rho) if self.time_scale else None

    def chain(self, params: Floats) -> Chain:
        flows = self.flows(params)
        rates = flows[:, -1] - self.rho if self.highest_exit else self.rates
        return Chain(rates, flows[:, :-1], np.arange(self.phases) == self.start, time_scale=self.scale(params))

    def random_params(self, random: np.random.Generator, *, relay: bool = False) -> Floats:
        """A start at a random pace, whose jumps are mostly to nearby rates; or, as a `relay`, through each in turn.

        A relay can wait and then move, as a curve does that turns toward an ultimate rate after decades.
        """
        phases, fastest = self.phases, min(self.cap, _FASTEST_START)
        ranks = np.argsort(np.argsort(self.rates, kind="stable"), kind="stable")
        nearness = np.exp(-np.abs(np.subtract.outer(ranks, ranks)) * random.uniform(0.0, 6.0) / phases)
        jumps = self.allowed * nearness * random.exponential(size=(phases, phases)) ** 2
        jumps /= np.maximum(jumps.sum(axis=1, keepdims=True), 1e-300)
        if relay and not self.coxian:
            order = np.append(self.start, random.permutation(np.delete(np.arange(phases), self.start)))
            jumps *= 0.005 * fastest
            jumps[order[:-1], order[1:]] += (
                fastest * math.exp(random.uniform(-3.2, -0.9)) * np.linspace(1.5, 0.7, phases - 1)
            )
        else:
            jumps *= fastest * math.exp(random.uniform(-3.0, -0.3)) * random.uniform(0.3, 1.0, (phases, 1))
        exits = self.rates + self.rho
        if self.highest_exit:
            exits = np.minimum((exits + 1e-4) * random.uniform(0.7, 1.3, phases), self.highest_exit)
        return self.params(np.column_stack([jumps, exits]))

    def starts(self, count: int, *seed: int) -> list[Floats]:
        """Seeded starts of both kinds by turns. A higher `count` keeps the earlier ones."""
        return [self.random_params(np.random.default_rng([*seed, k]), relay=k % 2 == 1) for k in range(count)]
