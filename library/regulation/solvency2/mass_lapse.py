"""The mass lapse of Article 142, as a changed case in which every policy that can leave does so at once."""

from __future__ import annotations

from dataclasses import replace

from ...contracts.case import Case
from ...contracts.edits import compose, joined, with_payments, with_transitions
from ...contracts.keys import Jump, label
from ...contracts.payment_kinds import Kind
from ...contracts.payments import Payment
from ...contracts.transitions import Transition
from ...formulas.tree import ONE, Formula
from ...numerics.tolerances import CERTAIN
from ...rules.timing import ADVANCE

# The lapse happens within this many years of the valuation.
_AT_ONCE = 2.5e-7
# Comparisons forgive rounding, so an intensity is magnified before it is compared with 0.
_MAGNIFIER = 1e9


def lapsed_at_once(case: Case, option: Jump) -> Case:
    """Every policy of `case` with a positive intensity for `option` uses it now, before instalments in advance."""
    now = compose("t < moment and is_open", moment=_AT_ONCE, is_open=_is_open(case, option))
    payments = []
    for stated, payment in zip(case.contract.payments, case.payments, strict=True):
        payments += _due_after_lapse(stated, payment, option, now)
    lapse = Transition(label(option), CERTAIN, when=now)
    return with_transitions(with_payments(case, payments), [*case.contract.transitions, lapse])


def _is_open(case: Case, option: Jump) -> Formula:
    """The condition that some lapse entry gives this jump a positive intensity."""
    conditions = [
        compose(
            "due and magnifier * intensity > 0",
            due=entry.formulas.get("when", ONE),
            magnifier=_MAGNIFIER,
            intensity=entry.formulas["intensity"],
        )
        for entry in case.transitions
        if entry.risk == "lapse" and option in entry.jumps
    ]
    return joined("or", conditions)


def _due_after_lapse(stated: Payment, payment: Kind, option: Jump, now: Formula) -> list[Payment]:
    """The jump comes just after today's instalments, so the old state is made to pay those of the new."""
    old, new = option
    terms = payment.terms()
    if terms.timing != ADVANCE or (old in terms.states) == (new in terms.states):
        return [stated]
    condition = "due and not now" if old in terms.states else "due and now"
    in_old_state = replace(stated, state=old, when=compose(condition, due=payment.when or ONE, now=now))
    others = [state for state in terms.states if state != old]
    if not others:
        return [in_old_state]
    return [replace(stated, state=others), in_old_state]
