"""The moments of U - V, which do not cancel as the raw ones do where the reserve V is large beside the spread.

U - V is the present value of another stream of payments: each jump, also of the phase, pays its sum at risk
R_jk = X_jk + V_k - V_j, and the rate is -d_j, where d_j is the sum over k of mu_jk E[R_jk]. So its series c solves

    -dc_j/dt = -|m| r_j c_j - (theta . d_j) c_j + sum over k of mu_jk (G_jk c_k - c_j),   G_jk the series of R_jk.

The second order is Hattendorff's equation. The first order of c is nil, so those slots of `y` hold V instead.
A jump's factor multiplies V_k, and the values behind c_k.

Where the shares p_jk leave on a date, c_j becomes the sum over k of p_jk G_jk c_k. This sum has those who stay too, and
its sums at risk are measured from V_j before the jump.
"""

from __future__ import annotations

from ....numerics.arrays import Floats
from ....numerics.compiling import inner
from .factors import after_jump
from .kolmogorov import staying
from .lump_sums import GAIN, LATER, LUMP, expected, exponential, gain, lump_series
from .system import Graph, Legs, Now, Series


@inner
def add_central_terms(graph: Graph, legs: Legs, now: Now, series: Series, y: Floats, f: Floats) -> None:
    """The terms mu_jk (G_jk - 1) c_k and -(theta . d_j) c_j. The others are those of Thiele's slope."""
    states, phases, _ = y.shape
    speed = now.values[graph.speed]
    for edge in range(graph.source.size):
        source, target = graph.source[edge], graph.target[edge]
        for phase in range(phases):
            if now.intensity[edge, phase] != 0.0:
                _gain_by_jump(graph, legs, now.values, series, edge, y, source, y, target, phase)
                _add_jump(series, now.intensity[edge, phase], f, source, phase)
    for state in range(states):
        if not graph.live[state]:
            continue
        for phase in range(phases):
            for other in range(phases):
                intensity = speed * graph.generator[phase, other]
                if intensity > 0.0:
                    for v in range(legs.counted.size):
                        series.rows[LUMP, 1 + v] = y[state, other, 1 + v] - y[state, phase, 1 + v]
                    exponential(series, LUMP)
                    _gain_in(series, y, state, other)
                    _add_jump(series, intensity, f, state, phase)
            _take_drift(series, y, f, state, phase)


@inner
def central_moments_on_date(legs: Legs, values: Floats, series: Series, timing: int, y: Floats) -> None:
    """Multiply c by the series of the sum that is paid, less its mean. The mean is for Thiele's equation to add."""
    states, phases, slots = y.shape
    for state in range(states):
        first, last = legs.in_state[state, timing, 0], legs.in_state[state, timing, 1]
        if first == last:
            continue
        for phase in range(phases):
            for v in range(legs.counted.size):
                series.rows[LUMP, 1 + v] = 0.0
                for leg in range(first, last):
                    series.rows[LUMP, 1 + v] -= (
                        expected(legs, values, leg, phase) * legs.weight[leg, v] * legs.counted[v]
                    )
            lump_series(legs, values, series, first, last, phase)
            _gain_in(series, y, state, phase)
            for slot in range(1 + legs.counted.size, slots):
                y[state, phase, slot] += series.rows[GAIN, slot]


@inner
def central_moments_of_dated_jumps(
    graph: Graph, legs: Legs, values: Floats, series: Series, timing: int, later: Floats, y: Floats
) -> None:
    """Add the terms p_jk (G_jk - 1) c_k to Thiele's step, which began with `later`."""
    states, phases, slots = y.shape
    for phase in range(phases):
        for edge in range(len(graph.dated)):
            source, target, share = graph.dated[edge, 0], graph.dated[edge, 1], values[graph.share[edge, phase]]
            if graph.dated[edge, 2] == timing and share != 0.0:
                _gain_by_jump(graph, legs, values, series, graph.source.size + edge, y, source, later, target, phase)
                for slot in range(1 + legs.counted.size, slots):
                    y[source, phase, slot] += share * series.rows[GAIN, slot]
        for state in range(states):
            share = staying(graph, values, timing, state, phase)
            if 0.0 < share < 1.0:
                for v in range(legs.counted.size):
                    series.rows[LUMP, 1 + v] = later[state, phase, 1 + v] - y[state, phase, 1 + v]
                exponential(series, LUMP)
                _gain_in(series, later, state, phase)
                for slot in range(1 + legs.counted.size, slots):
                    y[state, phase, slot] += share * series.rows[GAIN, slot]


@inner
def _gain_by_jump(
    graph: Graph, legs: Legs, values: Floats, series: Series, jump: int, y: Floats, source: int, later: Floats,
    target: int, phase: int,
) -> None:  # fmt: skip
    """Set LUMP to G_jk and GAIN to (G_jk - 1) c_k. V_j is in `y`, and the target's figures are in `later`."""
    rows = series.rows
    after_jump(graph, values, jump, later, target, phase, rows[LATER])
    for slot in range(1, 1 + legs.counted.size):
        rows[LUMP, slot] = rows[LATER, slot] - y[source, phase, slot]
        rows[LATER, slot] = 0.0
    lump_series(legs, values, series, legs.on_edge[jump, 0], legs.on_edge[jump, 1], phase)
    gain(series, LUMP, LATER)


@inner
def _gain_in(series: Series, y: Floats, state: int, phase: int) -> None:
    """Set GAIN to (LUMP - 1) c, with the c of this state and phase."""
    for slot in range(y.shape[2]):
        series.rows[LATER, slot] = 0.0 if series.indices.degree[slot] == 1 else y[state, phase, slot]
    gain(series, LUMP, LATER)


@inner
def _add_jump(series: Series, intensity: float, f: Floats, state: int, phase: int) -> None:
    variables = series.drift.shape[2]
    for v in range(variables):
        series.drift[state, phase, v] += intensity * series.rows[LUMP, 1 + v]
    for slot in range(1 + variables, f.shape[2]):
        f[state, phase, slot] += intensity * series.rows[GAIN, slot]


@inner
def _take_drift(series: Series, y: Floats, f: Floats, state: int, phase: int) -> None:
    """Subtract (theta . d) c, and clear d for the next stage."""
    lowered, variables = series.indices.lowered, series.drift.shape[2]
    for row in range(variables, len(lowered)):
        slot, v, below = lowered[row, 0], lowered[row, 1], lowered[row, 2]
        if below > variables:
            f[state, phase, slot] -= series.drift[state, phase, v] * y[state, phase, below]
    for v in range(variables):
        series.drift[state, phase, v] = 0.0
