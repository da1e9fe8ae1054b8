"""The process of two like lives who share one path of interest and nothing else."""

from __future__ import annotations

import copy
import itertools
from dataclasses import replace

import numpy as np

from ...numerics.arrays import Ints
from .equations.system import NEXT_TURN
from .process import NumericProcess


def couple_of(process: NumericProcess) -> tuple[NumericProcess, Ints, Ints]:
    """The process; and for each of its legs, the life and that life's leg."""
    single, size = process.model, process.states
    model = copy.copy(single)
    model.edges, model.dated_edges, model.legs, model.base = [], [], [], list(range(size * size))
    # Of each new one: the life, and its number in that life's process.
    edges: list[tuple[int, int]] = []
    dated_edges: list[tuple[int, int]] = []
    legs: list[tuple[int, int]] = []
    for state, own_states in enumerate(itertools.product(range(size), repeat=2)):
        for life, own in enumerate(own_states):
            stride = 1 if life else size
            new_edge, new_dated_edge = {-1: -1}, {-1: -1}
            for number, edge in enumerate(single.edges):
                if edge.source == own:
                    new_edge[number] = len(edges)
                    model.edges.append(replace(edge, source=state, target=state + (edge.target - own) * stride))
                    edges.append((life, number))
            for number, dated in enumerate(single.dated_edges):
                if dated.source == own:
                    new_dated_edge[number] = len(dated_edges)
                    target, turn = state + (dated.target - own) * stride, dated.timing + life * NEXT_TURN
                    model.dated_edges.append(replace(dated, source=state, target=target, timing=turn))
                    dated_edges.append((life, len(single.edges) + number))
            for number, leg in enumerate(single.legs):
                if leg.state == own:
                    on_edge, on_dated_edge = new_edge[leg.edge], new_dated_edge[leg.dated_edge]
                    model.legs.append(replace(leg, state=state, edge=on_edge, dated_edge=on_dated_edge))
                    legs.append((life, number))
    model.forget = {
        frequency: [first * size + second for first in after for second in after]
        for frequency, after in single.forget.items()
    }
    forget = process.forget[:, :, None] * size + process.forget[:, None, :]
    jump_lives, old_jumps = np.array([*edges, *dated_edges], dtype=np.int64).reshape(-1, 2).T
    leg_lives, old_legs = np.array(legs).T
    couple = replace(
        process,
        model=model,
        state=process.state * (size + 1),
        force=np.repeat(process.force, size, axis=0),
        intensity=process.intensity[old_jumps[: len(edges)]],
        share=process.share[old_jumps[len(edges) :] - len(single.edges)],
        factor=process.factor[old_jumps],
        scaled=process.scaled[np.ix_(old_jumps, old_legs)] & (jump_lives[:, None] == leg_lives),
        mean=process.mean[old_legs],
        chance=process.chance[old_legs],
        shape=process.shape[old_legs],
        forget=forget.reshape(-1, size * size),
    )
    return couple, leg_lives, old_legs
