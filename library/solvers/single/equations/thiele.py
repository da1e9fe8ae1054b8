"""Thiele's equation for the reserves V, with b_j the rate of payment and b_jk the expected lump sum on a jump:

    -dV_j/dt = -r_j V_j + b_j + sum over k of mu_jk (b_jk + f_jk V_k - V_j),

where f_jk is the jump's factor. On a date, V_j rises by the expected sum that is paid then, or by the sum over k with
shares for mu. The reserve of present value v is in the slot 1 + v.
"""

from __future__ import annotations

from ....numerics.arrays import Floats
from ....numerics.compiling import inner
from ....rules.timing import RATE
from .kolmogorov import backward_slope
from .lump_sums import expected
from .system import Graph, Legs, Now


@inner
def thiele_slope(graph: Graph, legs: Legs, now: Now, y: Floats, f: Floats) -> None:
    backward_slope(graph, now, y, f)
    add_payments_in_states(legs, now.values, RATE, f)
    for edge in range(graph.source.size):
        for leg in range(legs.on_edge[edge, 0], legs.on_edge[edge, 1]):
            for phase in range(y.shape[1]):
                paid = now.intensity[edge, phase] * expected(legs, now.values, leg, phase)
                _add(legs, leg, paid, f, graph.source[edge], phase)


@inner
def add_payments_in_states(legs: Legs, values: Floats, timing: int, total: Floats) -> None:
    """Add the expected payments of this timing to a slope or, on a date, to the reserves."""
    states, phases, _ = total.shape
    for state in range(states):
        for leg in range(legs.in_state[state, timing, 0], legs.in_state[state, timing, 1]):
            for phase in range(phases):
                _add(legs, leg, expected(legs, values, leg, phase), total, state, phase)


@inner
def add_sums_on_dated_jumps(graph: Graph, legs: Legs, values: Floats, timing: int, y: Floats) -> None:
    for edge in range(len(graph.dated)):
        if graph.dated[edge, 2] == timing:
            jump = graph.source.size + edge
            for leg in range(legs.on_edge[jump, 0], legs.on_edge[jump, 1]):
                for phase in range(y.shape[1]):
                    paid = values[graph.share[edge, phase]] * expected(legs, values, leg, phase)
                    _add(legs, leg, paid, y, graph.dated[edge, 0], phase)


@inner
def _add(legs: Legs, leg: int, paid: float, total: Floats, state: int, phase: int) -> None:
    for v in range(legs.counted.size):
        total[state, phase, 1 + v] += paid * legs.weight[leg, v] * legs.counted[v]
