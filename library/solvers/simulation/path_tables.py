"""The tables from which paths are drawn. They share only the process with the grid and the moments."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ...numerics.arrays import Bools, Floats, Ints, aligned
from ...rules.amounts import FIXED
from ...rules.timing import ARREARS, RATE
from ..distribution.start import Start, date_rows, leg_table
from .path_kernels import ALIAS_BITS, TERMS, Clock, Tables, Terms

_NODES = chebyshev.chebpts1(TERMS)
# Each takes the values at the nodes, on the last axis.
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, TERMS - 1)).T
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1)).T
_INTEGRALS = chebyshev.chebval(np.append(_NODES, 1.0), chebyshev.chebint(_TO_CHEBYSHEV.T, lbnd=-1))

_PRECISION = 1e-10
_CELL_GROWTH = 0.25  # the most that a force integrates to in a cell
_EPOCH_GROWTH = 8.0
_WASTE = 0.05  # the candidates that thinning may reject in a cell, besides a fifth of them
_HALVINGS = 12
_GUIDES = 16  # for each span
_FORGOTTEN = 1e-10  # the discount factor at which a path without a horizon ends


def _powers(values: Floats) -> Floats:
    """Taking out the first value keeps a constant exact."""
    powers = (values - values[..., :1]) @ _TO_POWERS
    powers[..., 0] += values[..., 0]
    return np.ascontiguousarray(powers)


def _bound(values: Floats) -> Floats:
    return np.asarray(np.abs(values @ _TO_CHEBYSHEV).sum(axis=-1))


def _alias_table(probabilities: Floats) -> tuple[Floats, Ints]:
    """Walker's method: draw k evenly, and take the first of its two entries with the chance `height[k]`."""
    height, alias = probabilities * probabilities.size, np.arange(probabilities.size)
    short, tall = list(np.flatnonzero(height < 1)), list(np.flatnonzero(height >= 1))
    while short and tall:
        filled = short.pop()
        alias[filled] = tall[-1]
        height[tall[-1]] -= 1 - height[filled]
        if height[tall[-1]] < 1:
            short.append(tall.pop())
    return height, np.column_stack([np.arange(alias.size), alias])


