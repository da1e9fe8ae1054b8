"""A pass of the grid over no stages. It computes nothing, but compiles the kernels without waiting for a policy."""

from __future__ import annotations

import numpy as np

from ..legs import Legs
from .layer import Mesh, nothing_to_pay
from .moves import Fineness
from .stage_moves import Graph, Steps, build_moves
from .sweep import Mixing, sweep


def idle_pass() -> None:
    """Each argument has the type and the number of axes that it has in `Backward.solve`."""
    steps = Steps(
        length=_none(1),
        forget=_none(2, np.int64),
        unit=_none(1),
        discount=_none(2),
        excess=_none(3),
        instant=_none(3, np.bool_),
        rate=_none(3),
        rate_drift=_none(3),
        intensity=_none(3),
        share=_none(3),
        amount=_none(3),
        amount_drift=_none(3),
        chance=_none(3),
        table=_none(3, np.int64),
        pieces=_none(3),
    )
    numbers, flags, first = _none(1, np.int64), _none(1, np.bool_), np.zeros(1, np.int64)
    graph = Graph(flags, numbers, numbers, _none(2, np.int64), Legs(numbers, numbers, numbers, numbers))
    moves = build_moves(steps, graph, Fineness(bins=1.0, same=0.0, most_sure=1, jumps=1.0, skew=0.0), first)
    mesh = Mesh(np.zeros(2), bits=0, same=0.0, least_atom=0.0, most_atoms=1, weights=_none(1), reachable=flags)
    mixing = Mixing(_none(2, np.int64), _none(4), _none(3), _none(3))
    sweep(nothing_to_pay(mesh), nothing_to_pay(mesh), mesh, mixing, moves, first, _none(1))


def _none(axes: int, kind: type = np.float64) -> np.ndarray:
    return np.empty((0,) * axes, kind)
