"""The forward equations of a policy's mean and variance, and of the book's cash flow.

With D the discount factor and U the present value of the payments so far, the unknowns are

    p[n, j, k]  E[D^n; state j, phase k], by Kolmogorov's equation
    y[j, k]     E[D U; state j, phase k], which moves as p[1] does, and to which a payment b adds b p[2]
    m           E[U], to which a payment adds b p[1]; `means` has it for a unit of each term
    variance    E[U^2] - m^2, where a payment adds 2 b y to E[U^2], and a lump sum also b^2 p[2].

Unless the model is *coupled*, interest and the life are independent, and p[n, j, k] = p[j] g^n w[n, k]. Then

    g           is the part of D that is not random; y lacks one factor of it
    w[n, k]     E[(D / g)^n; phase k] for n = 1, 2, if interest is *random*
    z[k]        is y for the expected cash flow, whose variance is the policy's share of the interest risk.

Factors on jumps multiply a payment by the F that the life has gathered for its class of products. So p is also kept
with the *weights* F and, for the variance, F F' of each pair of classes; and y with each F. A jump multiplies what it
brings by its own factor, once for each F of a class that it scales.

For the cash flow there are also `gone`, the chance of having entered each idle state, and the period's tallies: `plain`
and `discounted` for a unit of each term, and the book's discounted flow as `moments` or, on a date, as an `amount`.

These functions only add and multiply. They work on plain numbers, and on the machine's values, which record them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from ...numerics.arrays import Floats
from .submodel import Submodel
from .unknowns import Unknowns
from .weights import Weight, joined

Number = Any


@dataclass(frozen=True)
class Paid:
    """What a move pays: the expected `units` of each term, and by weight the first two moments of the sum."""

    units: Mapping[int, Number]
    means: Mapping[Weight, Number] = field(default_factory=dict)
    squares: Mapping[Weight, Number] = field(default_factory=dict)  # none for a continuous payment


@dataclass(frozen=True)
class Move:
    """Lives go from a state to a state, perhaps the same: at this rate between dates, and in this share on a date.

    States are numbered within the submodel. The target is None if no payment can follow; `idle` may
    then say which idle state it is. The `factor` multiplies the later payments of the `scaled` classes.
    """

    source: int
    target: int | None
    slice: int
    rate: Number
    paid: Paid | None = None
    idle: int | None = None
    factor: Number = 1
    scaled: frozenset[int] = frozenset()

    def weighted_rate(self, weight: Weight) -> Number:
        rate = self.rate
        for one in weight:
            rate = rate * self.factor if one in self.scaled else rate
        return rate


@dataclass(frozen=True)
class Moves:
    moves: Sequence[Move]
    leaving: Mapping[tuple[int, int], Number]  # by state and slice: the total rate of the moves to other states

    @classmethod
    def of(cls, moves: Sequence[Move]) -> Moves:
        leaving: dict[tuple[int, int], Number] = defaultdict(int)
        for move in moves:
            if move.target != move.source:
                leaving[move.source, move.slice] += move.rate
        return cls(moves, leaving)


class Policy(Protocol):
    """What the equations need to know of a policy at this instant, beside its moves."""

    def speed(self) -> Number:
        """Of the chain."""

    def force(self, state: int, part: int) -> Number:
        """Of interest."""

    def sure_discount(self) -> Number:
        """g."""

    def factor(self, term: int) -> Number:
        """The policy's units of the term."""

    def book_factor(self, term: int) -> Number:
        """Those of all the lives that this policy stands for."""


def change_with_time(now: Unknowns, policy: Policy) -> Unknowns:
    """The slope from discounting and from the jumps of the chain, whose generator is Q and whose rates are R."""
    model, chain, change = now.model, now.model.scope.chain, Unknowns(now.model)
    if model.coupled:
        for j in range(len(model.states)):
            r = np.array([policy.force(j, k) for k in model.slices])
            for row, (n, _) in enumerate(model.moments):
                change.p[row, j] = _mixing(now.p[row, j], model, policy) - n * r * now.p[row, j]
            for row, y in enumerate(now.y):
                change.y[row, j] = _mixing(y[j], model, policy) - r * y[j]
    elif chain is None:
        change.g[:] = [-policy.force(0, 0) * g for g in now.g]
    elif model.random:
        once, twice = chain.matrix, 2 * chain.matrix - chain.intensities  # Q - R and Q - 2 R
        change.w[0] = policy.speed() * row_times(now.w[0], once)
        change.w[1] = policy.speed() * row_times(now.w[1], twice)
        change.z[:] = policy.speed() * row_times(now.z, once)
        for place in np.ndindex(now.y.shape[:2]):
            change.y[place] = policy.speed() * row_times(now.y[place], once)
    return change


