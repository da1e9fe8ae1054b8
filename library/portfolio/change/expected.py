"""What the old valuation expects of a period: its payments, and each policy's states and reserves at the end.

With A the present value of the period's payments, q[j] that of 1 paid at its end in state j, and V[j] the reserve then,

    V(0) = A + sum of q[j] V[j] + the value of sums that are owed then.

Every term is solved by itself, so what is left over is a check on them all.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...contracts.case import Case
from ...contracts.contract import jumps_of
from ...contracts.edits import with_transitions
from ...contracts.interest_basis import GivenInterest
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.tolerances import SAME_TIME
from ...rules.reachability import leading_to
from ..rows import Rows, horizons
from .cases import carried_on, forward_interest, next_period_ends, one_if_in, paid_within, period_lengths
from .matching import aged
from .reserves import Revaluer

_MARGIN = 1e-3  # years that are solved past a date, since the rules at a horizon are not those of other dates


@dataclass(frozen=True)
class Expected:
    """Arrays are for one life, with the axes state, row. Amounts are for the book.

    Attributes:
        chances: Of being in each state at the end, with payments still to come.
        reserves: At the end, on the forward rates; nan where the row cannot be valued in that state.
        in_force: Whether payments are still to come in the state.
        years_left: To each row's horizon, from the end.
        paid: The payments of the period by product, not discounted.
        owed: At the end, for jumps of the period whose sums fall due after it.
        left_over: By how much the terms at the end exceed what the old reserve grows to.
        unwinding: The interest that the reserve earns.
    """

    chances: Floats
    reserves: Floats
    in_force: Bools
    years_left: Floats
    paid: Floats
    owed: float
    left_over: float
    unwinding: float

    @property
    def mean_reserves(self) -> Floats:
        return np.asarray((self.chances * np.nan_to_num(self.reserves)).sum(axis=0))


def expect(case: Case, rows: Rows, start: Floats, new_states: Ints, years: float, value: Revaluer) -> Expected:
    """Roll `rows`, whose reserves are `start`, on by `years`.

    `new_states` has each row's state in the new book, and -1 if it is not there. Such a row whose horizon is the new
    date itself has been paid its last sum.
    """
    states, horizon = case.contract.states, horizons(case, rows.scope(case), len(rows))
    has_ended = (horizon < years - SAME_TIME) | ((horizon <= years + SAME_TIME) & (new_states < 0) & (years > 0))
    left = np.where(has_ended, -np.inf, horizon - years)
    period = _Period(case, rows, np.where(has_ended, -np.inf, np.minimum(horizon, years + _MARGIN)), years, value)
    later, older = replace(carried_on(case, years), interest=forward_interest(case, years)), aged(rows, years)
    prices = period.prices()
    reserves, gross = np.zeros((2, len(states), len(rows)))
    for state in _paying(case):
        wanted = (prices[state] > 0) | (new_states == state)
        found = value(f"at the new date, in '{states[state]}'", later, _in(older, state), left, wanted)
        reserves[state], gross[state] = found.reserve, found.gross
    in_force = gross != 0
    if not years:
        nothing = np.zeros(len(case.contract.products))
        return Expected(prices * in_force, reserves, in_force, left, nothing, owed=0.0, left_over=0.0, unwinding=0.0)

    discount = period.discount()
    chances = period.chances(prices, discount) * in_force
    going_on = value("for the period's payments", paid_within(case, years), rows, period.horizons)
    ending = value("that end in the period", case, rows, horizon, has_ended)
    paid, owed = going_on.paid + ending.paid, period.owed(later, prices, horizon)
    known = np.nan_to_num(reserves)
    left_over = going_on.reserve + ending.reserve + owed + (prices * known).sum(axis=0) - start
    growth = (chances * known).sum(axis=0) - start
    all_owed, all_left_over = (float(np.nansum(rows.count * each / discount)) for each in (owed, left_over))
    unwinding = float(np.sum(rows.count * growth) + paid.sum()) + all_owed - all_left_over
    return Expected(chances, reserves, in_force, left, paid, all_owed, all_left_over, unwinding)


@dataclass(frozen=True)
class _Period:
    """`horizons` are just past the period's end, and negative for the rows that do not reach it."""

    case: Case
    rows: Rows
    horizons: Floats
    years: float
    value: Revaluer

    def prices(self) -> Floats:
        """q, for the states in which payments can follow."""
        states = self.case.contract.states
        prices = np.zeros((len(states), len(self.rows)))
        for state in _paying(self.case):
            if self.years:
                case = one_if_in(self.case, [states[state]], self.years)
                can_arrive = np.isin(self.rows.state, list(leading_to([state], _links(self.case))))
                found = self.value(f"for the chance of '{states[state]}'", case, self.rows, self.horizons, can_arrive)
                # A fault comes from a column that the row may lack, since it is paid nothing in that state.
                prices[state] = np.nan_to_num(found.reserve)
            else:
                prices[state] = self.rows.state == state
        return prices

    def discount(self) -> Floats:
        """The price of 1 at the end, for a life that stays where it is."""
        case = with_transitions(one_if_in(self.case, self.case.contract.states, self.years), [])
        found = self.value("for the period's interest", case, self.rows, self.horizons).reserve
        return np.where(found > 0, found, 1.0)

    def chances(self, prices: Floats, discount: Floats) -> Floats:
        """Where the interest differs by state, the discount cannot be divided out."""
        reads_rate = any("r" in formula.names for entry in self.case.transitions for formula in entry.formulas.values())
        if len(set(self.case.forces)) == 1 or reads_rate:
            return prices / discount
        return replace(self, case=replace(self.case, interest=GivenInterest(force=0))).prices()

    def owed(self, later: Case, prices: Floats, horizon: Floats) -> Floats:
        """The present value of the sums at the end of a period that a new valuation, which sees only states, lacks."""
        longest = max(length or 0.0 for length in period_lengths(self.case))
        if not longest:
            return np.zeros(len(self.rows))
        until = np.where(self.horizons < 0, -np.inf, np.minimum(horizon, self.years + longest + _MARGIN))
        owed = self.value("for the sums owed", next_period_ends(self.case, self.years), self.rows, until).reserve
        afresh, older = next_period_ends(later, 0.0), aged(self.rows, self.years)
        for state in _paying(afresh):
            label = f"for the next sums in '{self.case.contract.states[state]}'"
            found = self.value(label, afresh, _in(older, state), until - self.years, prices[state] > 0)
            owed -= prices[state] * found.reserve
        return owed


def _in(rows: Rows, state: int) -> Rows:
    return replace(rows, state=np.full(len(rows), state))


def _links(case: Case) -> list[tuple[int, int]]:
    number = case.contract.states.index
    return [(number(source), number(target)) for source, target in jumps_of(case.contract)]


def _paying(case: Case) -> list[int]:
    """The states in which a payment is made or can follow."""
    every = [kind.terms() for kind in case.payments]
    names = {name for terms in every for name in (*terms.states, *(source for source, _ in terms.jumps))}
    return sorted(leading_to(map(case.contract.states.index, names), _links(case)))
