"""Whether the expected present value is a straight line in a parameter, as the formulas show."""

from __future__ import annotations

from collections.abc import Set

from ..contracts.case import Case
from ..contracts.payment_kinds import SIZE_KEYS
from ..formulas.tree import Formula, ReserveOf


def is_linear(case: Case, parameter: str) -> bool:
    """A reserve that the parameter can move counts as the parameter, and must itself be a straight line in it."""
    if not _can_move(case, parameter):
        return True
    bases = {name: case.on_basis(name) for name in _bases_read(case)}
    if not all(is_linear(basis, parameter) for basis in bases.values()):
        return False
    moving: set[str | ReserveOf] = set() if parameter in case.fixed else {parameter}
    moving |= {call for call in case.reserves if call.basis is None or _can_move(bases[call.basis], parameter)}

    sizes: list[Formula] = []
    others = [formula for _, formula in case.setting_formulas()]
    others += [formula for transition in case.transitions for formula in transition.formulas.values()]
    for payment in case.payments:
        for key, formula in payment.formulas().items():
            (sizes if key in SIZE_KEYS else others).append(formula)
    if any(_reads(formula, moving) for formula in others):
        return False
    return all(_is_line(formula, moving) for formula in sizes)


def _bases_read(case: Case) -> set[str]:
    return {call.basis for call in case.reserves if call.basis is not None}


def _can_move(case: Case, parameter: str) -> bool:
    if parameter not in case.fixed and any(parameter in formula.names for _, formula in case.formulas()):
        return True
    return any(_can_move(case.on_basis(name), parameter) for name in _bases_read(case))


def _reads(formula: Formula, moving: Set[str | ReserveOf]) -> bool:
    return not moving.isdisjoint(formula.names | formula.reserves)


def _is_line(formula: Formula, moving: Set[str | ReserveOf]) -> bool:
    if not _reads(formula, moving) or formula.op in ("name", "reserve"):
        return True
    uses = [_reads(arg, moving) for arg in formula.args]
    keeps = {"+": True, "-": True, "negate": True, "*": not all(uses), "/": not uses[-1], "where": not uses[0]}
    return keeps.get(formula.op, False) and all(_is_line(arg, moving) for arg in formula.args)