class PathTables:
    def __init__(self, start: Start) -> None:
        self._start, self._process = start, start.process
        self._legs = leg_table(start.process)
        self._edges, self._values = self._cells()
        self._panel = start.process.series.panel((self._edges[1:] + self._edges[:-1]) / 2)
        self.clock = self._clock()
        self.tables = self._tables()
        self.terms = self._terms()

    def _cells(self) -> tuple[Floats, Floats]:
        """The edges, and the values with the axes cell, column, node."""
        process, series = self._process, self._process.series
        time = self._start.time
        # At the horizon, one cell that no path enters keeps the tables' shapes.
        edges = np.append(time, series.edges[series.edges > time] if time < process.horizon else time + 1e-6)
        sizes = np.abs(series.samples).max(axis=1)
        for halving in range(_HALVINGS + 1):
            middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
            panel = series.panel(middle)
            values = series(middle[:, None] + half[:, None] * _NODES, panel[:, None]).swapaxes(1, 2)
            rough = (np.abs(values @ _TO_CHEBYSHEV[:, -1]) > _PRECISION * sizes[panel] + 1e-300).any(axis=1)
            rough |= 2 * half * np.abs(values[:, process.force]).max(axis=(1, 2, 3)) > _CELL_GROWTH
            rates = values[:, np.append(np.unique(process.intensity), process.speed)]
            rough |= (2 * half[:, None] * (_bound(rates) - 1.2 * rates.mean(axis=2)) > _WASTE).any(axis=1)
            if halving == _HALVINGS or not rough.any():
                break
            edges = np.union1d(edges, middle[rough])
        return edges, values

    def _clock(self) -> Clock:
        edges, marks = self._edges, np.union1d(self._edges[:-1], self._start.points())
        even = np.linspace(marks[0], marks[-1], _GUIDES * marks.size)
        guide = np.searchsorted(marks[1:-1], even * (1 - 1e-12))
        scaling = np.column_stack([(edges[1:] + edges[:-1]) / 2, 2 / np.diff(edges)]).ravel()
        cell = np.searchsorted(edges[1:-1], marks[:-1], side="right")
        density = (even.size - 1) / (marks[-1] - marks[0]) if marks.size > 1 else 0.0
        return Clock(marks, cell, date_rows(self._process, marks), guide, marks[0], density, edges, scaling)

    def _tables(self) -> Tables:
        process, values, lengths = self._process, self._values, np.diff(self._edges)
        growth = values[:, process.force] @ _INTEGRALS * (lengths / 2)[:, None, None, None]
        epoch = (np.cumsum(np.abs(growth[..., -1]).max(axis=(1, 2))) // _EPOCH_GROWTH).astype(int)
        discount = np.exp(-growth[..., :-1] - _earlier(growth[..., -1], epoch)[..., None])
        rates = np.zeros(discount.shape)
        for leg in np.flatnonzero(self._legs[:, 1] == RATE):
            rates[:, self._legs[leg, 0]] += values[:, process.mean[leg]]
        paid = (rates * discount) @ _INTEGRALS * (lengths / 2)[:, None, None, None]
        later = _earlier(paid[::-1, ..., -1], epoch[::-1])[::-1] + paid[..., -1]
        factors, payments = _powers(discount), _powers(later[..., None] - paid[..., :-1])

        instant = process.instant[self._panel]
        exits = np.zeros(discount.shape)
        for source, columns in zip(process.source, process.intensity, strict=True):
            exits[:, source] += values[:, columns]
        bounds = np.where(instant, 0.0, _bound(exits))
        hazard = np.insert(np.cumsum(bounds.transpose(1, 2, 0) * lengths, axis=2), 0, 0.0, axis=2)
        speed = values[:, process.speed]
        speed = np.empty(0) if (speed == 1).all() else np.append(0.0, np.cumsum(_bound(speed) * lengths))
        stops = self._stops(epoch[self.clock.cell], instant.max(axis=2)[self.clock.cell])
        marks = np.where(stops, np.arange(1, len(stops) + 1)[:, None], len(stops))
        return Tables(
            _powers(values),
            aligned(np.stack([factors, payments], axis=-1)),
            self._instalments(factors, epoch[self.clock.cell], stops).ravel(),
            np.ascontiguousarray(np.minimum.accumulate(marks[::-1])[::-1]),
            bounds,
            np.ascontiguousarray(hazard),
            instant,
            speed,
            process.states * process.phases,
            *self._phase_tables(),
        )

    def _stops(self, epoch: Ints, instant: Bools) -> Bools:
        """For each span and state, whether a path must stop at the span's end."""
        process, date = self._process, self.clock.date[1:]
        stops = np.roll(instant, -1, axis=0) | (np.diff(epoch, append=-1) != 0)[:, None]
        stops[date >= 0] |= process.forget[date[date >= 0]] != np.arange(process.states)
        dated = process.dated[date[date >= 0]]
        for leg in np.flatnonzero(self._legs[:, 1] >= ARREARS):
            random = (dated[:, process.chance[leg]] < 1) | (self._legs[leg, 2] != FIXED)
            stops[date >= 0, self._legs[leg, 0]] |= (random & (dated[:, process.mean[leg]] != 0)).any(axis=1)
        return stops

    def _instalments(self, discount: Floats, epoch: Ints, stops: Bools) -> Floats:
        process, clock = self._process, self.clock
        spans = np.flatnonzero(clock.date[1:] >= 0)
        paid = np.zeros((clock.cell.size, process.states, process.phases))
        for leg in np.flatnonzero(self._legs[:, 1] >= ARREARS):
            state, cell = self._legs[leg, 0], clock.cell[spans]
            x = ((clock.marks[spans + 1] - clock.scaling[2 * cell]) * clock.scaling[2 * cell + 1])[:, None]
            factor = polynomial.polyval(x, discount[cell, state].transpose(2, 0, 1), tensor=False)
            amounts = process.dated[clock.date[spans + 1, None], process.mean[leg]]
            paid[spans, state] += amounts * factor * ~stops[spans, state, None]
        return np.ascontiguousarray(_earlier(paid[::-1], epoch[::-1])[::-1] + paid)

    def _phase_tables(self) -> tuple[Floats, Ints, Floats]:
        generator = self._process.generator
        jumps = generator - np.diag(np.diag(generator))
        totals = jumps.sum(axis=1)
        rows = [_alias_table(row / (total or 1.0)) for row, total in zip(jumps, totals, strict=True)]
        leaving = np.divide(1.0, totals, out=np.full(totals.size, np.inf), where=totals > 0)
        first = np.cumsum(self._start.phases)
        heights, entries = (np.array(part) for part in zip(*rows, strict=True))
        thresholds = (entries[..., 0] << ALIAS_BITS) + np.rint(heights * 2**ALIAS_BITS).astype(np.int64)
        return leaving, np.dstack([thresholds, entries]).ravel(), first / first[-1]

    def _terms(self) -> Terms:
        process, states = self._process, np.arange(self._process.states + 1)
        by_phase = np.zeros(process.states, dtype=bool)
        by_phase[process.source[(process.intensity != process.intensity[:, :1]).any(axis=1)]] = True
        return Terms(
            process.live | process.live[process.forget].any(axis=0),
            by_phase,
            np.searchsorted(process.source, states),
            process.target,
            process.intensity,
            process.first_leg,
            np.searchsorted(self._legs[:, 0], states),
            self._legs,
            process.mean,
            process.chance,
            process.shape,
            process.speed,
            process.dated,
            process.forget,
            _FORGOTTEN if process.perpetual else 0.0,
        )


def _earlier(values: Floats, group: Ints) -> Floats:
    """Along the first axis, the sum of the earlier values of the same group."""
    sums = np.zeros(values.shape)
    for part in np.split(np.arange(group.size), np.flatnonzero(np.diff(group)) + 1):
        sums[part[1:]] = np.cumsum(values[part[:-1]], axis=0)
    return sums
