"""Cuts the time that is left into the grid's stages: steps, and the dates between them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from ....numerics.arrays import Bools, Floats, Ints
from ..start import Start

# A state that is left at once gets a step this short, in which its lump sum has no time to change.
_AT_ONCE = 1e-7
_DECAYS = 45  # to the horizon that stands for an infinite one
_FEWEST_STEPS, _MOST_STEPS = 8, 256  # in a lifetime, before any halving
_MOST_STEPS_FOR_EVER = 500
_LONGEST_STEP = 2.0  # in years
_MOST_INTEREST = 0.2  # in a step
_LARGEST_LOG_GROWTH = 60
_NO_VARIANCE = 1e-20  # of the short rate
_STEP_ROUNDING = 1e-9


@dataclass(frozen=True)
class Stages:
    """A date is a stage of length 0. The phase is frozen in a stage and changes between them."""

    begin: Floats
    length: Floats
    # The time over which the phase changes just after the stage and just before it, in lengths of the stage.
    windows: Floats

    def __getitem__(self, part: slice) -> Stages:
        return Stages(self.begin[part], self.length[part], self.windows[part])


class Timeline:
    def __init__(self, start: Start, reachable: Bools) -> None:
        self.start = start
        process = start.process
        self._span = process.horizon - start.time
        self._lifetime = self._span
        if process.perpetual:
            self._lifetime = min(self._span, 3 * process.horizon / _DECAYS)
        self.weights = self._typical_phases()
        states = reachable & process.live
        forces = process.series.samples[:, :, process.force[states]].mean(axis=1)  # panel, state, phase
        lowest = (forces @ self.weights).min(axis=1) if states.any() else np.zeros(len(forces))
        self._growth = np.concatenate([[0.0], np.cumsum(lowest * np.diff(process.series.edges))])
        self._points, self._steps = self._intervals(float((np.abs(forces) @ self.weights).max(initial=0.0)))

    def growth(self, times: Floats) -> Floats:
        """What 1 at the start typically grows to, which says how little an error at a later time matters."""
        edges = self.start.process.series.edges
        logarithm = np.interp(times, edges, self._growth) - np.interp(self.start.time, edges, self._growth)
        return np.asarray(np.exp(logarithm.clip(-_LARGEST_LOG_GROWTH, _LARGEST_LOG_GROWTH)))

    def stages(self, halvings: int) -> Stages:
        points, steps = self._points, np.append(self._steps << halvings, 0)
        dated = np.isin(points, self.start.process.dates)
        counts = steps + dated
        interval = np.repeat(np.arange(points.size), counts)
        number = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - steps, counts)  # -1 for the date
        step_lengths = np.diff(points, append=points[-1]) / steps.clip(1)
        length = np.where(number < 0, 0.0, step_lengths[interval])
        # Strang splitting: an interval begins and ends with half a step's changes of phase.
        after = np.where(number == steps[interval] - 1, 0.5, 1.0)
        before = np.where(number == 0, 0.5, 0.0)
        return Stages(points[interval] + number.clip(0) * length, length, np.column_stack([after, before]))

    def _typical_phases(self) -> Floats:
        """The phases' probabilities, averaged over the first half of the lifetime."""
        step = expm(self.start.process.generator * self._lifetime / 16).clip(0.0)
        total = np.sum([self.start.phases @ np.linalg.matrix_power(step, power) for power in range(9)], axis=0)
        return np.asarray(total / total.sum())

    def _forgetting(self) -> float:
        """The speed at which the short rate forgets its past: its squared jumps a year over twice its variance."""
        process, weights = self.start.process, self.weights
        rates = process.series.samples[0, 0, process.force[self.start.state]]
        variance = weights @ (rates - weights @ rates) ** 2
        if variance <= _NO_VARIANCE:
            return 0.0
        jumps = weights @ (process.generator * (rates[:, None] - rates) ** 2).sum(axis=1)
        return float(jumps / (2 * variance) * process.series.samples[0, 0, process.speed])

    def _intervals(self, force: float) -> tuple[Floats, Ints]:
        """The times at which a formula jumps or a payment falls due, and the number of steps between each two."""
        process = self.start.process
        points = np.unique(np.concatenate([[self.start.time], process.series.edges, process.dates]))
        points = points[points >= self.start.time]
        steps_a_year = max(self._forgetting(), force / _MOST_INTEREST, 1 / _LONGEST_STEP)
        step = min(max(1 / steps_a_year, self._lifetime / _MOST_STEPS), self._lifetime / _FEWEST_STEPS)
        if process.perpetual:
            # Steps lengthen as the discounting makes their errors matter less.
            reach = 2 * process.horizon / _DECAYS
            marks = self.start.time - reach * np.log(np.arange(reach, step / 2, -step) / reach)
            points = np.union1d(points, marks[marks < process.horizon])
            step = max(1 / max(force, 2 / reach), self._span / _MOST_STEPS_FOR_EVER)
        sudden = process.instant[process.series.panel(points[:-1])].any(axis=(1, 2)) & (np.diff(points) > 2 * _AT_ONCE)
        points = np.union1d(points, points[:-1][sudden] + _AT_ONCE)
        return points, np.ceil(np.diff(points) / step - _STEP_ROUNDING).clip(1).astype(np.int64)
