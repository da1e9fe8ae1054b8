"""A contract boundary: cover and premiums end, and a claim that began before it runs on."""

from __future__ import annotations

from dataclasses import replace

from ..formulas.parse import FormulaLike
from ..formulas.tree import Formula
from ..rules.timing import AT
from .case import Case
from .edits import compose, taken_at, with_payments, with_transitions
from .keys import label
from .labels import CATEGORIES, PREMIUM
from .payment_kinds import Kind
from .payments import Payment
from .transitions import ParsedTransition, Transition


def within_boundary(case: Case) -> Case:
    """`case` without what lies beyond its boundary. It is `case` itself if it has none.

    From the boundary on, nobody leaves a state that is not a claim, and only a claim's own payments are made.
    """
    if case.business.boundary is None:
        return case
    edge = _Boundary(case, taken_at(case.business.boundary, 0.0))
    entries = [edge.transitions(*each) for each in zip(case.contract.transitions, case.transitions, strict=True)]
    payments = [edge.payments(*each) for each in zip(case.contract.payments, case.payments, strict=True)]
    # Entries keep their numbers, by which errors name them.
    case = with_transitions(case, [own[0] for own in entries] + [rest for own in entries for rest in own[1:]])
    case = with_payments(case, [own[0] for own in payments] + [rest for own in payments for rest in own[1:]])
    return replace(case, policy=replace(case.policy, boundary=None))


class _Boundary:
    def __init__(self, case: Case, years: Formula) -> None:
        self._claims = frozenset(case.contract.claim_states or ())
        self._categories = case.business.categories
        self._years = years
        self._before = compose("t < years", years=years)
        self._by_then = compose("t <= years", years=years)

    def transitions(self, stated: Transition, entry: ParsedTransition) -> list[Transition]:
        """One entry for the jumps from claims, which go on, and one for the others."""
        go_on = [label(jump) for jump in entry.jumps if jump[0] in self._claims]
        end = [label(jump) for jump in entry.jumps if jump[0] not in self._claims]
        inside = _both(self._before if entry.at is None else self._by_then, stated.when)
        parts = [replace(stated, transition=end, when=inside)] if end else []
        return parts + ([replace(stated, transition=go_on)] if go_on else [])

    def payments(self, stated: Payment, payment: Kind) -> list[Payment]:
        """A payment that is also made outside the claims is cover. Only expenses follow a claim all the same."""
        terms = payment.terms()
        sources = {*terms.states, *(jump[0] for jump in terms.jumps)}
        if sources <= self._claims:
            return [replace(stated, when=_both(self._unless_late_premium(payment), stated.when))]
        cover = replace(stated, when=_both(self._is_covered(payment), stated.when))
        if payment.risk != "expense" or not sources & self._claims:
            return [cover]
        if terms.states:
            outside = [state for state in terms.states if state not in self._claims]
            in_claims = [state for state in terms.states if state in self._claims]
            return [replace(cover, state=outside), replace(stated, state=in_claims)]
        return [stated]  # the jumps from the other states have ended

    def _is_covered(self, payment: Kind) -> Formula:
        terms = payment.terms()
        if terms.jumps and terms.frequency:  # what is owed for the last period is still paid
            return compose("t - period < years", period=1 / terms.frequency, years=self._years)
        if terms.jumps:
            return self._by_then
        return _both(self._by_then, self._unless_late_premium(payment)) if terms.timing == AT else self._before

    def _unless_late_premium(self, payment: Kind) -> Formula:
        """A premium ends before the boundary's own date. With no category, it is any amount below zero."""
        if payment.product in self._categories:
            category = taken_at(self._categories[payment.product][1], 0.0)
            is_other = compose("category != premium", category=category, premium=CATEGORIES.index(PREMIUM))
        else:
            is_other = compose("amount >= 0", amount=payment.terms().amount.mean)
        return compose("before or is_other", before=self._before, is_other=is_other)


def _both(first: Formula, second: FormulaLike | None) -> Formula:
    return first if second is None else compose("first and second", first=first, second=second)
