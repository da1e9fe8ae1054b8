"""The equivalence premium: the value of a parameter that makes the expected present value zero."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ..contracts.case import Case
from ..errors import InputError
from ..formulas.tree import Formula
from ..solvers.single.moment_series import state_moments
from ..solvers.single.solver import Solver
from ..solvers.single.tabulate import build_process

_PLACE = "premium.parameter"
_SMALLEST, _LARGEST = 1e-3, 1e15  # of the values that are tried, beside zero
_Point = tuple[float, float]  # a value of the parameter, and the mean there
_Bracket = tuple[_Point, _Point]


@dataclass(frozen=True)
class Premium:
    value: float
    method: str  # "explicit" or "newton"
    warnings: tuple[str, ...] = ()


def is_linear(case: Case, parameter: str) -> bool:
    """Whether the expected present value is a straight line in the parameter, as its formulas show."""
    return all(
        place.startswith("payments") and place.endswith((".rate", ".amount", ".mean")) and _is_line(formula, parameter)
        for place, formula in case.formulas()
        if parameter in formula.names
    )


def _is_line(formula: Formula, name: str) -> bool:
    if name not in formula.names or formula.op == "name":
        return True
    uses = [name in arg.names for arg in formula.args]
    keeps = {"+": True, "-": True, "negate": True, "*": not all(uses), "/": not uses[-1], "where": not uses[0]}
    return keeps.get(formula.op, False) and all(_is_line(arg, name) for arg in formula.args)


def solve_premium(case: Case, parameter: str, tolerance: float = 1e-7) -> Premium:
    last: list[Solver] = []

    def mean(value: float) -> float:
        last[:] = [Solver(build_process(case.with_parameters({parameter: value})), max(tolerance / 100, 1e-13))]
        return float(state_moments(last[0], 1, central=False).in_money()[1])

    warnings = []
    if linear := is_linear(case, parameter):
        value = _explicit(mean, parameter)
    else:
        first, *others = _brackets(mean, parameter)
        value = _newton(mean, first, parameter, tolerance)
        warnings += [
            f"Another value of {parameter}, between {low[0]:.4g} and {high[0]:.4g}, may also balance the contract. "
            "The one nearest zero is used."
            for low, high in others[:1]
        ]
    if last[0].errors["means"] > tolerance:
        warnings.append(f"The tolerance was missed for the premium: the error is up to {last[0].errors['means']:.1e}.")
    if value < 0:
        warnings.append(
            f'{parameter} is negative. Benefits are positive and premiums negative, as in rate = "-{parameter}".'
        )
    return Premium(value + 0.0, "explicit" if linear else "newton", tuple(warnings))


def _explicit(mean: Callable[[float], float], parameter: str) -> float:
    benefits = mean(0.0)
    value = max(abs(benefits), 1.0)
    # The second round measures the slope over the right distance, where the difference does not cancel.
    for _ in range(2):
        change = mean(value) - benefits
        if not abs(change) > 1e-11 * abs(benefits):
            raise InputError(
                f"no value of '{parameter}' balances the contract, because the expected present value of "
                f"{benefits:.6g} does not depend on it",
                "Check that the payments which use it can fall due: their `state`, their `when` and the horizon.",
                place=_PLACE,
            )
        value *= -benefits / change
        if value == 0:
            break
    return value


def _brackets(mean: Callable[[float], float], parameter: str) -> list[_Bracket]:
    """Intervals over which the mean changes sign: the positive ones from zero up, or else the negative ones."""
    seen: list[float] = []
    refusals: list[InputError] = []

    def attempt(value: float) -> float:
        try:
            seen.append(mean(value))
        except InputError as refusal:
            refusals.append(refusal)
            return math.nan
        return seen[-1]

    # A secant suggests the size of the answer. Far below it, formulas are apt to cancel and are slow to fit.
    at_zero = attempt(0.0)
    probe = max(1.0, abs(at_zero) / 1000)
    change = abs(attempt(probe) - at_zero)
    first = min(probe * abs(at_zero) / change / 16, _LARGEST) if change > 0 and at_zero else _SMALLEST
    for start in dict.fromkeys((first, min(first, _SMALLEST), -first)):
        if found := list(_scan(attempt, start)):
            return found
    if not seen:
        raise refusals[0]
    raise InputError(
        f"no value of '{parameter}' balances the contract: for all values tried, up to {_LARGEST:.0e} in size, the "
        f"expected present value comes no nearer to zero than {min(seen, key=abs):.6g}",
        "Check that premiums are negative and can outweigh the benefits.",
        place=_PLACE,
    )


def _scan(mean: Callable[[float], float], start: float) -> Iterator[_Bracket]:
    points: list[_Point] = []
    limit = _LARGEST
    for trial in (0.0, *(start * 4.0**power for power in range(100))):
        if abs(trial) > limit:
            return
        point = trial, mean(trial)
        if not math.isfinite(point[1]):
            if points:
                yield from _before_edge(mean, points[-1], point[0])
                return
            continue
        found = []
        if points and (points[-1][1] == 0 or points[-1][1] * point[1] < 0):
            found = [(points[-1], point)]
        elif len(points) > 1 and limit == _LARGEST and abs(points[-1][1]) < min(abs(points[-2][1]), abs(point[1])):
            found = _in_dip(mean, points[-2], point)
        if found:
            yield from found
            limit = min(limit, 16 * abs(trial))
        points.append(point)


def _before_edge(mean: Callable[[float], float], inside: _Point, outside: float) -> Iterator[_Bracket]:
    """The formulas' domain ends between two trials, and a root may lie just inside it."""
    for _ in range(12):
        middle = (inside[0] + outside) / 2
        if not math.isfinite(value := mean(middle)):
            outside = middle
        elif value * inside[1] <= 0:
            yield inside, (middle, value)
            return
        else:
            inside = middle, value


