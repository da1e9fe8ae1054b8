"""Edited cases: those that look at a period from the valuation, and those that carry on from its end."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from ...contracts.basis import Basis
from ...contracts.case import Case
from ...contracts.edits import compose, with_payments, with_transitions
from ...contracts.interest_basis import GivenInterest, Interest
from ...contracts.payment_kinds import Kind
from ...contracts.payments import Payment
from ...formulas.evaluate import Scope
from ...formulas.tree import OWN_RESERVE, Formula, ReserveOf
from ...interest.chains.chain import Chain
from ...interest.forward import ForwardCurve, forward_chain

_UNEDITED = "_the_valuation_"  # the name of a basis


@dataclass(frozen=True)
class _LaterCase(Case):
    """A case whose calendar is `years` past its date. Months differ in length, so no date would do for that."""

    years: float = 0.0

    def scope(self, columns: Mapping[str, Any] | None = None) -> Scope:
        scope = super().scope(columns)
        return replace(scope, values={**scope.values, "year": scope.values["year"] + self.years})


def carried_on(case: Case, years: float, restarts: Callable[[Formula], bool] = lambda formula: False) -> Case:
    """The contract as it stands `years` on, with `t` still counted from the old date. The interest is not moved.

    In the formulas that `restarts` picks, `t` counts from the new date, as it does in a new run. Its bases follow.
    """

    def edited(formulas: Mapping[str, Formula]) -> dict[str, Any]:
        later = {key: formula if restarts(formula) else _later(formula, years) for key, formula in formulas.items()}
        return {key: _with_reserves(formula, _as_call) for key, formula in later.items()}

    transitions = zip(case.contract.transitions, case.transitions, strict=True)
    payments = zip(case.contract.payments, case.payments, strict=True)
    moved = with_transitions(case, [replace(stated, **edited(entry.formulas)) for stated, entry in transitions])
    moved = with_payments(moved, [replace(stated, **edited(_for_means(kind))) for stated, kind in payments])
    parts = {field.name: getattr(moved, field.name) for field in fields(Case) if field.name != "stated"}
    return _LaterCase(**parts, years=years)


def on_forwards(case: Case, years: float) -> Case:
    """With the interest that the case, and each basis, expects from `years` on."""
    bases = {
        name: basis if basis.interest is None else replace(basis, interest=_forward(case.on_basis(name), years))
        for name, basis in (case.contract.bases if case.reserves else {}).items()
    }
    return replace(case, contract=replace(case.contract, bases=bases), interest=_forward(case, years), stated=None)


def _forward(case: Case, years: float) -> Interest:
    if isinstance(case.interest, GivenInterest):
        forces = {state: _later(force, years) for state, force in zip(case.contract.states, case.forces, strict=True)}
        return GivenInterest(force=forces)
    if isinstance(case.interest, Chain):
        return forward_chain(case.interest, years)
    return ForwardCurve(case.interest, years)


def with_reserves_held(case: Case) -> Case:
    """Its formulas read its own reserve from a basis that changes nothing, and so no later edit moves that reserve."""
    if all(reserve.basis for reserve in case.reserves):
        return case

    def held(reserve: ReserveOf) -> Formula:
        return Formula("reserve", value=replace(reserve, basis=reserve.basis or _UNEDITED))

    def edited(formulas: Mapping[str, Formula]) -> dict[str, Any]:
        return {key: _with_reserves(formula, held) for key, formula in formulas.items() if formula.reserves}

    bases = {**case.contract.bases, _UNEDITED: Basis()}
    case = replace(case, contract=replace(case.contract, bases=bases), stated=None)
    transitions = zip(case.contract.transitions, case.transitions, strict=True)
    payments = zip(case.contract.payments, case.payments, strict=True)
    case = with_transitions(case, [replace(stated, **edited(entry.formulas)) for stated, entry in transitions])
    return with_payments(case, [replace(stated, **edited(_for_means(kind))) for stated, kind in payments])


def without_factors(case: Case) -> Case:
    plain = (replace(stated, factor=None, factor_products=None) for stated in case.contract.transitions)
    return with_transitions(case, plain)


def without_transitions(case: Case) -> Case:
    """And so without bases, which name them. No payment may read a reserve."""
    return replace(case, contract=replace(case.contract, transitions=[], bases={}))


def paid_within(case: Case, years: float) -> Case:
    """Only the payments that a valuation `years` on no longer holds.

    On that date a condition is read just before it for arrears, and so holds, and on or after it for the others.
    """
    payments = zip(case.contract.payments, case.payments, strict=True)
    return with_payments(case, [_only(stated, kind, compose("t < end", end=years)) for stated, kind in payments])


def period_lengths(case: Case) -> list[float | None]:
    """For each sum at the end of a period, the years of that period; None for other payments."""
    every = (kind.terms() for kind in case.payments)
    return [1 / terms.frequency if terms.jumps and terms.frequency else None for terms in every]


def next_period_ends(case: Case, start: float) -> Case:
    """Only the sums at the end of the period that is under way at `start`. Other products stay, and pay nothing."""
    payments = [
        _only(stated, kind, compose("t > start and t < start + length", start=start, length=length))
        if length
        else Payment(stated.product, state=case.contract.states[0], rate=0)
        for stated, kind, length in zip(case.contract.payments, case.payments, period_lengths(case), strict=True)
    ]
    return with_payments(case, payments)


def one_if_in(case: Case, states: Collection[str], years: float) -> Case:
    """Each product pays only 1 after `years`, to a life that a valuation then would find in one of the `states`."""
    ones = (Payment(name, state=list(states), amount=1, at=f"t == {years!r}") for name in case.contract.products)
    return with_payments(case, ones)


def _with_reserves(formula: Formula, change: Callable[[ReserveOf], Formula]) -> Formula:
    if not formula.reserves:
        return formula
    if formula.op == "reserve":
        return change(formula.value)
    return Formula(formula.op, *(_with_reserves(arg, change) for arg in formula.args), value=formula.value)


def _as_call(reserve: ReserveOf) -> Formula:
    """As it was written, so that a basis can still tell its own name."""
    texts = (Formula("text", value=text) for text in (reserve.state, *reserve.products))
    return Formula("table", *texts, value=reserve.basis or OWN_RESERVE)


def _later(formula: Formula, years: float) -> Formula:
    return formula.substitute({"t": compose("t + years", years=years)})


def _for_means(kind: Kind) -> dict[str, Formula]:
    """A payment's formulas by key, with a random amount as its mean."""
    formulas = kind.formulas()
    plain = {key: formula for key, formula in formulas.items() if not key.startswith("amount.")}
    return plain if len(plain) == len(formulas) else plain | {"amount": kind.terms().amount.mean}


def _only(stated: Payment, kind: Kind, condition: Formula) -> Payment:
    return replace(stated, when=condition if kind.when is None else Formula("and", condition, kind.when))
