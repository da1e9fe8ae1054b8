"""Whether the expected present value is a straight line in a parameter, as the formulas show."""

from __future__ import annotations

from ..contracts.case import Case
from ..contracts.payment_kinds import SIZE_KEYS
from ..formulas.tree import Formula


def is_linear(case: Case, parameter: str) -> bool:
    sizes: list[Formula] = []
    others = [formula for _, formula in case.setting_formulas()]
    others += [transition.intensity for transition in case.transitions]
    for payment in case.payments:
        for key, formula in payment.formulas().items():
            (sizes if key in SIZE_KEYS else others).append(formula)
    if any(parameter in formula.names for formula in others):
        return False
    return all(_is_line(formula, parameter) for formula in sizes)


def _is_line(formula: Formula, name: str) -> bool:
    if name not in formula.names or formula.op == "name":
        return True
    uses = [name in arg.names for arg in formula.args]
    keeps = {"+": True, "-": True, "negate": True, "*": not all(uses), "/": not uses[-1], "where": not uses[0]}
    return keeps.get(formula.op, False) and all(_is_line(arg, name) for arg in formula.args)
