"""The unknowns of a batch's forward equations, as named parts of one flat array."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .cash_flows import DEGREE
from .submodel import Submodel


class Unknowns:
    """`forward` says what each part is. One that is not needed is empty. Further axes of `flat` follow a part's own.

    The first `fed` entries enter the equations, and the first `checked` have their error controlled. The rest are
    tallies of the book's cash flow.
    """

    def __init__(self, model: Submodel, flat: np.ndarray | None = None) -> None:
        fed, results, tallies = _shapes(model)
        ends = np.cumsum([math.prod(shape) for shape in (*fed, *results, *tallies)]).tolist()
        self.model = model
        self.fed, self.checked = ends[len(fed) - 1], ends[len(fed) + len(results) - 1]
        self.flat: Any = np.zeros(ends[-1], dtype=object) if flat is None else flat
        parts: list[Any] = [
            self.flat[start:end].reshape(*shape, *self.flat.shape[1:])
            for shape, start, end in zip((*fed, *results, *tallies), [0, *ends], ends, strict=False)
        ]
        self.p, self.w, self.g, self.y, self.m, self.z = parts[: len(fed)]
        self.means, self.variance, self.interest_variance = parts[len(fed) : -len(tallies)]
        self.plain, self.discounted, self.moments = parts[-len(tallies) :]

    @classmethod
    def of_lanes(cls, model: Submodel, lanes: int) -> Unknowns:
        """Zeros, with a last axis for the lane."""
        return cls(model, np.zeros((cls(model).flat.size, lanes)))

    def __add__(self, other: Unknowns) -> Unknowns:
        return Unknowns(self.model, self.flat + other.flat)


def _shapes(model: Submodel) -> tuple[list[tuple[int, ...]], ...]:
    states, phases = len(model.states), model.phases
    variance, random, flows = int(model.wanted.variance), int(model.random), int(model.wanted.cash_flows)
    has_g = int(model.scope.chain is None and not model.coupled and states > 0)
    products = flows * len(model.process.products)
    p, w, y = (len(model.powers), states, len(model.slices)), (2 * random, phases), (variance * states, phases)
    fed: list[tuple[int, ...]] = [p, w, (has_g,), y, (variance,), (random * phases,)]
    return fed, [(len(model.terms),), (variance,), (random,)], [(products,), (products,), (flows * (DEGREE + 1),)]
