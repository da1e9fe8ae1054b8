"""Differentiates a routine in reverse, by recording further instructions on it.

For outputs y(x) and weights w it gives sum(w dy/dx) for every input x, at about the cost of the routine itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Set

from . import registers as ops
from .assembly import Instruction, Terms
from .program import Routine, Value

_CONSTANT_OPERATIONS = (ops.BELOW, ops.FLOOR, ops.LOOKUP)


def pull_back(
    routine: Routine, weighted: Iterable[tuple[Value, Value]], inputs: Set[int], read: Callable[[int], Value]
) -> dict[int, Value]:
    """By register, the derivative of the weighted sum to each of the `inputs`.

    Args:
        routine: Which has recorded the outputs.
        weighted: Each output with its weight.
        inputs: Registers. What they were computed from, if anything, is not followed.
        read: Gives a register as a finite value. A branch that is not taken may hold nan, and 0 times that is not 0.
    """
    recorded, varied = list(routine.instructions), set(inputs)
    for step in recorded:
        if step.operation not in _CONSTANT_OPERATIONS and step.reads & varied:
            varied.add(step.target)
    weights = dict.fromkeys(varied, routine.constant(0))

    def add_products(terms: Terms, weight: Value) -> None:
        for pair, factor in terms.items():
            for own, other in (pair, pair[::-1]):
                if own in varied:
                    weights[own] += factor * weight * read(other)

    for output, weight in weighted:
        add_products(output.terms, weight)
    for step in reversed(recorded):
        if step.target in inputs or step.target not in varied or not weights[step.target].terms:
            continue
        weight = weights[step.target]
        if step.operation == ops.SUM:
            add_products(step.terms, weight.held() if len(step.terms) > 1 else weight)
        for register, share in _shares(routine, step, weight, read):
            if register in varied:
                weights[register] += share
    return {register: weights[register] for register in inputs}


def _shares(
    routine: Routine, step: Instruction, weight: Value, read: Callable[[int], Value]
) -> Iterator[tuple[int, Value]]:
    """What the weight of an operation's result gives each of its operands."""
    if step.operation == ops.SUM:
        return
    first, *others = step.operands
    x, y, result = routine.read(first), routine.read(step.operands[-1]), routine.read(step.target)

    def times(slope: Value) -> Value:
        return weight * read(routine.hold(slope))

    match step.operation:
        case ops.CHOOSE:
            taken = read(first)
            yield from zip(others, (routine.where(taken, weight, 0), routine.where(taken, 0, weight)), strict=True)
        case ops.GUARD:
            yield others[0], routine.where(x, weight, 0)
        case ops.KEEP:
            yield first, routine.where(routine.apply(ops.BELOW, _size(routine, result - x), 1e-300), weight, 0)
        case ops.MIN | ops.MAX:  # each has half where they are equal
            lead = routine.apply(ops.BELOW, y, x) - routine.apply(ops.BELOW, x, y)
            lead = lead if step.operation == ops.MAX else -lead
            yield from zip(step.operands, (weight * (0.5 + 0.5 * lead), weight * (0.5 - 0.5 * lead)), strict=True)
        case ops.DIVIDE:
            yield from zip(step.operands, (times(1 / y), times(-result / y)), strict=True)
        case ops.POWER:
            by_base, by_power = y * routine.apply(ops.POWER, x, y - 1), result * routine.apply(ops.LOG, x)
            yield from zip(step.operands, (times(by_base), times(by_power)), strict=True)
        case ops.EXP:
            yield first, times(result)
        case ops.EXPM1:
            yield first, times(result + 1)
        case ops.LOG:
            yield first, times(1 / x)
        case ops.LOG1P:
            yield first, times(1 / (x + 1))
        case ops.ROOT:
            yield first, times(0.5 / result)


def _size(routine: Routine, value: Value) -> Value:
    return routine.apply(ops.MAX, value, -value)