def _in_dip(mean: Callable[[float], float], start: _Point, end: _Point) -> list[_Bracket]:
    """The mean turned back between these trials, perhaps after crossing zero twice."""
    from scipy.optimize import minimize_scalar

    side = math.copysign(1.0, start[1])
    low, high = sorted((start[0], end[0]))
    options: Any = {"xatol": 1e-4 * (high - low)}
    best = minimize_scalar(lambda x: side * mean(x), bounds=(low, high), method="bounded", options=options)
    turn = float(best.x), side * float(best.fun)
    return [(start, turn), (turn, end)] if best.fun < 0 else []


def _newton(mean: Callable[[float], float], bracket: _Bracket, parameter: str, tolerance: float) -> float:
    """Newton's method on a difference quotient, which bisects where a step would leave the bracket or crawl."""
    (near, at_near), (far, at_far) = bracket
    if at_near == 0:
        return near
    size = min(abs(at_near), abs(at_far)) + 1e-3 * max(abs(at_near), abs(at_far))
    value, moved = near - at_near * (far - near) / (at_far - at_near), abs(far - near)
    for _ in range(120):
        residual = mean(value)
        near, far = (value, far) if residual * at_near > 0 else (near, value)
        nudge = 1e-5 * value * (1 if abs(value) < max(abs(near), abs(far)) else -1)
        slope = (mean(value + nudge) - residual) / nudge if nudge else 0.0
        step = -residual / slope if slope else math.inf
        if residual == 0 or (abs(step) < tolerance / 100 * abs(value) and abs(residual) < 1e-4 * size):
            return value + step if residual else value
        if not (min(near, far) < value + step < max(near, far) and abs(step) < moved / 2):
            step = (near + far) / 2 - value
        value, moved = value + step, abs(step)
        if moved <= 1e-14 * abs(value):
            break
    if abs(residual) < tolerance * size:
        return value
    raise InputError(
        f"no value of '{parameter}' balances the contract: the expected present value jumps past zero at {value:.8g}",
        "Take it out of `floor` and comparisons, and round the result afterwards.",
        place=_PLACE,
    )
