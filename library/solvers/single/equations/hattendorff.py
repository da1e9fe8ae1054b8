"""Hattendorff's equation for the variance, with R_jk = X_jk + V_k - V_j the sum at risk of a jump that pays X_jk:

    -dVar_j/dt = -2 r_j Var_j + sum over k of mu_jk (E[R_jk^2] + Var_k - Var_j).

On a date, Var_j rises by the variance of the sum that is paid then. The equation is linear in its sources, so each
has a slot of its own, after that of the reserve: `slots` has that of each edge, then of interest, then of the dates.
"""

from __future__ import annotations

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import inner
from .lump_sums import expected, moment_growth
from .system import Graph, Legs, Now

_RESERVE = 1
_INTEREST, _DATES = -2, -1


@inner
def add_variance_of_jumps(graph: Graph, legs: Legs, now: Now, slots: Ints, y: Floats, f: Floats) -> None:
    """The terms mu_jk E[R_jk^2]. The others are those of Thiele's slope."""
    states, phases, _ = y.shape
    speed = now.values[graph.speed]
    for edge in range(graph.source.size):
        source, target = graph.source[edge], graph.target[edge]
        for phase in range(phases):
            at_risk, variance = y[target, phase, _RESERVE] - y[source, phase, _RESERVE], 0.0
            for leg in range(legs.on_edge[edge, 0], legs.on_edge[edge, 1]):
                at_risk += legs.weight[leg, 0] * expected(legs, now.values, leg, phase)
                variance += _variance(legs, now.values, leg, phase)
            f[source, phase, slots[edge]] += now.intensity[edge, phase] * (at_risk**2 + variance)
    for state in range(states):
        for phase in range(phases):
            for other in range(phases):
                at_risk = y[state, other, _RESERVE] - y[state, phase, _RESERVE]
                intensity = speed * graph.generator[phase, other]
                f[state, phase, slots[_INTEREST]] += intensity * at_risk**2


@inner
def add_variance_of_date(legs: Legs, values: Floats, timing: int, slots: Ints, y: Floats) -> None:
    states, phases, _ = y.shape
    for state in range(states):
        for leg in range(legs.in_state[state, timing, 0], legs.in_state[state, timing, 1]):
            for phase in range(phases):
                y[state, phase, slots[_DATES]] += _variance(legs, values, leg, phase)


@inner
def _variance(legs: Legs, values: Floats, leg: int, phase: int) -> float:
    mean, chance = legs.weight[leg, 0] * values[legs.mean[leg, phase]], values[legs.chance[leg, phase]]
    if mean == 0.0 or chance == 0.0:
        return 0.0
    growth = moment_growth(legs.family[leg], values[legs.shape[leg, phase]], 1)
    return float(chance * mean**2 * (growth - chance))
