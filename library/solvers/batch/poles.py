"""Intensities that grow without bound towards the end of a row, as in de Moivre's law."""

from __future__ import annotations

import numpy as np

from ...formulas.breakpoints import is_stepped
from ...formulas.evaluate import Scope
from ...formulas.tree import Formula
from ...numerics.arrays import Bools, Floats

# The stretch before a pole that is a row of its own. Any nearer, the rounding of the clocks would stall the solver.
SLIVER = 2e-8
_NEAREST = 1e-10  # to the end of a row, that the solver reads a formula


def may_have_pole(formula: Formula, scope: Scope) -> bool:
    for node in formula.walk():
        if node.op == "/" and not is_stepped(node.args[1], scope):
            return True
        if node.op == "**" and not is_stepped(node.args[0], scope):
            power = node.args[1]
            if power.op != "number" or power.value < 0:
                return True
    return False


def poles(intensity: Formula, scope: Scope, ends: Floats) -> tuple[Bools, Bools]:
    """Where the intensity has a pole that matters at `ends`, and where that is one which nobody survives."""
    near, far = (scope.at(ends - gap, ends - SLIVER / 2)(intensity) for gap in (_NEAREST, 2 * _NEAREST))
    with np.errstate(invalid="ignore"):
        matters = (near > 1.02 * far) & ((near - far) * _NEAREST > 1e-9)
    # Halving the distance doubles 1 / (w - t), the mildest pole whose integral is infinite.
    return matters, matters & (near > 1.99 * far)
