"""Thiele's equation for a book: the reserve V[j, k] in each state j and phase k, from the horizon back to the start.

With s the time that is left, r the force of interest, Q the chain's generator, and b what a move pays,

    dV[j]/ds = -r V[j] + Q V[j] + sum over the moves from j of rate * (b + factor * V[target] - V[j]).

On a date the sum is a step, with shares for rates. Under a chain that the life does not depend on, the unknown is
g V, with g the part of the discount factor that is not random. So g multiplies b, and r keeps only its random part.
A reserve that formulas read is always V itself. There is one such equation for each part of the payments.

These functions only add and multiply. They work on plain numbers, and on the machine's values, which record them.
"""

from __future__ import annotations

import numpy as np

from .accounts import Part
from .forward import Moves, Number, Policy, row_times
from .submodel import Submodel
from .weights import PLAIN


def is_discounted(model: Submodel) -> bool:
    """Whether the unknown is g V."""
    return model.scope.chain is not None and not (model.coupled or model.is_watched)


def rise_with_time(reserves: Number, model: Submodel, policy: Policy) -> Number:
    """The slope from discounting and from the jumps of the chain. Both arrays have the axes state, phase."""
    chain, rise = model.scope.chain, np.zeros(reserves.shape, dtype=object)
    for j, own in enumerate(reserves):
        if not is_discounted(model):
            rise[j] = [-policy.force(j, k) * reserve for k, reserve in enumerate(own)]
        if chain is not None and own.size > 1:
            matrix = chain.matrix if is_discounted(model) else chain.intensities
            rise[j] += policy.speed() * row_times(own, matrix.T)
    return rise


def rise_by_moves(reserves: Number, moves: Moves, model: Submodel, policy: Policy, part: Part | None) -> Number:
    """What the moves add to each reserve of a part, or of nothing: a slope between dates, and a step on one."""
    weight = PLAIN if part is None else model.classes.of_product(part.product)
    rise = np.zeros(reserves.shape, dtype=object)
    for (j, k), rate in moves.leaving.items():
        rise[j, model.phases_of(k)] -= rate * reserves[j, model.phases_of(k)]
    for move in moves.moves:
        phases = model.phases_of(move.slice)
        if move.target is not None and move.target != move.source:
            rise[move.source, phases] += move.weighted_rate(weight) * reserves[move.target, phases]
        if move.paid and part:
            amount = sum(policy.factor(term) * units for term, units in move.paid.units.items() if term in part.terms)
            rise[move.source, phases] += move.rate * (policy.sure_discount() * amount)
    return rise
