"""Cuts the time that is left into cells, in each of which a short polynomial gives every formula to ten digits.

A function on a cell is held as its values at the cell's nodes, on the last axis.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from ...numerics.arrays import Floats
from ...numerics.piecewise import Piecewise
from ..single.process import NumericProcess

_TERMS = 8
_NODES = chebyshev.chebpts1(_TERMS)
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, _TERMS - 1)).T
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1)).T
_TO_INTEGRALS = chebyshev.chebval(np.append(_NODES, 1.0), chebyshev.chebint(_TO_CHEBYSHEV.T, lbnd=-1))

_PRECISION = 1e-10  # of a formula, as a share of its size
_UNDERFLOW = 1e-300
_MOST_GROWTH = 0.5  # the integral of a force over a cell
# Thinning may reject this share of an intensity, and this many more candidates in a cell.
_WASTED_SHARE, _WASTED_CANDIDATES = 0.2, 0.05
_MOST_HALVINGS = 12
_SPARE_CELL = 1e-6  # in years


def cut_into_cells(process: NumericProcess, start: float) -> tuple[Floats, Floats]:
    """The cells' edges, and the process's formulas with the axes cell, column, node."""
    series = process.series
    if start < process.horizon:
        edges = np.append(start, series.edges[series.edges > start])
    else:  # a life that starts at the horizon needs a cell to stand in
        edges = np.array([start, start + _SPARE_CELL])
    values = _sample(series, edges)
    for _ in range(_MOST_HALVINGS):
        middles = (edges[1:] + edges[:-1])[_are_too_long(process, edges, values)] / 2
        if not middles.size:
            break
        edges = np.union1d(edges, middles)
        values = _sample(series, edges)
    return edges, values


def as_powers(values: Floats) -> Floats:
    """The polynomials' coefficients. Taking out the first value keeps a constant exact."""
    powers = (values - values[..., :1]) @ _TO_POWERS
    powers[..., 0] += values[..., 0]
    return np.ascontiguousarray(powers)


def upper_bound(values: Floats) -> Floats:
    """Over the whole cell, since no Chebyshev polynomial exceeds 1."""
    return np.asarray(np.abs(values @ _TO_CHEBYSHEV).sum(axis=-1))


def integrate(values: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    """From the beginning of each cell to each of its nodes, and to its end. The last axis but one is the cell."""
    integrals = values @ _TO_INTEGRALS * lengths[:, None] / 2
    return integrals[..., :-1], integrals[..., -1]


def _sample(series: Piecewise, edges: Floats) -> Floats:
    """Nodes are measured from their panel's edge: beside a pole, times as such are too coarse to tell them apart."""
    panel = series.panel(edges[:-1])
    offsets = (edges[:-1] - series.edges[panel])[:, None] + np.diff(edges)[:, None] * (1 + _NODES) / 2
    x = 2 * offsets / np.diff(series.edges).clip(_UNDERFLOW)[panel, None] - 1
    terms = chebyshev.chebvander(x.clip(-1.0, 1.0), series.coefficients.shape[1] - 1)
    return np.asarray((terms @ series.coefficients[panel]).swapaxes(1, 2))


def _are_too_long(process: NumericProcess, edges: Floats, values: Floats) -> np.ndarray:
    lengths = np.diff(edges)
    sizes = np.abs(process.series.samples).max(axis=1)[process.series.panel(edges[:-1])]
    last_terms = np.abs(values @ _TO_CHEBYSHEV[:, -1])
    rough = (last_terms > _PRECISION * sizes + _UNDERFLOW).any(axis=1)
    growing = lengths * np.abs(values[:, process.force]).max(axis=(1, 2, 3)) > _MOST_GROWTH
    intensities = values[:, np.append(np.unique(process.intensity), process.speed)]
    excess = upper_bound(intensities) - (1 + _WASTED_SHARE) * intensities.mean(axis=2)
    wasteful = (lengths[:, None] * excess > _WASTED_CANDIDATES).any(axis=1)
    return np.asarray(rough | growing | wasteful)
