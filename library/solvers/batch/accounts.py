"""The unknowns of the backward equations: the reserves on each basis, and the valuation's own, in one flat array."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ...formulas.tree import ReserveOf
from .submodel import Submodel


@dataclass(frozen=True)
class Part:
    """Terms that the same factors multiply, and of which each reserve that is read has all or none."""

    terms: frozenset[int]
    product: int  # one of theirs


@dataclass(frozen=True)
class Account:
    """The reserves of one submodel.

    If they are read, or are a basis's, a bad value that counts as 0 must not pass unseen. Routines that guard values
    then keep a *doubt* too: the reserve of a payment of 1 at each bad value. It is 0 just where a life can meet none.
    """

    model: Submodel
    parts: tuple[Part, ...]
    first: int
    first_doubt: int

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.parts), len(self.model.states), self.model.reserve_phases

    @property
    def place(self) -> slice:
        return slice(self.first, self.first + math.prod(self.shape))

    @property
    def place_of_doubts(self) -> slice:
        return slice(self.first_doubt, self.first_doubt + self.model.is_watched * math.prod(self.shape[1:]))

    def reserves(self, flat: Any) -> Any:
        """The axes are part, state, phase, and then any further ones of `flat`."""
        return flat[self.place].reshape(self.shape + flat.shape[1:])

    def doubts(self, flat: Any) -> Any:
        """The axes are state and phase; or there are none, if `flat` has no doubts."""
        found = flat[self.place_of_doubts]
        return found.reshape(self.shape[1:] + flat.shape[1:]) if len(found) else found

    def parts_in(self, call: ReserveOf) -> list[int]:
        return [number for number, part in enumerate(self.parts) if _has(call, self.model, part.product)]


class Accounts:
    """Each comes after those that it reads. Those that formulas read between dates are `carried` going forward."""

    def __init__(self, model: Submodel) -> None:
        parts = {one: _parts(one, model) for one in model.solved_backward}
        self.size = sum(len(own) * len(one.states) * one.reserve_phases for one, own in parts.items())
        self.by_basis: dict[str | None, Account] = {}
        first, self.size_with_doubts = 0, self.size
        for one, own in parts.items():
            self.by_basis[one.basis] = account = Account(one, own, first, self.size_with_doubts)
            first, self.size_with_doubts = account.place.stop, account.place_of_doubts.stop
        read = model.bases_read_between_dates
        for one in reversed(parts):
            read |= one.bases_read_between_dates if one.basis in read else set()
        places = [account.place for basis, account in self.by_basis.items() if basis in read]
        self.carried = [number for place in places for number in range(place.start, place.stop)]


@lru_cache(maxsize=32)
def accounts_of(model: Submodel) -> Accounts:
    return Accounts(model)


def _has(call: ReserveOf, model: Submodel, product: int) -> bool:
    return not call.products or model.process.products[product] in call.products


def _parts(model: Submodel, valuation: Submodel) -> tuple[Part, ...]:
    """A projected reserve is weighted with the valuation's factors."""
    weighing = [model, valuation] if model.basis in valuation.projected else [model]
    groups: dict[object, list[int]] = defaultdict(list)
    calls = sorted(model.calls, key=str)
    for term in sorted({term for payout in model.payouts for term in payout.units}):
        product = model.terms[term].product
        weights = [one.classes.of_product(product) for one in weighing]
        groups[*weights, *(_has(call, model, product) for call in calls)].append(term)
    return tuple(Part(frozenset(terms), model.terms[terms[0]].product) for terms in groups.values())
