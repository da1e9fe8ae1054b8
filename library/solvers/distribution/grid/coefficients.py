"""The numbers that the grid's kernels need for a run of stages."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import expm

from ....numerics.arrays import Floats
from ....rules.timing import ARREARS, EVENT, RATE
from ..start import Start, date_rows, leg_table
from .amount_pieces import amount_pieces
from .grid_kernels import Mixing
from .move_kernels import Graph, Steps
from .timeline import Stages

_NODES, _WEIGHTS = legendre.leggauss(5)
# From the values at the nodes: the integral up to each node over a step of length 1, and the slope of the best line.
_RUNNING = legendre.legval(_NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, 4)), lbnd=-1)).T / 2
_SLOPE = 3 * _WEIGHTS * _NODES
_RARE_CHANGE = 1e-11


def _average(values: Floats, weights: Floats = _WEIGHTS / 2) -> Floats:
    return np.einsum("n,sn...->s...", weights, values)


class Coefficients:
    def __init__(self, start: Start) -> None:
        self.start = start
        process = start.process
        self.graph = Graph(start.reachable(), process.source, process.target, leg_table(process))
        rates = process.series.samples[0, 0, process.force[start.state]]
        self._same_rate = rates[:, None] == rates
        self._changes = lru_cache(maxsize=128)(self._phase_changes)

    def __call__(self, stages: Stages, unit: Floats, pieces: int) -> tuple[Steps, Mixing]:
        process, legs = self.start.process, self.graph.legs
        length, stepping = stages.length[:, None, None], stages.length > 0
        panel = process.series.panel(stages.begin + stages.length / 2)
        values = process.series(stages.begin[:, None] + stages.length[:, None] * (1 + _NODES) / 2, panel[:, None])
        means = _average(values)
        reference = process.force[self.start.state]
        deflator = np.exp(-length * (_RUNNING @ values[:, :, reference]))[:, :, None]

        def line(money: Floats) -> tuple[Floats, Floats]:
            """The mean over the step and the yearly slope."""
            return _average(money * deflator), _average(money * deflator, _SLOPE) / np.where(length > 0, length, np.inf)

        paying = (legs[:, 0] == np.arange(process.states)[:, None])[:, legs[:, 1] == RATE].astype(float)
        rates = paying @ values[:, :, process.mean[legs[:, 1] == RATE]] * ~process.instant[panel][:, None]
        amount, drift, chance, shape = np.zeros((4, stepping.size, len(legs), process.phases))
        events = legs[:, 1] == EVENT
        amount[:, events], drift[:, events] = line(values[:, :, process.mean[events]])
        chance[:, events] = means[:, process.chance[events]].round(14) * stepping[:, None, None]
        shape[:, events] = values[:, 2, process.shape[events]]

        forget = np.tile(np.arange(process.states), (stepping.size, 1))
        for stage, date in zip(np.flatnonzero(~stepping), date_rows(process, stages.begin[~stepping]), strict=True):
            # The value at the start leaves out the payments in arrears, and its state is already the one after them.
            later = stages.begin[stage] > self.start.time
            due = legs[:, 1] >= (ARREARS if later else ARREARS + 1)
            for target, columns in ((amount, process.mean), (chance, process.chance), (shape, process.shape)):
                target[stage, due] = process.dated[date, columns[due]]
            forget[stage] = process.forget[date] if later else forget[stage]

        tables, table = amount_pieces(legs[:, 2], np.where(chance > 0, shape, 0.0), pieces)
        steps = Steps(
            stages.length,
            forget,
            unit,
            np.exp(-length[:, 0] * means[:, reference]),
            (means[:, process.force] - means[:, None, reference]) * process.live[:, None],
            *line(rates),
            means[:, process.intensity].clip(0.0) * self.graph.reachable[process.source, None],
            amount,
            drift,
            chance,
            table,
            tables,
        )
        matrix, moves = self._mixing(stages.windows * (stages.length * means[:, process.speed])[:, None])
        mixing = Mixing(matrix, moves, _average(rates) * length, means[:, process.force] * length)
        return Steps._make(map(np.ascontiguousarray, steps)), Mixing._make(map(np.ascontiguousarray, mixing))

    def _mixing(self, windows: Floats) -> tuple[np.ndarray, Floats]:
        process = self.start.process
        if not process.generator.any():
            return np.full(windows.shape, -1), np.empty((0, 2, process.phases, process.phases))
        distinct, position = np.unique(windows.round(12), return_inverse=True)
        matrices = np.array([self._changes(window) for window in distinct.tolist()])
        return np.where(windows > 0, position.reshape(windows.shape), -1), matrices

    def _phase_changes(self, window: float) -> Floats:
        generator = self.start.process.generator
        every = expm(generator * window)
        every[every < _RARE_CHANGE] = 0.0
        every /= every.sum(axis=1, keepdims=True)
        return np.stack([every, np.minimum(expm(generator * self._same_rate * window).clip(0.0), every)])
