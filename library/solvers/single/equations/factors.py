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
