"""A distribution as a block of results.json, with the points for its charts."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...strict_json import strict
from .estimate import Estimate

_ATOMS_LISTED = 200
_STEPS_DRAWN = 60
_BARS = 200  # of the density
_MARGIN = 0.02  # of a chart's width, on each side
# The curves have a point at each of these levels. They crowd in the upper tail, which has a chart of its own.
_LEVELS_DRAWN = np.concatenate([[5e-4], np.linspace(0.01, 0.99, 99), 1 - np.geomspace(1e-4, 0.05, 40)])


def results_block(estimate: Estimate) -> dict[str, Any]:
    quantiles, shortfalls = estimate.law.figures(estimate.levels)
    values, probabilities = estimate.law.atom_table()
    mean, variance = estimate.law.mean_and_variance()
    error = estimate.errors.max(initial=0.0)
    block = {
        "levels": estimate.levels,
        "quantiles": quantiles,
        "expected_shortfall": shortfalls,
        "quantile_errors": estimate.errors[0],
        "expected_shortfall_errors": estimate.errors[1],
        "error_kind": estimate.error_kind,
        "error_estimate": error,
        "relative_error": error / estimate.std if estimate.std else 0.0,
        "atoms": [
            {"value": values[i], "probability": probabilities[i]} for i in _likeliest(probabilities, _ATOMS_LISTED)
        ],
        "atom_probability": min(probabilities.sum(), 1.0),
        "mean": mean,
        "variance": variance,
        "reliable": estimate.reliable,
        "warnings": list(estimate.warnings),
        **estimate.details,
        "plot": _plot(estimate),
    }
    return dict(strict(block))


def _plot(estimate: Estimate) -> dict[str, Floats]:
    law = estimate.law
    marks = law.ppf(np.concatenate([_LEVELS_DRAWN, estimate.levels]))
    margin = _MARGIN * (np.ptp(marks) or estimate.std or abs(marks[0]) or 1.0)
    edges = np.linspace(marks.min() - margin, marks.max() + margin, _BARS + 1)
    values, probabilities = law.atom_table()
    steps = values[_likeliest(probabilities, _STEPS_DRAWN)]
    steps = steps[(steps > edges[0]) & (steps < edges[-1])]
    # An atom's value comes twice: for the foot of its step, and for the top.
    x = np.sort(np.concatenate([np.unique(np.concatenate([edges, marks, steps])), steps]))
    is_foot = np.diff(x, append=np.inf) == 0
    read_at = np.where(is_foot, np.nextafter(x, -np.inf), x)
    return {
        "x": x,
        "cdf": law.cdf(read_at),
        "sf": law.sf(read_at),
        "density_x": (edges[1:] + edges[:-1]) / 2,
        "density": np.diff(law.spread_below(edges)) / np.diff(edges),
    }


def _likeliest(probabilities: Floats, count: int) -> Ints:
    return np.sort(np.argsort(-probabilities, kind="stable")[:count])
