"""Kolmogorov's equations, with discounting. The jumps j -> k are those of the life and those of the interest phase.

Forward, for p_j = E[discount^n; in j at t]:      dp_j/dt = -n r_j p_j + sum over k of (p_k mu_kj - p_j mu_jk).
Backward, for y_j = E[discount^n Y | in j at t]:  -dy_j/dt = -n r_j y_j + sum over k of mu_jk (y_k - y_j).

A jump's factor multiplies what arrives by it. On a date, the same sums with shares for mu are the change in p or y.

Every other equation is the backward one with payments added.
"""

from __future__ import annotations

from ....numerics.arrays import Floats, Ints
from ....numerics.compiling import inner
from ....rules.dated_jumps import NOBODY
from .factors import multiplier
from .system import Graph, Now


@inner
def forward_slope(graph: Graph, now: Now, p: Floats, f: Floats) -> None:
    states, phases, slots = p.shape
    speed = now.values[graph.speed]
    for state in range(states):
        for phase in range(phases):
            rate = now.values[graph.force[state, phase]]
            for slot in range(slots):
                f[state, phase, slot] = -now.power[slot] * rate * p[state, phase, slot]
            for other in range(phases):
                intensity = speed * graph.generator[other, phase]
                if intensity != 0.0:
                    for slot in range(slots):
                        f[state, phase, slot] += intensity * p[state, other, slot]
    for edge in range(graph.source.size):
        source, target = graph.source[edge], graph.target[edge]
        for phase in range(phases):
            intensity = now.intensity[edge, phase]
            if intensity != 0.0 and source != target:
                for slot in range(slots):
                    flow = intensity * p[source, phase, slot]
                    f[source, phase, slot] -= flow
                    f[target, phase, slot] += flow * multiplier(graph, now.values, edge, phase, slot)


@inner
def backward_slope(graph: Graph, now: Now, y: Floats, f: Floats) -> None:
    states, phases, slots = y.shape
    speed = now.values[graph.speed]
    for state in range(states):
        if not graph.live[state]:
            continue
        for phase in range(phases):
            rate = now.values[graph.force[state, phase]]
            for slot in range(slots):
                f[state, phase, slot] = -now.power[slot] * rate * y[state, phase, slot]
            for other in range(phases):
                intensity = speed * graph.generator[phase, other]
                if intensity > 0.0:
                    for slot in range(slots):
                        f[state, phase, slot] += intensity * (y[state, other, slot] - y[state, phase, slot])
    for edge in range(graph.source.size):
        source, target = graph.source[edge], graph.target[edge]
        for phase in range(phases):
            intensity = now.intensity[edge, phase]
            if intensity != 0.0 and graph.factor[edge, phase] < 0:
                for slot in range(slots):
                    f[source, phase, slot] += intensity * (y[target, phase, slot] - y[source, phase, slot])
            elif intensity != 0.0:
                for slot in range(slots):
                    later = multiplier(graph, now.values, edge, phase, slot) * y[target, phase, slot]
                    f[source, phase, slot] += intensity * (later - y[source, phase, slot])


@inner
def staying(graph: Graph, values: Floats, timing: int, state: int, phase: int) -> float:
    """The share of a state's lives that makes no jump at this step of a date."""
    share = 1.0
    for edge in range(len(graph.dated)):
        if graph.dated[edge, 0] == state and graph.dated[edge, 2] == timing:
            share -= values[graph.share[edge, phase]]
    return share if share > NOBODY else 0.0


@inner
def jumps_on_date(graph: Graph, values: Floats, timing: int, forward: bool, old: Floats, y: Floats) -> None:
    """Make the jumps of one step, in either direction. `old` is a copy of `y`."""
    states, phases, slots = y.shape
    for state in range(states):
        for phase in range(phases):
            share = staying(graph, values, timing, state, phase)
            for slot in range(slots):
                y[state, phase, slot] *= share
    for edge in range(len(graph.dated)):
        source, target = graph.dated[edge, 0], graph.dated[edge, 1]
        giver, taker = (source, target) if forward else (target, source)
        for phase in range(phases):
            share = values[graph.share[edge, phase]]
            if graph.dated[edge, 2] == timing and share != 0.0:
                for slot in range(slots):
                    scaled = multiplier(graph, values, graph.source.size + edge, phase, slot)
                    y[taker, phase, slot] += share * scaled * old[giver, phase, slot]


@inner
def forward_new_period(becomes: Ints, p: Floats) -> None:
    """A period ends, and each state `becomes` one that has forgotten how it began."""
    states, phases, slots = p.shape
    for state in range(states):
        if becomes[state] != state:
            for phase in range(phases):
                for slot in range(slots):
                    p[becomes[state], phase, slot] += p[state, phase, slot]
                    p[state, phase, slot] = 0.0


@inner
def backward_new_period(becomes: Ints, y: Floats) -> None:
    states, phases, slots = y.shape
    for state in range(states):
        if becomes[state] != state:
            for phase in range(phases):
                for slot in range(slots):
                    y[state, phase, slot] = y[becomes[state], phase, slot]
