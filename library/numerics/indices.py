"""Multi-indices of joint moments, with the tables that multiply their generating series."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints

Index = tuple[int, ...]


class Indices(NamedTuple):
    """Each index has a *slot*, in order of degree: slot 0 is the constant, and slot 1 + l the first power of l."""

    powers: Ints  # slot, variable
    degree: Ints
    parent: Ints  # slot: a row of `lowered` that leads down from it
    lowered: Ints  # rows of (slot, variable, the slot with that variable's power one lower)
    products: Ints  # rows of (slot of a + b, slot of a, slot of b)

    def slot(self, index: Index) -> int:
        return int(np.flatnonzero((self.powers == index).all(axis=1))[0])

    def factorials(self) -> Floats:
        """For each slot, the product of its powers' factorials."""
        return np.array([math.prod(map(math.factorial, index)) for index in self.powers.tolist()], dtype=float)


def _below(index: Index) -> Iterable[Index]:
    return itertools.product(*(range(power + 1) for power in index))


def _unit(variables: int, *axes: int) -> Index:
    return tuple(axes.count(axis) for axis in range(variables))


@lru_cache(maxsize=64)
def indices_below(*tops: Index) -> Indices:
    """All indices at or below any of `tops`, and every variable's first power."""
    variables = len(tops[0])
    wanted = {index for top in tops for index in _below(top)} | {_unit(variables, axis) for axis in range(variables)}
    ordered = sorted(wanted, key=lambda index: (sum(index), [-power for power in index]))
    slot = {index: number for number, index in enumerate(ordered)}

    def minus(index: Index, part: Index) -> int:
        return slot[tuple(a - b for a, b in zip(index, part, strict=True))]

    lowered = np.array(
        [
            (slot[index], axis, minus(index, _unit(variables, axis)))
            for index in ordered
            for axis in range(variables)
            if index[axis]
        ]
    )
    products = [(slot[index], slot[part], minus(index, part)) for index in ordered for part in _below(index)]
    powers = np.array(ordered)
    parent = np.searchsorted(lowered[:, 0], np.arange(len(ordered)))
    return Indices(powers, powers.sum(axis=1), parent, lowered, np.array(products))


def pairs(variables: int) -> Indices:
    """The indices of means and covariances."""
    axes = itertools.combinations_with_replacement(range(variables), 2)
    return indices_below(*(_unit(variables, *pair) for pair in axes))


def singles(variables: int) -> Indices:
    """The indices of means."""
    return indices_below(_unit(variables, 0))


def crossed(variables: int) -> Indices:
    """The indices of the covariances between two sets of as many variables, one after the other."""
    axes = itertools.product(range(variables), range(variables, 2 * variables))
    return indices_below(*(_unit(2 * variables, *pair) for pair in axes))
