"""Whether a formula could hide a narrow hump, such as a bell curve, between the times at which a solver looks."""

from __future__ import annotations

import numpy as np

from ..numerics.arrays import Floats
from .breakpoints import is_stepped, straight_lines
from .evaluate import Scope
from .tree import Formula

CLOSE_LOOK_YEARS = 0.25  # the longest step of a solver through such a formula

_SAMPLES = np.linspace(0.0, 1.0, 9)[:, None]
_STEEP = 4.0  # a year: the slope of an exponent that makes a hump no wider than a few years


def may_spike(formula: Formula, scope: Scope) -> bool:
    """Judged by its form: it has a curved exponent, or is a Python function."""
    return formula.opaque or bool(_curved_exponents(formula, scope))


def has_steep_exponent(formula: Formula, scope: Scope, horizon: Floats) -> bool:
    """Judged by its values too, for a solver to which a close look is dear."""
    for exponent in _curved_exponents(formula, scope):
        values = np.broadcast_to(scope.at(_SAMPLES * horizon)(exponent), (_SAMPLES.size, horizon.size))
        with np.errstate(invalid="ignore"):
            if (np.abs(np.diff(values, axis=0)) > _STEEP * _SAMPLES[1] * horizon).any():
                return True
    return False


def _curved_exponents(formula: Formula, scope: Scope) -> list[Formula]:
    exponents = [node.args[-1] for node in formula.walk() if node.op in ("exp", "**")]
    return [power for power in exponents if not is_stepped(power, scope) and not straight_lines(power, scope)]
