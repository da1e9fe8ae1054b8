"""The mass lapse of Articles 142 and 159: which options a policy has, and the case in which it uses one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...contracts.case import Case
from ...contracts.edits import compose, joined, taken_at, with_payments, with_scaled_intensities, with_transitions
from ...contracts.keys import Jump, label
from ...contracts.payment_kinds import Kind
from ...contracts.payments import Payment
from ...contracts.scaled import scaled_payment, times
from ...contracts.transitions import ParsedTransition, Transition
from ...formulas.evaluate import Scope
from ...formulas.parse import FormulaLike, parse
from ...formulas.tree import ONE, STAY, Formula, ReserveOf, number, only_when
from ...model.features import OPTIONS, features_of
from ...numerics.arrays import Bools, Floats
from ...numerics.tolerances import CERTAIN, NUDGE
from ...rules.timing import ADVANCE, AT
from .conditions import holds_soon, holds_within
from .exits import exits_of, grouped

_AT_ONCE = 2.5e-7  # the lapse happens within so many years
_NOW = parse(f"t < {_AT_ONCE}")
# For each policy, the first and the last year in which `lapsed_each_year` is to use its option.
FIRST_OPEN, LAST_OPEN = "_first_year_open", "_last_year_open"
_WHILE_OPEN = parse(f"{FIRST_OPEN} <= floor(t) <= {LAST_OPEN}")


@dataclass(frozen=True)
class Option:
    """One way to discontinue: a jump, with those of its entries tagged `lapse` that have the same factor and `at`."""

    jump: Jump
    entries: tuple[ParsedTransition, ...]

    @property
    def at(self) -> Formula | None:
        return self.entries[0].at

    @property
    def factor(self) -> Formula | None:
        return self.entries[0].factor

    @property
    def factor_products(self) -> tuple[str, ...] | None:
        return self.entries[0].factor_products

    @property
    def when(self) -> Formula:
        return joined("or", (entry.formulas.get("when", ONE) for entry in self.entries))

    @property
    def depends_on_stay(self) -> bool:
        """Whether it is open to some of a policy's future lives and not to others, by their time in the state."""
        return STAY in self.when.names | (self.at or ONE).names

    def is_open(self, scope: Scope, horizons: Floats, start: float = 0.0) -> Bools:
        """For each lane, whether its `when` holds in the twelve months from `start`, whatever its intensity.

        An entry with `at` must have its date in them too.
        """
        ends = np.minimum(horizons, start + 1)
        by_entry = [holds_within(one.formulas.get("when", ONE), scope, start, ends, one.at) for one in self.entries]
        return np.asarray(np.any(by_entry, axis=0))


def options_of(case: Case) -> list[Option]:
    """The ways in which a policy of `case` can be discontinued. An option to resume is none."""
    alike = grouped(
        exits_of(case, "lapse"), lambda one: (one.jump, one.entry.at, one.entry.factor, one.entry.factor_products)
    )
    return [Option(exits[0].jump, tuple(one.entry for one in exits)) for exits in alike]


def lapsed(case: Case, option: Option) -> Case:
    """Every policy of `case` in the option's state uses it: now, before today's payments, or else on its own date."""
    if option.at is not None:
        return _lapsed_on_its_date(case, option, parse("t < 1"))
    if not OPTIONS.intersection(features_of(case, endless=False)):
        lapse = Transition(label(option.jump), CERTAIN, when=_NOW)
        paid = _paid_as_if_lapsed(case, option, (AT, ADVANCE), _NOW)
        return with_transitions(paid, [*case.contract.transitions, lapse])
    return _lapsed_by_a_jump(case, option, parse("t > 0"), _NOW, 0.0)


def lapsed_each_year(case: Case, option: Option) -> Case:
    """The same in every year from `FIRST_OPEN` to `LAST_OPEN`. Each year is to be valued by itself."""
    if option.at is not None:
        return _lapsed_on_its_date(case, option, _WHILE_OPEN)
    now = compose("t - floor(t) < at_once and is_open", at_once=_AT_ONCE, is_open=_WHILE_OPEN)
    if option.depends_on_stay:
        now = compose("now and (t < 1 or soon)", now=now, soon=holds_soon(option.when))
    return _lapsed_by_a_jump(case, option, parse("t == floor(t)"), now, "floor(t)")


