"""Two names, both 0, by which a derivative moves the short rate: it becomes r + SHIFT + TILT * t."""

from __future__ import annotations

from ...formulas.evaluate import STEPS
from ...formulas.tree import Formula

SHIFT, TILT = "shift of the short rate", "tilt of the short rate"  # no column can have such a name


def shifted(rate: Formula) -> Formula:
    shift, tilt, t = (Formula("name", value=name) for name in (SHIFT, TILT, "t"))
    return Formula("+", rate, Formula("+", shift, Formula("*", tilt, t)))


def with_shifted_rate(formula: Formula) -> Formula:
    """The formula with `r` shifted, but not within its steps and its Python functions."""
    if "r" not in formula.names or formula.op in STEPS or formula.op == "python":
        return formula
    if formula.op == "name":
        return shifted(formula)
    return Formula(formula.op, *map(with_shifted_rate, formula.args), value=formula.value)
