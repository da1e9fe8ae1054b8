"""Where a case reads the time in state."""

from __future__ import annotations

from collections.abc import Iterable

from ..contracts.case import Case
from ..formulas.tree import STAY, Formula


def reads_stay(formulas: Iterable[Formula]) -> bool:
    return any(STAY in formula.names for formula in formulas)


def states_that_read_stay(case: Case) -> set[str]:
    """The states in which, or on leaving which, a formula of the case reads it. A basis is a case of its own."""
    states = {state for state, force in zip(case.contract.states, case.forces, strict=True) if STAY in force.names}
    for transition in case.transitions:
        if reads_stay(transition.formulas.values()):
            states |= {source for source, _ in transition.jumps}
    for payment in case.payments:
        if reads_stay(payment.formulas().values()):
            terms = payment.terms()
            states |= {*terms.states, *(source for source, _ in terms.jumps)}
    return states


def first_place_of_stay(case: Case) -> str | None:
    """Where the case, or a basis whose reserves it reads, first reads it. The horizon does not count: it is fixed."""
    seen, waiting = {case.basis}, [case]
    while waiting:
        each = waiting.pop()
        for place, formula in each.contract_formulas():
            if STAY in formula.names:
                return place
        if reads_stay(each.forces):
            return "interest" if each.is_on_own_interest or each.basis is None else f"bases.{each.basis}.interest"
        called = {reserve.basis for reserve in each.reserves} - seen
        seen |= called
        waiting += [each.on_basis(name) for name in sorted(filter(None, called))]
    return None


def needs_stays(case: Case) -> bool:
    """Whether the case must be valued by time in state."""
    return first_place_of_stay(case) is not None


def any_basis_needs_stays(case: Case) -> bool:
    """Whether the case must, or any of its bases, even one whose reserve no formula reads."""
    return needs_stays(case) or any(needs_stays(case.on_basis(name)) for name in case.contract.bases)
