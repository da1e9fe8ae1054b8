"""The set of chains that a fit searches, and the vector of parameters that picks one."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...numerics.arrays import Bools, Floats
from ..chains.chain import Chain
from ..chains.time_scale import TimeScale

# The range of a fitted time scale's speed at the last maturity.
_SLOWEST_SPEED, _FASTEST_SPEED = 0.1, 4.0
_SCALE_STEP = 1e-5  # of a central difference in the time scale's parameter, as a share of its upper bound

# Random starts. A pace is a phase's intensity of leaving, as a share of the fastest.
_FASTEST_START = 2.0
_STEEPEST_DECAY = 6.0  # of the log intensity, from the nearest rate to the furthest
_LOG_PACES = (-3.0, -0.3)
_PHASE_PACES = (0.3, 1.0)
_RELAY_LOG_PACES = (-3.2, -0.9)
_RELAY_SLOWING = (1.5, 0.7)  # from the first leg to the last
_RELAY_STRAY_PACE = 0.005
_LEAST_EXIT = 1e-4
_EXIT_FACTORS = (0.7, 1.3)
_TINY = 1e-300


@dataclass(frozen=True)
class Family:
    """The chains among which a fit chooses.

    The parameters are the intensities that the structure allows, row by row; then, if the rates are free (up to
    `highest_rate`), each rate plus `rho`; then the parameter of the time scale, if there is one.

    Args:
        rates: The rate of each phase; if they are free, where their search starts.
        start: The starting phase, from 0.
        rho: What is added to a rate to make it an exit rate, which is not negative.
        cap: The highest intensity of leaving a phase.
        coxian: Whether a phase can only jump to the next.
        highest_rate: The bound on free rates, or None to hold them.
        time_scale: The kind of time scale to fit, if any.
        until: The time after which its speed is held.
    """

    rates: Floats
    start: int
    rho: float
    cap: float
    coxian: bool = False
    highest_rate: float | None = None
    time_scale: str | None = None
    until: float = 1.0

    @cached_property
    def phases(self) -> int:
        """The number of phases."""
        return int(self.rates.size)

    @property
    def highest_exit(self) -> float:
        """The bound on free exit rates, or 0 if they are held."""
        return 0.0 if self.highest_rate is None else self.highest_rate + self.rho

    @cached_property
    def allowed(self) -> Bools:
        """Which jumps the structure allows, by source and target."""
        if self.coxian:
            return np.eye(self.phases, k=1, dtype=bool)
        return ~np.eye(self.phases, dtype=bool)

    @cached_property
    def sources(self) -> np.ndarray:
        """The phase that each intensity leaves."""
        return np.nonzero(self.allowed)[0]

    @cached_property
    def leaving(self) -> Floats:
        """By phase and intensity, 1 where the intensity leaves the phase."""
        return np.equal.outer(np.arange(self.phases), self.sources).astype(float)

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
            pairs.append((math.log(_SLOWEST_SPEED) / reach, math.log(_FASTEST_SPEED) / reach))
        return np.array(pairs, dtype=float).reshape(-1, 2).T

    @property
    def names(self) -> list[str]:
        """What each parameter is."""
        names = [f"intensity {i + 1} -> {j + 1}" for i, j in np.argwhere(self.allowed)]
        names += [f"rate {i + 1} + rho" for i in range(self.places.size - self.sources.size)]
        if self.time_scale:
            names.append("time scale")
        return names

    def flows(self, params: Floats) -> Floats:
        """`params` as the matrix that em_kernels works on."""
        flows = self._exits_alone.copy()
        flows.put(self.places, params[: self.places.size])
        return flows

    @cached_property
    def _exits_alone(self) -> Floats:
        return np.column_stack([np.zeros((self.phases, self.phases)), self.rates + self.rho])

    def params(self, flows: Floats, scale_parameter: float = 0.0) -> Floats:
        """The parameters that give these `flows`, and the `scale_parameter` if there is a time scale."""
        params = flows.reshape(-1)[self.places]
        return np.append(params, scale_parameter) if self.time_scale else params

    def row_sums(self, values: Floats) -> Floats:
        """By phase, the sum of `values`, which has one for each intensity."""
        return np.bincount(self.sources, values, self.phases).astype(float, copy=False)

    def scale(self, params: Floats) -> TimeScale | None:
        """The time scale that `params` pick, if there is one."""
        return TimeScale(self.time_scale, float(params[-1]), self.until, self.rho) if self.time_scale else None

    def scale_slope(self, function: Callable[[Floats], Any], params: Floats) -> Any:
        """The derivative of `function` in the time scale's parameter at `params`, by a central difference."""
        step = np.zeros(params.size)
        step[-1] = _SCALE_STEP * self.bounds[1, -1]
        return (function(params + step) - function(params - step)) / (2 * step[-1])

    def chain(self, params: Floats) -> Chain:
        """The chain that `params` pick."""
        flows = self.flows(params)
        rates = flows[:, -1] - self.rho if self.highest_exit else self.rates
        return Chain(rates, flows[:, :-1], np.arange(self.phases) == self.start, time_scale=self.scale(params))

    def random_params(self, random: np.random.Generator, *, relay: bool = False) -> Floats:
        """A start at a `random` pace, whose jumps are mostly to nearby rates; or, as a `relay`, through each in turn.

        A relay can wait and then move, as a curve does that turns toward an ultimate rate after decades.
        """
        phases, fastest = self.phases, min(self.cap, _FASTEST_START)
        ranks = np.argsort(np.argsort(self.rates, kind="stable"), kind="stable")
        nearness = np.exp(-np.abs(np.subtract.outer(ranks, ranks)) * random.uniform(0.0, _STEEPEST_DECAY) / phases)
        jumps = self.allowed * nearness * random.exponential(size=(phases, phases)) ** 2
        jumps /= np.maximum(jumps.sum(axis=1, keepdims=True), _TINY)
        if relay and not self.coxian:
            order = np.append(self.start, random.permutation(np.delete(np.arange(phases), self.start)))
            pace = fastest * math.exp(random.uniform(*_RELAY_LOG_PACES))
            jumps *= _RELAY_STRAY_PACE * fastest
            jumps[order[:-1], order[1:]] += pace * np.linspace(*_RELAY_SLOWING, phases - 1)
        else:
            pace = fastest * math.exp(random.uniform(*_LOG_PACES))
            jumps *= pace * random.uniform(*_PHASE_PACES, (phases, 1))
        exits = self.rates + self.rho
        if self.highest_exit:
            exits = np.minimum((exits + _LEAST_EXIT) * random.uniform(*_EXIT_FACTORS, phases), self.highest_exit)
        return self.params(np.column_stack([jumps, exits]))

    def starts(self, count: int, *seed: int) -> list[Floats]:
        """Starts from `seed`, of both kinds by turns. A higher `count` keeps the earlier ones."""
        return [self.random_params(np.random.default_rng([*seed, k]), relay=k % 2 == 1) for k in range(count)]
