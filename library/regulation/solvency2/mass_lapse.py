"""The mass lapse of Articles 142 and 159: which options a policy has, and the case in which it uses one at once."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...contracts.case import Case
from ...contracts.edits import compose, with_payments, with_scaled_intensities, with_transitions
from ...contracts.keys import Jump, label
from ...contracts.payment_kinds import Kind
from ...contracts.payments import Payment
from ...contracts.scaled import scaled_payment
from ...contracts.transitions import ParsedTransition, Transition
from ...formulas.evaluate import Scope
from ...formulas.parse import parse
from ...formulas.tree import ONE, STAY, Formula
from ...model.features import OPTIONS, features_of
from ...numerics.arrays import Bools, Floats
from ...numerics.tolerances import CERTAIN
from ...rules.timing import ADVANCE, AT
from .conditions import holds_within
from .exits import exits_of
from .lives import grouped

# The lapse happens within this many years of the valuation.
_NOW = parse("t < 2.5e-7")


@dataclass(frozen=True)
class Option:
    """One way to discontinue: a jump, with those of its entries that are tagged `lapse` and have the same factor."""

    jump: Jump
    entries: tuple[ParsedTransition, ...]

    @property
    def factor(self) -> Formula | None:
        return self.entries[0].factor

    @property
    def factor_products(self) -> tuple[str, ...] | None:
        return self.entries[0].factor_products

    def is_open(self, scope: Scope, horizons: Floats, start: float = 0.0) -> Bools:
        """For each lane, whether its `when` holds in the twelve months from `start`, whatever its intensity.

        An entry with `at` must have its date in them too.
        """
        ends = np.minimum(horizons, start + 1)
        by_entry = [holds_within(one.formulas.get("when", ONE), scope, start, ends, one.at) for one in self.entries]
        return np.asarray(np.any(by_entry, axis=0))


def options_of(case: Case) -> list[Option]:
    """The ways in which a policy of `case` can be discontinued. An option to resume is none."""
    alike = grouped(exits_of(case, "lapse"), lambda one: (one.jump, one.entry.factor, one.entry.factor_products))
    return [Option(exits[0].jump, tuple(one.entry for one in exits)) for exits in alike]


def lapsed_at_once(case: Case, option: Option) -> Case:
    """Every policy of `case` that is in the option's state uses it now, before the payments that are due today."""
    if not OPTIONS.intersection(features_of(case, endless=False)):
        lapse = Transition(label(option.jump), CERTAIN, when=_NOW)
        return with_transitions(_paid_as_if_lapsed(case, option, (AT, ADVANCE)), [*case.contract.transitions, lapse])

    def unless_gone(entry: ParsedTransition, jump: Jump) -> Formula | None:
        """The shares of one step are of the same lives, so the others give way."""
        is_rival = entry.at is not None and jump[0] == option.jump[0]
        return compose("where(now, 0, 1)", now=_NOW) if is_rival else None

    # A jump on today's date takes its factor, and reads each reserve, as it stands before the instalments.
    keys: dict[str, Any] = {"factor": option.factor, "factor_products": option.factor_products}
    case = with_scaled_intensities(_paid_as_if_lapsed(case, option, (AT,)), unless_gone)
    lapse = Transition(label(option.jump), probability=1, at="t > 0", **keys)
    return with_transitions(case, [*case.contract.transitions, lapse])


def _paid_as_if_lapsed(case: Case, option: Option, timings: tuple[int, ...]) -> Case:
    """The jump comes just after today's payments at these `timings`, so the old state is made to pay the new one's."""
    kept, added = [], []
    for stated, payment in zip(case.contract.payments, case.payments, strict=True):
        first, *others = _today(stated, payment, option) if payment.terms().timing in timings else [stated]
        kept.append(first)
        added += others
    return with_payments(case, kept + added)


def _today(stated: Payment, payment: Kind, option: Option) -> list[Payment]:
    (old, new), terms, due = option.jump, payment.terms(), payment.when or ONE
    others = [state for state in terms.states if state != old]
    parts = [replace(stated, state=others)] if others else []
    if old in terms.states:
        parts.append(replace(stated, state=old, when=compose("due and not now", due=due, now=_NOW)))
    # A date that is counted from the entry into the new state comes after the jump anyway.
    if new in terms.states and STAY not in (terms.at or ONE).names:
        instead = replace(stated, state=old, when=compose("due and now", due=due, now=_NOW))
        if option.factor is not None and payment.product in (option.factor_products or [payment.product]):
            instead = scaled_payment(instead, option.factor)
        parts.append(instead)
    return parts
