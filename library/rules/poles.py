"""Formulas that grow without bound where a stretch of time ends or begins, as de Moivre's law `1 / (100 - age)` does.

No solver can step up to a pole. The last instants before it, or the first after it, are cut off as a *sliver*, within
which the formula is a constant. At a distance s from its pole the formula is taken to be `a + c s**-p`:

p < 1   The integral is finite, and the constant is the mean over the sliver.
p >= 1  If this is the intensity of a jump and the pole lies ahead, nobody survives it: the state is left at once.
        Anything else has no finite value for a life that gets there.

A sliver's `doubt` bounds the relative error that it can cause for a life that is there. A policy is refused where the
doubt times its chance of being there exceeds `TOLERATED`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..formulas.breakpoints import is_stepped, jump_times, straight_lines, within
from ..formulas.evaluate import Scope
from ..formulas.tree import Formula
from ..numerics.arrays import Bools, Floats
from ..numerics.tolerances import CERTAIN
from .uses import LARGEST, Role, Use

TOLERATED = 1e-7
BARRED = LARGEST  # the doubt of a place where no life may be, however unlikely

_WIDTH = 2e-8  # any nearer to a pole, the rounding of the clocks would stall the solvers
_NEAR = _WIDTH / 2.0 ** np.arange(1, 4)  # the distances at which a pole shows itself
_FAR = _WIDTH * 2.0 ** np.arange(4, 8)  # those at which its power is measured, with less noise from the clocks
_NOISE = 1e-4  # of the formula: a change between the near distances below this is no pole
_MILD = 0.15  # a power so low that the solvers need no help
_POWER_ERROR = 1e-4  # so that 1 / (100 - age) counts as p = 1
_STEEP = 1.5  # beyond this power a payment is infinite even for lives that pass through at once
# A steep pole's sliver is widened while the exits are this fast, and this sure to have been taken before it.
_AT_ONCE, _LAST_HAZARD = 1e7, 50.0
_WIDER = _WIDTH * 2.0 ** np.arange(1, 27)


@dataclass(frozen=True)
class Slivers:
    """Those of one formula. The axes are sliver, lane, and the padding is nan."""

    start: Floats
    end: Floats
    level: Floats
    doubt: Floats

    def times(self, horizon: Floats) -> Floats:
        return within(np.concatenate([self.start, self.end]), horizon)

    def levels(self, t: Floats) -> Floats:
        """The constant at the times that lie in a sliver, and nan at the others."""
        return self._at(t, self.level, np.nan)

    def doubts(self, t: Floats) -> Floats:
        return self._at(t, self.doubt, 0.0)

    def _at(self, t: Floats, values: Floats, otherwise: float) -> Floats:
        found = np.full(np.broadcast_shapes(t.shape, values.shape[1:]), otherwise)
        for start, end, value in zip(self.start, self.end, values, strict=True):
            found = np.where((t > start) & (t < end), value, found)
        return found


def may_have_pole(formula: Formula, scope: Scope) -> bool:
    """Whether it divides by something that moves with time, or is a Python function."""
    return scope.runs(formula) if formula.opaque else bool(_divisors(formula, scope))


def _divisors(formula: Formula, scope: Scope) -> list[Formula]:
    """What it divides by, or may raise to a negative power, that moves with time."""
    found = []
    for node in formula.walk():
        if node.op == "/":
            found.append(node.args[1])
        elif node.op == "**" and not (node.args[1].op == "number" and node.args[1].value >= 0):
            found.append(node.args[0])
    return [divisor for divisor in found if not is_stepped(divisor, scope)]


def _zeros(divisor: Formula, scope: Scope) -> Iterator[Formula]:
    """Formulas that bend where a factor of the divisor, if it is a straight line in time, passes zero."""
    if straight_lines(divisor, scope):
        yield Formula("abs", divisor)
    elif divisor.op in ("*", "**", "sqrt"):
        for factor in divisor.args if divisor.op == "*" else divisor.args[:1]:
            yield from _zeros(factor, scope)


def find_slivers(use: Use, scope: Scope, jumps: Floats, horizon: Floats) -> Slivers | None:
    """Look on both sides of the jumps and of the divisors' zeros, after time 0 and before the horizon.

    `jumps` has the axes time, lane.
    """
    zeros = [zero for divisor in _divisors(use.formula, scope) for zero in _zeros(divisor, scope)]
    times = within(np.vstack([jumps, jump_times(zeros, scope, horizon)]), horizon)
    inner = np.where((times > 0) & (times < horizon), times, np.nan)
    is_long = horizon > _FAR[-1]
    ends = np.where(is_long, np.vstack([inner, horizon]), np.nan)
    starts = np.where(is_long, np.vstack([inner, np.zeros_like(horizon)]), np.nan)
    with np.errstate(all="ignore"):
        found = [parts for poles, side in ((ends, -1), (starts, 1)) if (parts := _beside(use, scope, poles, side))]
    return Slivers(*map(np.concatenate, zip(*found, strict=True))) if found else None


def _beside(use: Use, scope: Scope, candidates: Floats, side: int) -> tuple[Floats, ...] | None:
    """The fields of the slivers before (side -1) or after (side 1) those of the candidates that are poles."""
    is_pole = _has_pole(_sample(use.formula, scope, candidates, side * _NEAR))
    if not is_pole.any():
        return None
    poles = np.where(is_pole, candidates, np.nan)[is_pole.any(axis=1)]
    at_edge = _sample(use.formula, scope, poles, np.array([side * _WIDTH]))[0]
    far = _sample(use.formula, scope, poles, side * _FAR)
    power, mean = _fit(at_edge, far[:3], _FAR[0])
    _, other_mean = _fit(at_edge, far[1:], _FAR[1])

    is_finite = power < 1 - _POWER_ERROR
    width = np.full(poles.shape, _WIDTH)
    level = np.where(is_finite, mean, at_edge)
    doubt = np.where(is_finite, _doubt(use.role, mean, other_mean), np.where(power < _STEEP, 1.0, BARRED))
    if use.role is Role.EXIT and side < 0:
        is_fatal = ~is_finite & (at_edge > 0)
        width = np.where(is_fatal, _fatal_width(use, scope, poles), width)
        # Rival poles keep their proportions.
        level = np.where(is_fatal, CERTAIN * scope.at(np.nan_to_num(poles - width))(use.formula), level)
        doubt = np.where(is_fatal, 0.0, doubt)
    edge = poles + side * width
    return np.minimum(poles, edge), np.maximum(poles, edge), level, np.nan_to_num(doubt, nan=1.0)


def _sample(formula: Formula, scope: Scope, times: Floats, offsets: Floats) -> Floats:
    """The formula at these offsets from the times, on a new first axis; nan for padding, and before time 0."""
    t = times + offsets[:, None, None]
    is_real = t > 0
    # A Python function must not be called with nan.
    return np.where(is_real, scope.at(np.where(is_real, t, _WIDTH))(formula), np.nan)


def _has_pole(near: Floats) -> Bools:
    """Whether each halving of the distance adds more than the last did."""
    first, second = np.diff(near, axis=0)
    grows = (np.abs(first) > _NOISE * np.abs(near[0])) & (second / first > 2**_MILD)
    return np.asarray(grows | np.isinf(near[-1]))


def _fit(at_edge: Floats, samples: Floats, nearest: float) -> tuple[Floats, Floats]:
    """The power p and the mean over the sliver, from the formula at 1, 2 and 4 times the `nearest` distance."""
    first, second = -np.diff(samples, axis=0)
    power = np.log2(first / second)
    pole_at_edge = first / (1 - 2**-power) * (nearest / _WIDTH) ** power
    return power, at_edge + pole_at_edge * power / (1 - power)


def _doubt(role: Role, mean: Floats, other_mean: Floats) -> Floats:
    """Of a finite integral, from two estimates of the mean."""
    if role is Role.EXIT:
        return np.abs(np.exp(-mean * _WIDTH) - np.exp(-other_mean * _WIDTH))
    if role in (Role.ARRIVAL, Role.FORCE):
        return np.abs(mean - other_mean) * _WIDTH
    if role is Role.RATE:
        return np.abs(1 - other_mean / mean) * np.sqrt(_WIDTH)
    # A lump sum's higher moments do not follow from its mean.
    return np.ones(mean.shape)


def _fatal_width(use: Use, scope: Scope, poles: Floats) -> Floats:
    """Following the last lives up a steep pole would take millions of steps, and change nothing."""
    exits = sum(_sample(rival, scope, poles, -_WIDER) for rival in use.rivals)
    is_over = (exits >= _AT_ONCE) & (exits * _WIDER[:, None, None] >= _LAST_HAZARD)
    return np.asarray(_WIDTH * 2.0 ** np.logical_and.accumulate(is_over, axis=0).sum(axis=0))
