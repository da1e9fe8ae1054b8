"""The numbers that the grid's kernels need for a run of stages."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import expm

from ....numerics.arrays import Floats, Ints
from ....rules.reachability import reachable
from ....rules.timing import EVENT, NEW_PERIOD_AGAIN, ON_A_DATE, RATE, is_due
from ..legs import legs_of
from ..start import Start
from .amount_pieces import amount_pieces
from .stage_moves import Graph, Steps
from .sweep import NO_CHANGE, Mixing
from .timeline import Stages

_NODES, _WEIGHTS = legendre.leggauss(5)
# From the values at the nodes: the integral up to each node over a step of length 1, and the slope of the best line.
_RUNNING = legendre.legval(_NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, 4)), lbnd=-1)).T / 2
_SLOPE = 3 * _WEIGHTS * _NODES
_MIDDLE_NODE = 2
_RARE_CHANGE = 1e-11
_CHANCE_DIGITS = 14  # so that the average of a chance of 1 is 1
_WINDOW_DIGITS = 12  # so that equal steps share a matrix


def _average(values: Floats, weights: Floats = _WEIGHTS / 2) -> Floats:
    return np.einsum("n,sn...->s...", weights, values)


def _line(values: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """The mean over each step and the yearly slope."""
    return _average(values), _average(values, _SLOPE) / np.where(lengths > 0, lengths, np.inf)


def graph_of(start: Start) -> Graph:
    process, legs = start.process, legs_of(start.process)
    reached = np.isin(np.arange(process.states), list(reachable([start.state], process.model.links())))
    return Graph(reached, process.source, process.target, process.dated_jumps, legs)


class _Lumps(NamedTuple):
    """With the axes stage, leg, phase."""

    amount: Floats
    drift: Floats
    chance: Floats
    shape: Floats


class Coefficients:
    def __init__(self, start: Start, graph: Graph) -> None:
        self.start, self.graph = start, graph
        process = start.process
        rates = process.series.samples[0, 0, process.force[start.state]]
        self._same_rate = rates[:, None] == rates
        self._changes = lru_cache(maxsize=128)(self._phase_changes)

    def __call__(self, stages: Stages, unit: Floats, pieces: int) -> tuple[Steps, Mixing]:
        """`pieces` is the number into which a random amount is cut."""
        process, legs = self.start.process, self.graph.legs
        length = stages.length[:, None, None]
        panel = process.series.panel(stages.begin + stages.length / 2)
        values = process.series(stages.begin[:, None] + stages.length[:, None] * (1 + _NODES) / 2, panel[:, None])
        means = _average(values)
        reference = process.force[self.start.state]
        deflator = np.exp(-length * (_RUNNING @ values[:, :, reference]))[:, :, None]

        is_rate = legs.timing == RATE
        paying = (legs.state[is_rate] == np.arange(process.states)[:, None]).astype(float)
        rates = paying @ values[:, :, process.mean[is_rate]] * ~process.instant[panel][:, None]
        rate, rate_drift = _line(rates * deflator, length)

        lumps = _Lumps(*np.zeros((4, stages.length.size, legs.state.size, process.phases)))
        events = legs.timing == EVENT
        lumps.amount[:, events], lumps.drift[:, events] = _line(values[:, :, process.mean[events]] * deflator, length)
        lumps.chance[:, events] = means[:, process.chance[events]].round(_CHANCE_DIGITS) * (length > 0)
        lumps.shape[:, events] = values[:, _MIDDLE_NODE, process.shape[events]]
        self._fill_dates(stages, lumps)
        tables, table = amount_pieces(legs.family, np.where(lumps.chance > 0, lumps.shape, 0.0), pieces)

        steps = Steps(
            length=stages.length,
            forget=self._new_periods(stages),
            unit=unit,
            discount=np.exp(-length[:, 0] * means[:, reference]),
            excess=(means[:, process.force] - means[:, None, reference]) * process.live[:, None],
            instant=process.instant[panel],
            rate=rate,
            rate_drift=rate_drift,
            intensity=means[:, process.intensity].clip(0.0) * self.graph.reachable[process.source, None],
            share=self._shares(stages),
            amount=lumps.amount,
            amount_drift=lumps.drift,
            chance=lumps.chance,
            table=table,
            pieces=tables,
        )
        matrix, changes = self._mixing(stages.windows * (stages.length * means[:, process.speed])[:, None])
        mixing = Mixing(matrix, changes, _average(rates) * length, means[:, process.force] * length)
        return Steps(*_contiguous(steps)), Mixing(*_contiguous(mixing))

    def _due_dates(self, stages: Stages, timing: int) -> tuple[Ints, Ints]:
        """The stages that are dates on which this timing counts, and their rows among the process's dates."""
        process = self.start.process
        due = np.flatnonzero((stages.length == 0) & is_due(timing, stages.begin, self.start.time, process.horizon))
        return due, np.searchsorted(process.dates, stages.begin[due])

    def _fill_dates(self, stages: Stages, lumps: _Lumps) -> None:
        process, timings = self.start.process, self.graph.legs.timing
        for leg in np.flatnonzero(np.isin(timings, ON_A_DATE)):
            due, dates = self._due_dates(stages, timings[leg])
            lumps.amount[due, leg] = process.dated[dates[:, None], process.mean[leg]]
            lumps.chance[due, leg] = process.dated[dates[:, None], process.chance[leg]]
            lumps.shape[due, leg] = process.dated[dates[:, None], process.shape[leg]]

    def _shares(self, stages: Stages) -> Floats:
        process = self.start.process
        shares = np.zeros((stages.length.size, *process.share.shape))
        for edge, timing in enumerate(process.dated_jumps[:, 2]):
            due, dates = self._due_dates(stages, timing)
            shares[due, edge] = process.dated[dates[:, None], process.share[edge]]
        return shares

    def _new_periods(self, stages: Stages) -> Ints:
        """For each stage, the state that each state becomes if a period ends, at either step of its date."""
        forget = np.tile(np.arange(self.start.process.states), (stages.length.size, 1))
        due, dates = self._due_dates(stages, NEW_PERIOD_AGAIN)
        forget[due] = self.start.process.forget[dates]
        return forget

    def _mixing(self, windows: Floats) -> tuple[np.ndarray, Floats]:
        process = self.start.process
        if not process.generator.any():
            return np.full(windows.shape, NO_CHANGE), np.empty((0, 2, process.phases, process.phases))
        distinct, position = np.unique(windows.round(_WINDOW_DIGITS), return_inverse=True)
        matrices = np.array([self._changes(window) for window in distinct.tolist()])
        return np.where(windows > 0, position.reshape(windows.shape), NO_CHANGE), matrices

    def _phase_changes(self, window: float) -> Floats:
        generator = self.start.process.generator
        every = expm(generator * window)
        every[every < _RARE_CHANGE] = 0.0
        every /= every.sum(axis=1, keepdims=True)
        same_rate = expm(generator * self._same_rate * window).clip(0.0)
        return np.stack([every, np.minimum(same_rate, every)])


def _contiguous(arrays: tuple[np.ndarray, ...]) -> list[np.ndarray]:
    """A kernel is compiled anew for each layout of an array."""
    return [np.ascontiguousarray(array) for array in arrays]
