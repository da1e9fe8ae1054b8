"""A jump with the factor f turns the later value U of the scaled products into f U, and so E[U^k] into f^k E[U^k]."""

from __future__ import annotations

from ....numerics.arrays import Floats
from ....numerics.compiling import inner
from .system import Graph


@inner
def multiplier(graph: Graph, values: Floats, jump: int, phase: int, slot: int) -> float:
    """What this slot of the target is worth in the source."""
    if graph.factor[jump, phase] < 0:
        return 1.0
    factor, product = values[graph.factor[jump, phase]], 1.0
    if graph.counts and factor != 0.0:
        return 1.0
    for _ in range(graph.factor_power[jump, slot]):
        product *= factor
    return product


@inner
def after_jump(graph: Graph, values: Floats, jump: int, y: Floats, target: int, phase: int, row: Floats) -> None:
    """Set `row` to what all slots of the target are worth in the source."""
    for slot in range(row.size):
        row[slot] = y[target, phase, slot]
    if graph.factor[jump, phase] >= 0:
        for slot in range(row.size):
            row[slot] *= multiplier(graph, values, jump, phase, slot)
