"""The stresses on one rate. Each changes the force over the rate's own period, which is `-log(1 - rate)`."""

from __future__ import annotations

import math
from collections.abc import Callable

from ...contracts.edits import compose
from ...formulas.tree import Formula
from ...numerics.tolerances import INSTANT

# From the force over a period, and the highest rate that a rise may reach, to the stressed force.
Rule = Callable[[Formula, float], Formula]

# The intensity of a rate of 100% is infinite, so a stress raises a rate no further than this.
HIGHEST_RATE = 0.99
# A share that leaves on a date may be 100%, but for rounding.
HIGHEST_SHARE = 1 - 1e-13
_HALF = math.log(2)  # the force of a rate of 50%
TINY = 1e-300  # stands for 0 in a divisor or a logarithm


def rate_of(force: Formula) -> Formula:
    """`1 - exp(-force)`."""
    return Formula("negate", Formula("expm1", Formula("negate", force)))


def force_of(rate: Formula) -> Formula:
    """`-log(1 - rate)`."""
    return Formula("negate", Formula("log1p", Formula("negate", rate)))


def times(factor: float, *, on_rates: bool) -> Rule:
    """The rate, or else the force, is multiplied."""

    def rule(old: Formula, highest: float) -> Formula:
        if not on_rates:
            return compose("factor * old", factor=factor, old=old)
        rate = compose("factor * q", factor=factor, q=rate_of(old))
        return _raised(old, rate, highest) if factor > 1 else _lowered(old, rate)

    return rule


def plus(points: float, *, on_rates: bool) -> Rule:
    """Points are added to the rate, or else to the force."""

    def rule(old: Formula, highest: float) -> Formula:
        if not on_rates:
            return compose("old + points", old=old, points=points)
        return _raised(old, compose("q + points", q=rate_of(old), points=points), highest)

    return rule


def limited_fall(fall: float, limit: float, *, on_rates: bool) -> Rule:
    """The rate, or else the force, falls by a share of itself. The rate falls by no more than `limit` points."""

    def rule(old: Formula, _: float) -> Formula:
        if on_rates:
            return _lowered(old, compose("max(kept * q, q - limit)", kept=1 - fall, q=rate_of(old), limit=limit))
        return compose("max(kept * old, -log(exp(-old) + limit))", kept=1 - fall, old=old, limit=limit)

    return rule


def more_stay(rise: float) -> Rule:
    """The rate of staying, `exp(-force)`, rises by a share of itself, to at most 100%."""
    return lambda old, _: compose("max(old - step, 0)", old=old, step=math.log1p(rise))


def fewer_stay(fall: float, limit: float) -> Rule:
    """The rate of staying falls by a share of itself, and by no more than `limit` points."""
    template = "min(old + step, -log(max(exp(-old) - limit, tiny)))"
    return lambda old, _: compose(template, old=old, step=-math.log1p(-fall), limit=limit, tiny=TINY)


def slower_recovery(size: float, *, on_rates: bool) -> Rule:
    """A rate under 50% falls by a share of itself. At any other, the rate of staying rises by that share."""

    def rule(old: Formula, highest: float) -> Formula:
        low, high = times(1 - size, on_rates=on_rates)(old, highest), more_stay(size)(old, highest)
        if on_rates:  # the two meet at 50%
            return compose("max(low, high)", low=low, high=high)
        return compose("where(old < half, low, high)", old=old, half=_HALF, low=low, high=high)

    return rule


def _raised(old: Formula, rate: Formula, highest: float) -> Formula:
    """A rate that is already above the highest stays. Each bend compares with a number, so it is quickly found."""
    capped = force_of(compose("min(rate, highest)", rate=rate, highest=highest))
    return compose("capped + max(old - limit, 0)", capped=capped, old=old, limit=-math.log1p(-highest))


def _lowered(old: Formula, rate: Formula) -> Formula:
    """A rate of 100% closes a table, and stays."""
    if not old.tables:
        return force_of(rate)
    return compose("where(old >= instant, old, new)", old=old, instant=INSTANT, new=force_of(rate))
