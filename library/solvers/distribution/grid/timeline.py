"""Cuts the time that is left into the grid's stages: steps, and the dates between them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from ....numerics.arrays import Floats
from ..start import Start, date_rows

# A state that is left at once gets a step this short, in which its lump sum has no time to change.
_AT_ONCE = 1e-7
_DECAYS = 45  # to the horizon that stands for an infinite one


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
    def __init__(self, start: Start) -> None:
        self.start = start
        process = start.process
        self._span = process.horizon - start.time
        self._lifetime = min(self._span, 3 * process.horizon / _DECAYS) if process.perpetual else self._span
        self.weights = self._typical_phases()
        states = start.reachable() & process.live
        forces = process.series.samples[:, :, process.force[states]].mean(axis=1)  # panel, state, phase
        lowest = (forces @ self.weights).min(axis=1) if states.any() else np.zeros(len(forces))
        self._growth = np.concatenate([[0.0], np.cumsum(lowest * np.diff(process.series.edges))])
        self._points, self._steps = self._intervals(float((np.abs(forces) @ self.weights).max(initial=0.0)))

    def growth(self, times: Floats) -> Floats:
        """What 1 at the start typically grows to, which says how little an error at a later time matters."""
        edges = self.start.process.series.edges
        logarithm = np.interp(times, edges, self._growth) - np.interp(self.start.time, edges, self._growth)
        return np.asarray(np.exp(logarithm.clip(-60, 60)))

    def stages(self, halvings: int) -> Stages:
        points, steps = self._points, np.append(self._steps << halvings, 0)
        dated = date_rows(self.start.process, points) >= 0
        counts = steps + dated
        interval = np.repeat(np.arange(points.size), counts)
        number = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - steps, counts)  # -1 for the date
        length = np.where(number < 0, 0.0, (np.diff(points, append=points[-1]) / steps.clip(1))[interval])
        windows = np.column_stack([np.where(number == steps[interval] - 1, 0.5, 1.0), np.where(number == 0, 0.5, 0.0)])
        return Stages(points[interval] + number.clip(0) * length, length, windows)

    def _typical_phases(self) -> Floats:
        step = expm(self.start.process.generator * self._lifetime / 16).clip(0.0)
        total = np.sum([self.start.phases @ np.linalg.matrix_power(step, power) for power in range(9)], axis=0)
        return np.asarray(total / total.sum())

    def _forgetting(self) -> float:
        """The speed at which the short rate forgets its past: its squared jumps a year over twice its variance."""
        process, weights = self.start.process, self.weights
        rates = process.series.samples[0, 0, process.force[self.start.state]]
        variance = weights @ (rates - weights @ rates) ** 2
        jumps = weights @ (process.generator * (rates[:, None] - rates) ** 2).sum(axis=1)
        return float(jumps / (2 * variance) * process.series.samples[0, 0, process.speed]) if variance > 1e-20 else 0.0

    def _intervals(self, force: float) -> tuple[Floats, np.ndarray]:
        process, points = self.start.process, self.start.points()
        step = min(self._lifetime / 8, max(1 / max(self._forgetting(), 5 * force, 0.5), self._lifetime / 256))
        if process.perpetual:
            # Steps lengthen as the discounting makes their errors matter less.
            reach = 2 * process.horizon / _DECAYS
            marks = self.start.time - reach * np.log(np.arange(reach, step / 2, -step) / reach)
            points = np.union1d(points, marks[marks < process.horizon])
            step = max(1 / max(force, 2 / reach), self._span / 500)
        sudden = process.instant[process.series.panel(points[:-1])].any(axis=(1, 2)) & (np.diff(points) > 2 * _AT_ONCE)
        points = np.union1d(points, points[:-1][sudden] + _AT_ONCE)
        return points, np.ceil(np.diff(points) / step - 1e-9).clip(1).astype(np.int64)
