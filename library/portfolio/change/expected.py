"""What the old valuation expects of a period: its payments, and each policy's states and reserves at the end.

With A the present value of the period's payments, q[j] that of 1 paid at its end in state j, and V[j] the reserve then,

    V(0) = A + sum of q[j] V[j] + the value of sums that are owed then.

Where jumps have factors, the sum is also over the products, and q holds the factors that a life has gathered by then.
Every term is solved by itself, so what is left over is a check on them all. Where the time in state is read, a state
has no one V, and that equation gives the sum instead.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...contracts.case import Case
from ...contracts.contract import jumps_of
from ...contracts.interest_basis import GivenInterest
from ...formulas.tree import STAY
from ...model.stays import needs_stays
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.tolerances import SAME_TIME
from ...rules.reachability import leading_to
from ..rows import Rows, horizons
from .cases import (
    carried_on,
    next_period_ends,
    on_forwards,
    one_if_in,
    paid_within,
    period_lengths,
    with_reserves_held,
    without_factors,
    without_transitions,
)
from .matching import aged
from .reserves import Revaluer, RowReserves

_MARGIN = 1e-3  # years that are solved past a date, since the rules at a horizon are not those of other dates


@dataclass(frozen=True)
class Expected:
    """Arrays are for one life, with the axes state, row. Amounts are for the book.

    Attributes:
        chances: Of being in each state at the end, with payments still to come.
        factors: The mean of those gathered by a life that ends in the state. The axes are state, product, row.
        reserves: At the end, on the forward rates and with those factors; nan where the row has no value in the state.
        mean_reserves: By row, the reserve that is expected at the end.
        in_force: Whether payments are still to come in the state.
        years_left: To each row's horizon, from the end.
        paid: The payments of the period by product, not discounted.
        owed: At the end, for jumps of the period whose sums fall due after it.
        left_over: By how much the terms at the end exceed what the old reserve grows to.
        unwinding: The interest that the reserve earns.
    """

    chances: Floats
    factors: Floats
    reserves: Floats
    mean_reserves: Floats
    in_force: Bools
    years_left: Floats
    paid: Floats
    owed: float
    left_over: float
    unwinding: float


def expect(
    case: Case, rows: Rows, start: Floats, new_states: Ints, new_stays: Floats, years: float, value: Revaluer
) -> Expected:
    """Roll `rows`, whose reserves are `start`, on by `years`.

    `new_states` has each row's state in the new book, and -1 if it is not there. Such a row whose horizon is the new
    date itself has been paid its last sum. `new_stays` has its time in that state.
    """
    states, horizon = case.contract.states, horizons(case, rows.scope(case), len(rows))
    has_ended = (horizon < years - SAME_TIME) | ((horizon <= years + SAME_TIME) & (new_states < 0) & (years > 0))
    left = np.where(has_ended, -np.inf, horizon - years)
    period = _Period(with_reserves_held(case), rows, np.where(has_ended, -np.inf, horizon), years, value)
    later, older = on_forwards(carried_on(case, years), years), aged(rows, years)
    prices = period.prices()
    discount = period.discount() if years else np.ones(len(rows))
    arrivals = period.chances(prices, discount) if years else prices
    factors = arrivals.mean_factors()
    reserves, gross, at_start = np.zeros((3, len(states), len(rows)))
    for state in _paying(case):
        wanted = (prices.plain[state] > 0) | (new_states == state)
        there = _in(older, state)
        if STAY in rows.columns:
            there = there.with_column(STAY, np.where(new_states == state, new_stays, there.columns[STAY]))
        found = value(f"at the new date, in '{states[state]}'", later, there, left, wanted)
        reserves[state], gross[state] = found.weighted(factors[state]), found.gross
        at_start[state] = np.nan_to_num(found.weighted(prices.weighted[state]))
    in_force = gross != 0
    chances = arrivals.plain * in_force
    means = (chances * np.nan_to_num(reserves)).sum(axis=0)
    if not years:
        nothing = np.zeros(len(case.contract.products))
        return Expected(chances, factors, reserves, means, in_force, left, nothing, 0.0, 0.0, 0.0)

    going_on = period.value_to(years, "for the period's payments", paid_within(period.case, years))
    ending = value("that end in the period", case, rows, horizon, has_ended)
    paid, owed = going_on.paid + ending.paid, period.owed(with_reserves_held(later), prices)
    to_come = start - going_on.reserve - ending.reserve - owed
    left_over = at_start.sum(axis=0) - to_come
    if needs_stays(case):
        # A state's reserve then differs from life to life. Their mean is what the later payments are worth.
        means, left_over = np.where(has_ended, 0.0, np.nan_to_num(to_come) / discount), np.zeros(len(rows))
    growth = means - start
    all_owed, all_left_over = (float(np.nansum(rows.count * each / discount)) for each in (owed, left_over))
    unwinding = float(np.sum(rows.count * growth) + paid.sum()) + all_owed - all_left_over
    return Expected(chances, factors, reserves, means, in_force, left, paid, all_owed, all_left_over, unwinding)


@dataclass(frozen=True)
class _Prices:
    """Of 1 at the end in each state."""

    plain: Floats  # state, row
    weighted: Floats  # state, product, row: times the factors on that product

    def mean_factors(self) -> Floats:
        plain = self.plain[:, None]
        return np.asarray(np.divide(self.weighted, plain, out=np.ones(self.weighted.shape), where=plain > 0))


@dataclass(frozen=True)
class _Period:
    """`horizons` are the rows' own, and negative for those that do not reach the period's end."""

    case: Case
    rows: Rows
    horizons: Floats
    years: float
    value: Revaluer

    def value_to(self, end: float, label: str, case: Case, chosen: Bools | bool = True) -> RowReserves:
        """Value a case that pays nothing after `end`."""
        return self.value(label, case, self.rows, self._cut(case, end), chosen)

    def prices(self) -> _Prices:
        """q, for the states in which payments can follow."""
        plain = self._by_product(without_factors(self.case), "chance of")
        has_factors = any(entry.factor is not None for entry in self.case.transitions)
        return _Prices(plain[:, 0], self._by_product(self.case, "factors in") if has_factors else plain)

    def discount(self) -> Floats:
        """The price of 1 at the end, for a life that stays where it is."""
        case = without_transitions(one_if_in(self.case, self.case.contract.states, self.years))
        found = self.value_to(self.years, "for the period's interest", case).products[0]
        return np.where(found > 0, found, 1.0)

    def chances(self, prices: _Prices, discount: Floats) -> _Prices:
        """Where the interest differs by state, the discount cannot be divided out."""
        reads_rate = any("r" in formula.names for entry in self.case.transitions for formula in entry.formulas.values())
        if len(set(self.case.forces)) == 1 or reads_rate:
            return _Prices(prices.plain / discount, prices.weighted / discount)
        return replace(self, case=replace(self.case, interest=GivenInterest(force=0))).prices()

    def owed(self, later: Case, prices: _Prices) -> Floats:
        """The present value of the sums at the end of a period that a new valuation, which sees only states, lacks."""
        longest = max(length or 0.0 for length in period_lengths(self.case))
        if not longest:
            return np.zeros(len(self.rows))
        end = self.years + longest
        owed = self.value_to(end, "for the sums owed", next_period_ends(self.case, self.years)).reserve
        afresh, older = next_period_ends(later, 0.0), aged(self.rows, self.years)
        left = self._cut(afresh, end) - self.years
        for state in _paying(afresh):
            label = f"for the next sums in '{self.case.contract.states[state]}'"
            found = self.value(label, afresh, _in(older, state), left, prices.plain[state] > 0)
            owed -= found.weighted(prices.weighted[state])
        return owed

    def _cut(self, case: Case, end: float) -> Floats:
        """A shorter horizon spares work, but would also shorten the reserves that formulas read."""
        return self.horizons if case.reserves else np.minimum(self.horizons, end + _MARGIN)

    def _by_product(self, case: Case, what: str) -> Floats:
        states = case.contract.states
        prices = np.zeros((len(states), len(case.contract.products), len(self.rows)))
        for state in _paying(case):
            if self.years:
                can_arrive = np.isin(self.rows.state, list(leading_to([state], _links(case))))
                ones = one_if_in(case, [states[state]], self.years)
                found = self.value_to(self.years, f"for the {what} '{states[state]}'", ones, can_arrive)
                # A fault comes from a column that the row may lack, since it is paid nothing in that state.
                prices[state] = np.nan_to_num(found.products)
            else:
                prices[state] = self.rows.state == state
        return prices


def _in(rows: Rows, state: int) -> Rows:
    """A row that was in another state has just entered this one."""
    if STAY in rows.columns:
        rows = rows.with_column(STAY, np.where(rows.state == state, rows.columns[STAY], 0.0))
    return replace(rows, state=np.full(len(rows), state))


def _links(case: Case) -> list[tuple[int, int]]:
    number = case.contract.states.index
    return [(number(source), number(target)) for source, target in jumps_of(case.contract)]


def _paying(case: Case) -> list[int]:
    """The states in which a payment is made or can follow."""
    every = [kind.terms() for kind in case.payments]
    names = {name for terms in every for name in (*terms.states, *(source for source, _ in terms.jumps))}
    return sorted(leading_to(map(case.contract.states.index, names), _links(case)))
