"""Copies of a contract's transitions and payments with other sizes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from ..formulas.parse import FormulaLike, parse
from ..formulas.tree import ZERO, Formula
from ..rules.amounts import FIXED, GAMMA
from ..rules.reachability import reachable
from .amounts import Amount, RandomAmount
from .contract import Contract, jumps_of
from .keys import Jump, label
from .payments import Payment, kind_of
from .scales import Factors
from .transitions import ParsedTransition, Transition, parsed_transition


def resized_transitions(
    stated: Sequence[Transition],
    entries: Iterable[ParsedTransition],
    change: Callable[[ParsedTransition, Jump], Formula | None],
) -> list[Transition]:
    """`change` gives an entry's new intensity or probability for one of its jumps, or None to keep it."""
    in_place, split_off = [], []
    for transition, entry in zip(stated, entries, strict=True):
        changed = {jump: change(entry, jump) for jump in entry.jumps}
        if all(size is None for size in changed.values()):
            in_place.append(transition)
            continue
        first, *others = (_resized(transition, entry.size_key, jump, size) for jump, size in changed.items())
        # Entries keep their numbers, by which errors name them.
        in_place.append(first)
        split_off += others
    return in_place + split_off


def _resized(transition: Transition, key: str, jump: Jump, size: Formula | None) -> Transition:
    changes: dict[str, Any] = {} if size is None else {key: size}
    return replace(transition, transition=label(jump), **changes)


def scaled_payment(payment: Payment, factor: FormulaLike) -> Payment:
    if payment.rate is not None:
        return replace(payment, rate=times(payment.rate, factor))
    return replace(payment, amount=_scaled_amount(kind_of(payment).terms().amount, factor))


def _scaled_amount(amount: Amount, factor: FormulaLike) -> Formula | RandomAmount:
    mean = times(amount.mean, factor)
    if amount.family == FIXED:
        return mean
    if amount.family == GAMMA:
        return RandomAmount("gamma", mean=mean, shape=amount.shape)
    return RandomAmount("lognormal", mean=mean, sigma=amount.shape)


def times(left: FormulaLike, right: FormulaLike) -> Formula:
    return Formula("*", parse(left), parse(right))


def scaled_for_basis(contract: Contract, factors: Factors) -> Contract:
    """What a factor of 0 switches off is struck out, so that the basis needs none of the reserves which that reads."""

    def size(entry: ParsedTransition, jump: Jump) -> Formula | None:
        if jump not in factors:
            return None
        return times(factors[jump], entry.formulas[entry.size_key]) if factors[jump] else ZERO

    open_jumps = [jump for jump in jumps_of(contract) if factors.get(jump) != 0]
    transitions = [
        transition
        if any(jump in open_jumps for jump in parsed_transition(transition).jumps)
        else replace(transition, when=None, factor=None, factor_products=None)
        for transition in resized_transitions(contract.transitions, map(parsed_transition, contract.transitions), size)
    ]
    payments = []
    for payment in contract.payments:
        if factors.get(payment.product) == 0 or not _can_be_paid(payment, open_jumps):
            payments.append(_struck_out(payment))
        elif payment.product in factors:
            payments.append(scaled_payment(payment, factors[payment.product]))
        else:
            payments.append(payment)
    return replace(contract, transitions=transitions, payments=payments)


def _can_be_paid(payment: Payment, open_jumps: list[Jump]) -> bool:
    terms = kind_of(payment).terms()
    if not terms.jumps:
        return True
    if terms.frequency:  # within a period a life may pass through other states
        return any(target in reachable([source], open_jumps) for source, target in terms.jumps)
    return any(jump in open_jumps for jump in terms.jumps)


def _struck_out(payment: Payment) -> Payment:
    zeros: dict[str, Any] = {key: ZERO for key in ("rate", "amount", "arrivals") if getattr(payment, key) is not None}
    return replace(payment, when=None, probability=None, **zeros)
