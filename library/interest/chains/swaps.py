"""Swap rates under a chain (Ahmad and Bladt, example 3.1, corrected): `(1 - B(t, T)) / annuity`."""

from __future__ import annotations

import math

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.tolerances import SAME_TIME
from .dynamics import Dynamics

# A continuous annuity is integrated on pieces that shrink toward the start, where fast phases are felt.
_FIRST_EDGES = 2.0 ** np.arange(-16, 0)
_LONGEST_PIECE = 0.5
_NODES_A_PIECE = 8


def swap_rate(dynamics: Dynamics, start: float, end: float, phase: int | None, frequency: int | None) -> float:
    """The fixed rate from `start` to `end`, in `phase` (from 0) if given, paid continuously or at a `frequency`."""
    if end == start:
        return float(dynamics.forward_rate(np.asarray(float(start)), start, phase))
    if frequency is None:
        times, weights = _continuous_leg(start, end, dynamics.knots)
    else:
        times, weights = periodic_leg(start, end, frequency)
    logs = dynamics.log_price(np.append(times, end), start, phase)
    return float(-np.expm1(logs[-1]) / (weights @ np.exp(logs[:-1])))


def periodic_leg(start: float, end: float, frequency: int) -> tuple[Floats, Floats]:
    """The dates in arrears from `start` to `end` at a `frequency`, and their periods. The first may be short."""
    periods = max(1, math.ceil((end - start) * frequency - SAME_TIME))
    times = end - np.arange(periods)[::-1] / frequency
    return times, np.diff(times, prepend=start)


def _continuous_leg(start: float, end: float, knots: Floats) -> tuple[Floats, Floats]:
    """The nodes and the weights of Gauss-Legendre quadrature between the knots."""
    edges = np.concatenate([start + _FIRST_EDGES, np.arange(start, end, _LONGEST_PIECE), knots, [end]])
    edges = np.unique(np.clip(edges, start, end))
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_A_PIECE)
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (nodes + 1)).ravel(), (halves * weights).ravel()
