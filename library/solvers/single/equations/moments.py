"""The equation of the moments (Ahmad and Bladt, Theorem 5.7), as a generating series y_j = E[exp(theta . U) | in j].

Slot m holds E[U^m] / m!. With G_jk the series of the lump sum on a jump,

    -dy_j/dt = -|m| r_j y_j + (theta . b_j) y_j + sum over k of mu_jk (G_jk y_k - y_j).

On a date, y_j is multiplied by the series of the sum that is paid then; or it rises by the sum over k, with shares
for mu. After a jump with a factor, y_k is that of the scaled values.
"""

from __future__ import annotations

from ....numerics.arrays import Floats
from ....numerics.compiling import inner
from ....rules.timing import RATE
from .factors import after_jump
from .kolmogorov import backward_slope
from .lump_sums import GAIN, LATER, LUMP, gain, lump_series
from .system import Graph, Legs, Now, Series


@inner
def moments_slope(graph: Graph, legs: Legs, now: Now, series: Series, y: Floats, f: Floats) -> None:
    states, phases, slots = y.shape
    lowered = series.indices.lowered
    backward_slope(graph, now, y, f)
    for state in range(states):
        for leg in range(legs.in_state[state, RATE, 0], legs.in_state[state, RATE, 1]):
            for phase in range(phases):
                rate = now.values[legs.mean[leg, phase]]
                if rate == 0.0:
                    continue
                for row in range(len(lowered)):
                    slot, v, below = lowered[row, 0], lowered[row, 1], lowered[row, 2]
                    f[state, phase, slot] += rate * legs.weight[leg, v] * legs.counted[v] * y[state, phase, below]
    for edge in range(graph.source.size):
        first, last = legs.on_edge[edge, 0], legs.on_edge[edge, 1]
        for phase in range(phases):
            if first < last and now.intensity[edge, phase] != 0.0:
                after_jump(graph, now.values, edge, y, graph.target[edge], phase, series.rows[LATER])
                _gain_from_lump(legs, now.values, series, first, last, phase)
                for slot in range(1, slots):
                    f[graph.source[edge], phase, slot] += now.intensity[edge, phase] * series.rows[GAIN, slot]


@inner
def moments_on_date(legs: Legs, values: Floats, series: Series, timing: int, y: Floats) -> None:
    states, phases, slots = y.shape
    for state in range(states):
        first, last = legs.in_state[state, timing, 0], legs.in_state[state, timing, 1]
        if first == last:
            continue
        for phase in range(phases):
            for slot in range(slots):
                series.rows[LATER, slot] = y[state, phase, slot]
            _gain_from_lump(legs, values, series, first, last, phase)
            for slot in range(1, slots):
                y[state, phase, slot] += series.rows[GAIN, slot]


@inner
def moments_of_dated_jumps(
    graph: Graph, legs: Legs, values: Floats, series: Series, timing: int, later: Floats, y: Floats
) -> None:
    """Add the terms p_jk (G_jk - 1) y_k to Kolmogorov's step, which began with `later`."""
    for edge in range(len(graph.dated)):
        jump = graph.source.size + edge
        for phase in range(y.shape[1]):
            share = values[graph.share[edge, phase]]
            if graph.dated[edge, 2] == timing and share != 0.0:
                after_jump(graph, values, jump, later, graph.dated[edge, 1], phase, series.rows[LATER])
                _gain_from_lump(legs, values, series, legs.on_edge[jump, 0], legs.on_edge[jump, 1], phase)
                for slot in range(1, y.shape[2]):
                    y[graph.dated[edge, 0], phase, slot] += share * series.rows[GAIN, slot]


@inner
def _gain_from_lump(legs: Legs, values: Floats, series: Series, first: int, last: int, phase: int) -> None:
    """Set GAIN to (G - 1) LATER, for these legs."""
    for slot in range(series.rows.shape[1]):
        series.rows[LUMP, slot] = 0.0
    lump_series(legs, values, series, first, last, phase)
    gain(series, LUMP, LATER)
