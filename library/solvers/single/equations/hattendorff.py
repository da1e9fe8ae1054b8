"""Hattendorff's equation for the variance, with R_jk = X_jk + f_jk V_k - V_j the sum at risk of a jump that pays X_jk
and has the factor f_jk:

    -dVar_j/dt = -2 r_j Var_j + sum over k of mu_jk (E[R_jk^2] + f_jk^2 Var_k - Var_j).

On a date, Var_j rises by the variance of the sum that is paid then. The equation is linear in its sources, so each
has a slot of its own, after those of the reserves: `slots` has that of each jump, then of interest, then of the dates.

With two present values it is their covariance, and each square is the product of the first's term and the last's.
"""

from __future__ import annotations

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import inner
from .factors import multiplier
from .kolmogorov import staying
from .lump_sums import expected, moment_growth
from .system import Graph, Legs, Now

_INTEREST, _DATES = -2, -1


@inner
def add_variance_of_jumps(graph: Graph, legs: Legs, now: Now, slots: Ints, y: Floats, f: Floats) -> None:
    """The terms mu_jk E[R_jk^2]. The others are those of Thiele's slope."""
    states, phases, _ = y.shape
    speed = now.values[graph.speed]
    for edge in range(graph.source.size):
        source, target = graph.source[edge], graph.target[edge]
        for phase in range(phases):
            square = _mean_square(graph, legs, now.values, edge, y, source, y, target, phase)
            f[source, phase, slots[edge]] += now.intensity[edge, phase] * square
    for state in range(states):
        for phase in range(phases):
            for other in range(phases):
                square = _squared_change(legs, y, phase, y, other, state)
                f[state, phase, slots[_INTEREST]] += speed * graph.generator[phase, other] * square


@inner
def add_variance_of_dated_jumps(
    graph: Graph, legs: Legs, values: Floats, timing: int, slots: Ints, later: Floats, y: Floats
) -> None:
    """Add the terms p_jk E[R_jk^2] to Thiele's step, which began with `later`.

    V_j is the reserve before the jump. The term of those who stay goes to the jumps in proportion to their shares.
    """
    for edge in range(len(graph.dated)):
        source, target, jump = graph.dated[edge, 0], graph.dated[edge, 1], graph.source.size + edge
        for phase in range(y.shape[1]):
            share = values[graph.share[edge, phase]]
            if graph.dated[edge, 2] == timing and share != 0.0:
                square = _mean_square(graph, legs, values, jump, y, source, later, target, phase)
                stay = staying(graph, values, timing, source, phase)
                if stay < 1.0:
                    square += stay / (1.0 - stay) * _squared_change(legs, y, phase, later, phase, source)
                y[source, phase, slots[jump]] += share * square


@inner
def add_variance_of_date(legs: Legs, values: Floats, timing: int, slots: Ints, y: Floats) -> None:
    states, phases, _ = y.shape
    for state in range(states):
        for leg in range(legs.in_state[state, timing, 0], legs.in_state[state, timing, 1]):
            for phase in range(phases):
                y[state, phase, slots[_DATES]] += _variance(legs, values, leg, phase)


@inner
def _mean_square(
    graph: Graph, legs: Legs, values: Floats, jump: int, y: Floats, source: int, later: Floats, target: int, phase: int
) -> float:
    """E[R_jk^2], with V_j in `y` and V_k in `later`."""
    slot = legs.counted.size
    first = multiplier(graph, values, jump, phase, 1) * later[target, phase, 1] - y[source, phase, 1]
    last = multiplier(graph, values, jump, phase, slot) * later[target, phase, slot] - y[source, phase, slot]
    variance = 0.0
    for leg in range(legs.on_edge[jump, 0], legs.on_edge[jump, 1]):
        paid = expected(legs, values, leg, phase)
        first += legs.weight[leg, 0] * paid
        last += legs.weight[leg, -1] * paid
        variance += _variance(legs, values, leg, phase)
    return float(first * last + variance)


@inner
def _squared_change(legs: Legs, y: Floats, phase: int, later: Floats, later_phase: int, state: int) -> float:
    """Of a state's reserve."""
    slot = legs.counted.size
    first = later[state, later_phase, 1] - y[state, phase, 1]
    return float(first * (later[state, later_phase, slot] - y[state, phase, slot]))


@inner
def _variance(legs: Legs, values: Floats, leg: int, phase: int) -> float:
    mean, chance = values[legs.mean[leg, phase]], values[legs.chance[leg, phase]]
    square = (legs.weight[leg, 0] * mean) * (legs.weight[leg, -1] * mean)
    if square == 0.0 or chance == 0.0:
        return 0.0
    growth = moment_growth(legs.family[leg], values[legs.shape[leg, phase]], 1)
    return float(chance * square * (growth - chance))
