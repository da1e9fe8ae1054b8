"""Functions of time as Chebyshev series on panels, fitted adaptively to near machine precision."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from .arrays import Bools, Floats, Ints

TERMS = 16
NODES: Floats = chebyshev.chebpts1(TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, TERMS - 1))
# Two more points, just inside the ends, show a jump that lies beyond the outer nodes.
_PROBES = np.array([-1 + 1e-9, 1 - 1e-9])
_AT_PROBES = chebyshev.chebvander(_PROBES, TERMS - 1)
_POINTS = np.concatenate([NODES, _PROBES])
_PRECISION = 1e-12
_NOISE = 1e-9
_MOST_SPLITS = 50_000


@dataclass(frozen=True)
class Piecewise:
    """Several functions, the *columns*, on shared panels. `coefficients` has the axes panel, term, column."""

    edges: Floats
    coefficients: Floats

    def panel(self, t: Floats) -> Ints:
        """The panel that begins at or holds each time."""
        return np.searchsorted(self.edges[1:-1], t, side="right")

    def __call__(self, t: Floats, panel: Ints | None = None) -> Floats:
        """All columns at the times `t`, on a new last axis. Give `panel` to choose a side at an edge."""
        panel = self.panel(t) if panel is None else panel
        return _sum_series(self.coefficients, panel, self._local(t, panel))

    def integral(self, start: Floats, end: Floats) -> Floats:
        """Each column's integral over intervals that each lie within one panel."""
        panel = self.panel((start + end) / 2)
        nodes, weights = np.polynomial.legendre.leggauss(TERMS // 2)
        half = (end - start) / 2
        total = sum(w * self(start + half * (1 + x), panel) for x, w in zip(nodes, weights, strict=True))
        return np.asarray(total * half[..., None])

    @cached_property
    def samples(self) -> Floats:
        """The values at each panel's nodes, with the axes panel, node, column."""
        return chebyshev.chebvander(NODES, TERMS - 1) @ self.coefficients

    def _local(self, t: Floats, panel: Ints) -> Floats:
        start, end = self.edges[panel], self.edges[panel + 1]
        return np.clip((2 * t - start - end) / np.maximum(end - start, 1e-300), -1.0, 1.0)


def _sum_series(coefficients: Floats, panel: Ints, x: Floats) -> Floats:
    x = x[..., None]
    current = later = np.zeros(())
    for term in range(TERMS - 1, 0, -1):
        current, later = coefficients[panel, term] + 2 * x * current - later, current
    return np.asarray(coefficients[panel, 0] + x * current - later)


def series_through(values: Floats) -> Floats:
    """The coefficients from the values at the `NODES`, which have the axes panel, node, column."""
    # Taking out the first value keeps a constant exact.
    series = _TO_SERIES @ (values - values[:, :1])
    series[:, 0] += values[:, 0]
    return np.asarray(series)


def node_times(edges: Floats) -> Floats:
    """The axes are panel, node."""
    return np.asarray((edges[1:, None] + edges[:-1, None]) / 2 + np.diff(edges)[:, None] / 2 * NODES)


@dataclass(frozen=True)
class Fit:
    """`missing` marks the panels in which a column was nan; that column is zero there.

    `unresolved` is the share of each column's yearly size that the fit may have lost in each panel, as at a pole.
    """

    series: Piecewise
    missing: Bools
    unresolved: Floats


def fit_piecewise(function: Callable[[Floats, Floats], Floats], edges: Floats) -> Fit:
    """Halve the panels between `edges` until `function` is a polynomial on each.

    `function(t, middle)` gets times with the axes panel, node and each panel's middle, and adds an axis of columns.
    """
    start, end = edges[:-1], edges[1:]
    size: Floats | None = None
    finished: list[tuple[np.ndarray, ...]] = []
    splits = 0
    while start.size:
        middle, width = (start + end) / 2, end - start
        t = middle[:, None] + width[:, None] / 2 * _POINTS
        values = function(t, middle[:, None])
        missing = np.asarray(np.isnan(values[:, :TERMS]).any(axis=1))
        if missing.any():
            values = np.where(missing[:, None], 0.0, values)
        inner = values[:, :TERMS]
        series = series_through(inner)
        magnitudes = np.sort(np.abs(inner), axis=1)
        largest, typical = magnitudes[:, -1], magnitudes[:, TERMS // 2]
        if size is None:
            size = np.where(typical > 0, typical, largest) + 1e-300
        overshoot = np.nan_to_num(np.abs(values[:, TERMS:] - _AT_PROBES @ series), posinf=0.0).max(axis=1)
        error = np.maximum(np.abs(series[:, -2:]).max(axis=1), overshoot / 100)
        size = np.where(size > 1e-300, size, largest + 1e-300)
        # A clock's own rounding error makes a steep function noisy, and halving does not help that.
        noise = np.minimum(_PRECISION * np.abs(series[:, 1]) / np.maximum(width[:, None], 1e-300), 1e-3 * typical)
        # Nor does it help where a formula cancels, as 1 - exp(-x) does; the terms then stop falling at a low level.
        level = np.abs(series[:, TERMS // 2 :]).reshape(start.size, 2, TERMS // 4, -1).max(axis=2)
        noise += np.where(level[:, 0] < 8 * level[:, 1], _NOISE * largest, 0.0)
        lost = np.where(error <= _PRECISION * largest + noise, 0.0, error * width[:, None] / size)
        rough = lost.max(axis=1) > _PRECISION / 10
        split = rough & (width > 1e-11 * np.maximum(end, 1e-20)) & (splits < _MOST_SPLITS)
        series[rough, 1:] = 0.0
        finished.append((start[~split], series[~split], missing[~split], lost[~split]))
        splits += int(split.sum())
        start, end = np.concatenate([start[split], middle[split]]), np.concatenate([middle[split], end[split]])
        size = np.concatenate([size[split], size[split]])
    start, series, missing, lost = (np.concatenate(parts) for parts in zip(*finished, strict=True))
    order = np.argsort(start)
    return Fit(Piecewise(np.append(start[order], edges[-1]), series[order]), missing[order], lost[order])