def _lapsed_by_a_jump(case: Case, option: Option, at: Formula, now: Formula, time: FormulaLike) -> Case:
    """It takes its factor, and reads each reserve, as they stand before the payments of that `time`."""

    def before_payments(amount: Formula) -> Formula:
        return compose(
            "where(now, before, usual)", now=now, before=_with_payments_due(amount, case, time), usual=amount
        )

    payments = [
        replace(stated, amount=before_payments(terms.amount.mean))
        if option.jump in (terms := payment.terms()).jumps and terms.amount.mean.reserves
        else stated
        for stated, payment in zip(case.contract.payments, case.payments, strict=True)
    ]
    factor = option.factor and _with_payments_due(option.factor, case, time)
    paid = _paid_as_if_lapsed(with_payments(case, payments), option, (AT,), now)
    return _with_certain_jump(paid, option, at, now, factor)


def _lapsed_on_its_date(case: Case, option: Option, during: Formula) -> Case:
    """All who can use an option with `at` do so, on each of its dates on which `during` holds."""
    assert option.at is not None
    when = compose("during and is_open", during=during, is_open=option.when)
    return _with_certain_jump(case, option, option.at, when, option.factor)


def _with_certain_jump(case: Case, option: Option, at: Formula, when: Formula, factor: Formula | None) -> Case:
    def unless_gone(entry: ParsedTransition, jump: Jump) -> Formula | None:
        """The shares of one step are of the same lives, so the others give way."""
        if entry.at is None or jump[0] != option.jump[0]:
            return None
        gone = when if option.at in (None, entry.at) else compose("when and at", when=when, at=at)
        return compose("where(gone, 0, 1)", gone=gone)

    keys: dict[str, Any] = {"at": at, "factor": factor, "factor_products": option.factor_products}
    case = with_scaled_intensities(case, unless_gone)
    lapse = Transition(label(option.jump), probability=1, when=when, **keys)
    return with_transitions(case, [*case.contract.transitions, lapse])


def _with_payments_due(formula: Formula, case: Case, time: FormulaLike) -> Formula:
    """A jump on a date reads reserves after the `at` payments. Here each has those of `time` added back."""
    if not formula.reserves:
        return formula
    if formula.op != "reserve":
        return Formula(formula.op, *(_with_payments_due(arg, case, time) for arg in formula.args), value=formula.value)
    read: ReserveOf = formula.value
    basis = case if read.basis is None else case.on_basis(read.basis)
    sums = [
        _sum_due(payment, time)
        for payment in basis.payments
        if payment.terms().timing == AT
        and read.state in payment.terms().states
        and payment.product in (read.products or [payment.product])
    ]
    fixed = {name: basis.contract.parameters[name] for name in basis.fixed}
    values = {name: Formula("text", value=v) if isinstance(v, str) else number(v) for name, v in fixed.items()}
    return joined("+", [formula, *(due.substitute(values) for due in sums if not due.reserves)])


def _sum_due(payment: Kind, time: FormulaLike) -> Formula:
    terms = payment.terms()
    assert terms.at is not None
    before, on, after = (taken_at(terms.at, compose("time + by", time=time, by=by)) for by in (-NUDGE, 0.0, NUDGE))
    is_due = compose("not before and (on or after) and due", before=before, on=on, after=after, due=payment.when or ONE)
    return only_when(is_due, times(terms.amount.mean, terms.probability))


def _paid_as_if_lapsed(case: Case, option: Option, timings: tuple[int, ...], now: Formula) -> Case:
    """The jump comes just after today's payments at these `timings`, so the old state is made to pay the new one's."""
    kept, added = [], []
    for stated, payment in zip(case.contract.payments, case.payments, strict=True):
        first, *others = _today(stated, payment, option, now) if payment.terms().timing in timings else [stated]
        kept.append(first)
        added += others
    return with_payments(case, kept + added)


def _today(stated: Payment, payment: Kind, option: Option, now: Formula) -> list[Payment]:
    (old, new), terms, due = option.jump, payment.terms(), payment.when or ONE
    others = [state for state in terms.states if state != old]
    parts = [replace(stated, state=others)] if others else []
    if old in terms.states:
        parts.append(replace(stated, state=old, when=compose("due and not now", due=due, now=now)))
    # A date that is counted from the entry into the new state comes after the jump anyway.
    if new in terms.states and STAY not in (terms.at or ONE).names:
        instead = replace(stated, state=old, when=compose("due and now", due=due, now=now))
        if option.factor is not None and payment.product in (option.factor_products or [payment.product]):
            instead = scaled_payment(instead, option.factor)
        parts.append(instead)
    return parts