def change_by_moves(now: Unknowns, lives: Unknowns, moves: Moves, policy: Policy, *, at_once: bool) -> Unknowns:
    """What the moves add to each unknown: a slope or, `at_once`, a step. `lives` has the p and the y that move."""
    model, change = now.model, Unknowns(now.model)
    for (j, k), rate in moves.leaving.items():
        change.p[:, j, k] -= rate * lives.p[:, j, k]
        change.y[:, j, model.phases_of(k)] -= rate * lives.y[:, j, model.phases_of(k)]
    for move in moves.moves:
        j, target, k = move.source, move.target, move.slice
        if target is not None and target != j:
            for row, (_, weight) in enumerate(model.moments):
                change.p[row, target, k] += move.weighted_rate(weight) * lives.p[row, j, k]
            for row, y in enumerate(lives.y[:, j, model.phases_of(k)]):
                change.y[row, target, model.phases_of(k)] += move.weighted_rate(model.classes.singles[row]) * y
        elif move.idle is not None and model.wanted.cash_flows:
            change.gone[move.idle] += move.rate * lives.p[0, j, k]
    if payments := [(move, move.paid) for move in moves.moves if move.paid]:
        _add_payments(change, now, lives, payments, policy, at_once)
    return change


def _add_payments(
    change: Unknowns, now: Unknowns, lives: Unknowns, payments: list[tuple[Move, Paid]], policy: Policy, at_once: bool
) -> None:
    model, terms, g = now.model, range(len(now.model.terms)), policy.sure_discount()
    if model.coupled:
        discounted = _expected_units(lives, payments, power=1)
        plain = _expected_units(lives, payments, power=0) if model.wanted.cash_flows else discounted
    else:
        plain = _expected_units(lives, payments, power=0)
        discounted = (g * now.w[0].sum() if model.random else g) * plain
    change.means[:] = discounted

    if model.wanted.cash_flows:
        change.plain[:], change.discounted[:] = plain, discounted
        of_book = (policy.book_factor(term) * (g * plain[term] if model.random else discounted[term]) for term in terms)
        (change.amount if at_once else change.moments)[0] = sum(of_book)
    if not model.wanted.variance:
        return

    # E[D^2; phase] is g * second * p, where p is the last power that is kept.
    second = g * (now.w[1] if model.random else np.ones(model.phases, dtype=object))
    twice = 1 if model.coupled else g * second.sum()
    paid_into, cross, square = _sums_for_variance(lives, payments)
    change.y += paid_into * second
    gain = change.m[0] = sum(policy.factor(term) * discounted[term] for term in terms)
    squared_mean = gain * (2 * now.m[0] + gain) if at_once else 2 * gain * now.m[0]
    change.variance[0] = 2 * g * cross + twice * square - squared_mean
    if model.random:
        flow = sum(policy.factor(term) * plain[term] for term in terms)
        change.z[:] = flow * second
        change.interest_variance[0] = 2 * g * flow * now.z.sum() - squared_mean
        if at_once:
            change.interest_variance[0] += twice * (flow * flow)


def _expected_units(lives: Unknowns, payments: list[tuple[Move, Paid]], power: int) -> Number:
    """For each term, the sum over the moves of rate * p[power] * units."""
    model, total = lives.model, np.zeros(len(lives.model.terms), dtype=object)
    for move, paid in payments:
        for term, units in paid.units.items():
            row = model.moment(power, model.classes.of_product(model.terms[term].product))
            total[term] += move.rate * lives.p[row, move.source, move.slice] * units
    return total


def _sums_for_variance(lives: Unknowns, payments: list[tuple[Move, Paid]]) -> tuple[Number, Number, Number]:
    """The sums over the moves of rate * b * p, by the state that they lead to; of rate * b * y; of rate * b^2 * p."""
    model = lives.model
    singles = model.classes.singles
    paid_into = np.zeros((len(singles), len(model.states), len(model.slices)), dtype=object)
    cross = square = 0
    for move, paid in payments:
        p, y = lives.p[:, move.source, move.slice], lives.y[:, move.source, model.phases_of(move.slice)]
        for weight, mean in paid.means.items():
            for row, other in enumerate(singles if move.target is not None else ()):
                flow = move.weighted_rate(other) * p[model.moment(2, joined(weight, other))]
                paid_into[row, move.target, move.slice] += flow * mean
            cross += move.rate * mean * y[singles.index(weight)].sum()
        for weight, amount in paid.squares.items():
            square += move.rate * p[model.moment(2, weight)] * amount
    return paid_into, cross, square


def _mixing(by_phase: Number, model: Submodel, policy: Policy) -> Number:
    chain = model.scope.chain
    return 0 if chain is None else policy.speed() * row_times(by_phase, chain.intensities)


def row_times(vector: Number, matrix: Floats) -> Number:
    """vector @ matrix, without the terms that are zero."""
    columns = [sum(vector[i] * float(column[i]) for i in np.flatnonzero(column)) for column in matrix.T]
    return np.array(columns, dtype=object)
