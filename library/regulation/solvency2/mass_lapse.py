"""The mass lapse of Article 142, as a changed case in which every policy that can leave does so at once."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...contracts.case import Case
from ...contracts.edits import compose, joined, with_payments, with_scaled_intensities, with_transitions
from ...contracts.keys import Jump, label
from ...contracts.payment_kinds import Kind
from ...contracts.payments import Payment
from ...contracts.transitions import ParsedTransition, Transition
from ...formulas.tree import ONE, ZERO, Formula
from ...model.features import OPTIONS, features_of
from ...numerics.tolerances import CERTAIN
from ...rules.timing import ADVANCE

# The lapse happens within this many years of the valuation.
_AT_ONCE = 2.5e-7
# Comparisons forgive rounding, so an intensity is magnified before it is compared with 0.
_MAGNIFIER = 1e9


def lapsed_at_once(case: Case, option: Jump) -> Case:
    """Every policy of `case` with a positive intensity for `option` uses it now, before instalments in advance."""
    entries = [entry for entry in case.transitions if entry.risk == "lapse" and option in entry.jumps]
    if OPTIONS.intersection(features_of(case, endless=False)):
        return _lapsed_on_a_date(case, option, entries)
    now = compose("t < moment and is_open", moment=_AT_ONCE, is_open=joined("or", map(_is_open, entries)))
    payments = []
    for stated, payment in zip(case.contract.payments, case.payments, strict=True):
        payments += _due_after_lapse(stated, payment, option, now)
    lapse = Transition(label(option), CERTAIN, when=now)
    return with_transitions(with_payments(case, payments), [*case.contract.transitions, lapse])


def _is_open(entry: ParsedTransition) -> Formula:
    """The condition that the entry has a positive intensity or probability."""
    due, size = entry.formulas.get("when", ONE), entry.formulas[entry.size_key]
    return compose("due and magnifier * size > 0", due=due, magnifier=_MAGNIFIER, size=size)


def _lapsed_on_a_date(case: Case, option: Jump, entries: list[ParsedTransition]) -> Case:
    """A jump on today's date takes its factor, and reads each reserve, as it stands before the instalments.

    An option that has a date of its own is used then, if that is within a year.
    """
    lapses, now = [], ZERO
    for entry in (entry for entry in entries if entry.at is None):
        share = compose("is_open and not earlier", is_open=_is_open(entry), earlier=now)
        lapses.append(_certain(entry, option, "t > 0", share))
        now = compose("earlier or is_open", earlier=now, is_open=_is_open(entry))
    now = compose("t < moment and is_open", moment=_AT_ONCE, is_open=now)
    later: dict[Formula, Formula] = {}
    for entry in entries:
        if entry.at is not None:
            earlier = later.get(entry.at, now)
            share = compose("t < 1 and is_open and not earlier", is_open=_is_open(entry), earlier=earlier)
            lapses.append(_certain(entry, option, entry.at, share))
            later[entry.at] = compose("earlier or share", earlier=earlier, share=share)

    def unless_gone(entry: ParsedTransition, jump: Jump) -> Formula | None:
        """The shares of one step are of the same lives, so the others give way."""
        if entry.at is None or jump[0] != option[0]:
            return None
        return compose("where(gone, 0, 1)", gone=later.get(entry.at, now))

    case = with_scaled_intensities(case, unless_gone)
    return with_transitions(case, [*case.contract.transitions, *lapses])


def _certain(entry: ParsedTransition, option: Jump, at: Formula | str, when: Formula) -> Transition:
    keys: dict[str, Any] = {"at": at, "factor": entry.factor, "factor_products": entry.factor_products or None}
    return Transition(label(option), probability=1, when=when, **keys)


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
