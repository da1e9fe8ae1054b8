"""The derivatives of a formula to its names, taken in reverse, so that all of them cost about one evaluation."""

from __future__ import annotations

from collections.abc import Iterator, Set

import numpy as np

from ..numerics.arrays import Floats
from .evaluate import STEPS, Evaluator, Scope
from .tree import Formula


def weighted_derivatives(
    formula: Formula, at: Evaluator, names: Set[str], weights: Floats | None = None
) -> dict[str, Floats]:
    """By name, times the `weights`. A step has the derivative 0; `names_in_steps` says where that misleads."""
    found: dict[str, Floats] = {}

    def descend(node: Formula, weight: Floats) -> None:
        if node.op == "name":
            found[node.value] = found.get(node.value, 0.0) + weight
        for arg, slope in _slopes(node, at):
            if arg.names & names:
                # A branch that is not taken may have no value.
                descend(arg, np.where(weight == 0, 0.0, weight * slope))

    with np.errstate(all="ignore"):
        descend(formula, np.ones(1) if weights is None else weights)
    return {name: derivative for name, derivative in found.items() if name in names}


def names_in_steps(formula: Formula, scope: Scope) -> set[str]:
    """The names that can move the time of a jump, or that go into a Python function."""
    nodes = (node for node in formula.walk() if node.op == "python" or (node.op in STEPS and scope.runs(node)))
    return {name for node in nodes for name in node.names}


def _slopes(node: Formula, at: Evaluator) -> Iterator[tuple[Formula, Floats | float]]:
    """The derivative of a node to each of its arguments. `min` and `max` give half to each of two that are equal."""
    if node.op not in _SMOOTH:
        return iter(())
    if node.op == "where":
        holds = at(node.args[0]) != 0
        return zip(node.args[1:], (holds * 1.0, ~holds * 1.0), strict=True)
    x, y, result = at(node.args[0]), at(node.args[-1]), at(node)
    return zip(node.args, _SMOOTH[node.op](x, y, result), strict=True)


_SMOOTH = {
    "+": lambda x, y, result: (1.0, 1.0),
    "-": lambda x, y, result: (1.0, -1.0),
    "*": lambda x, y, result: (y, x),
    "/": lambda x, y, result: (1 / y, -result / y),
    "**": lambda x, y, result: (
        np.where(y == 0, 0.0, y * x ** (y - 1)),
        np.where(result == 0, 0.0, result * np.log(x)),
    ),
    "negate": lambda x, y, result: (-1.0,),
    "yearly": lambda x, y, result: (1.0,),
    "exp": lambda x, y, result: (result,),
    "expm1": lambda x, y, result: (result + 1,),
    "log": lambda x, y, result: (1 / x,),
    "log1p": lambda x, y, result: (1 / (1 + x),),
    "sqrt": lambda x, y, result: (0.5 / result,),
    "abs": lambda x, y, result: (np.sign(x),),
    "min": lambda x, y, result: (0.5 + np.sign(y - x) / 2, 0.5 + np.sign(x - y) / 2),
    "max": lambda x, y, result: (0.5 + np.sign(x - y) / 2, 0.5 + np.sign(y - x) / 2),
    "where": lambda x, y, result: (),
}
