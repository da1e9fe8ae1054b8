"""The unknowns of a batch's forward equations, as named parts of one flat array."""

from __future__ import annotations

import itertools
import math
from functools import lru_cache
from typing import Any

import numpy as np

from ...rules.timing import CLOSING, PIVOT
from .accounts import accounts_of
from .cash_flows import DEGREE
from .submodel import Submodel


class Unknowns:
    """`forward` says what each part is. One that is not needed is empty. Further axes of `flat` follow a part's own.

    The first `fed` entries enter the equations, the first `checked` have their error controlled, and the first `moving`
    change between dates. Those from `recorded` on, but for the last, are written down at each edge of a period:

    plain, discounted, moments  the tallies of the period that ends there
    on_edge                     the part of `discounted` that is paid on the edge itself, and so is in its reserve
    lives, idle                 the chance of being in each state and slice, and in each idle state
    weighted                    the same for each class of products, times its factors, if reserves need that
    priced                      that times the discount factor, if the two are coupled and later reserves are priced

    The `reserves` are those of the backward pass that are carried forward within a row.
    """

    def __init__(self, model: Submodel, flat: np.ndarray | None = None) -> None:
        bounds, places = _layout(model)
        self.model = model
        self.fed, self.checked, self.recorded, self.moving, self.kept, size = bounds
        self.flat: Any = np.zeros(size, dtype=object) if flat is None else flat
        parts: list[Any] = [self.flat[place].reshape(shape + self.flat.shape[1:]) for place, shape in places]
        self.p, self.w, self.g, self.y, self.m, self.z, self.reserves = parts[:7]
        self.means, self.variance, self.interest_variance, self.gone = parts[7:11]
        self.plain, self.discounted, self.moments, self.on_edge, self.lives, self.idle = parts[11:17]
        self.weighted, self.priced, self.amount = parts[17:]

    @classmethod
    def of_lanes(cls, model: Submodel, lanes: int) -> Unknowns:
        """Zeros, with a last axis for the lane."""
        return cls(model, np.zeros((_layout(model)[0][-1], lanes)))

    def __add__(self, other: Unknowns) -> Unknowns:
        return Unknowns(self.model, self.flat + other.flat)


@lru_cache(maxsize=32)
def _layout(model: Submodel) -> tuple[list[int], list[tuple[slice, tuple[int, ...]]]]:
    """Where each group of parts ends; and the place and the shape of each part."""
    groups = _shapes(model)
    shapes = [shape for group in groups for shape in group]
    ends = itertools.accumulate(map(math.prod, shapes), initial=0)
    places = [(slice(*span), shape) for span, shape in zip(itertools.pairwise(ends), shapes, strict=True)]
    return list(itertools.accumulate(sum(map(math.prod, group)) for group in groups)), places


def _shapes(model: Submodel) -> tuple[list[tuple[int, ...]], ...]:
    states, phases = len(model.states), model.phases
    variance, random, flows = int(model.wanted.variance), int(model.random), int(model.wanted.cash_flows)
    has_g = int(model.scope.chain is None and not model.coupled and states > 0)
    terms, slices, idle = len(model.terms), len(model.slices), flows * len(model.idle)
    on_edge = any(PIVOT <= payout.leg.timing <= CLOSING for payout in model.payouts)
    classes = model.classes.singles
    p, w, y = (len(model.moments), states, slices), (2 * random, phases), (variance * len(classes), states, phases)
    weighted = (flows * model.looks_back * any(classes) * len(classes), states, slices)
    priced = (flows * model.coupled * bool(model.projected or model.wanted.year_ends) * len(classes), states, slices)
    return (
        [p, w, (has_g,), y, (variance,), (random * phases,), (len(accounts_of(model).carried),)],
        [(terms,), (variance,), (random,)],
        [(idle,)],
        [(flows * terms,), (flows * terms,), (flows * model.pays_between_dates * (DEGREE + 1),)],
        [(flows * on_edge * terms,), (flows * states, slices), (idle,), weighted, priced],
        [(flows,)],
    )
