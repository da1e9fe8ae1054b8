"""Records arithmetic as a list of instructions on vector registers, which `kernels` carries out.

A contract's equations thus need no compiling of their own, and hold only the terms that the contract has.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

WIDTH = 32  # lanes in a register

SUM, EXP, DIVIDE, CHOOSE, GUARD, LOOKUP, LOG, POWER, ROOT, MIN, MAX, EXPM1, LOG1P = range(13)
# Registers with a fixed meaning. INSIDE is the time moved off the ends of its interval, which picks a side at a jump.
UNIT, TIME, INSIDE, FIRST_FREE = range(4)

_CONSTANT = (UNIT, UNIT)


@dataclass
class Assembly:
    """The instructions of several routines, which share their registers.

    An instruction is (operation, register, is output, a, b, c, d). A SUM adds the products `pairs[a:b]` and the single
    registers `pairs[b:c]`, each times its `factors` entry. An output's register is counted from where the caller says.
    """

    registers: int = FIRST_FREE
    instructions: list[tuple[int, ...]] = field(default_factory=list)
    pairs: list[tuple[int, int]] = field(default_factory=list)
    factors: list[float] = field(default_factory=list)

    def allocate(self, count: int = 1) -> int:
        self.registers += count
        return self.registers - count


class Routine:
    """A run of instructions. Equal parts are computed once. Finish one routine before starting the next."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self._start = len(assembly.instructions)
        self._known: dict[object, int] = {}

    def constant(self, number: float) -> Value:
        return Value(self, {_CONSTANT: float(number)} if number else {})

    def read(self, register: int) -> Value:
        return Value(self, {(register, UNIT): 1.0})

    def value(self, number: Value | float) -> Value:
        return number if isinstance(number, Value) else self.constant(number)

    def apply(self, operation: int, *operands: Value | int) -> Value:
        """An operation on values; a plain integer is passed as it is."""
        key = operation, *(self.hold(operand) if isinstance(operand, Value) else operand for operand in operands)
        if key not in self._known:
            self._known[key] = self._assembly.allocate()
            self._assembly.instructions.append((operation, self._known[key], 0, *key[1:], *[0] * (5 - len(key))))
        return self.read(self._known[key])

    def hold(self, value: Value) -> int:
        """The register that has this value."""
        if len(value.terms) == 1:
            [((register, other), factor)] = value.terms.items()
            if other == UNIT and factor == 1:
                return register
        key = frozenset(value.terms.items())
        if key not in self._known:
            self._known[key] = self._assembly.allocate()
            self._add_sum(value, self._known[key], 0)
        return self._known[key]

    def finish(self, outputs: Iterable[Value]) -> tuple[int, int]:
        """Write the outputs to consecutive registers, and return the range of the routine's instructions."""
        for number, value in enumerate(outputs):
            known = self._known.get(frozenset(value.terms.items()))
            self._add_sum(value if known is None else self.read(known), number, 1)
        return self._start, len(self._assembly.instructions)

    def _add_sum(self, value: Value, register: int, output: int) -> None:
        assembly = self._assembly
        products = [pair for pair in value.terms if pair[1] != UNIT]
        pairs = products + [pair for pair in value.terms if pair[1] == UNIT]
        first = len(assembly.pairs)
        assembly.pairs += pairs
        assembly.factors += [value.terms[pair] for pair in pairs]
        assembly.instructions.append((SUM, register, output, first, first + len(products), first + len(pairs), 0))


class Value:
    """A sum of products of two registers, each with a constant factor. Arithmetic on it records instructions."""

    __slots__ = ("routine", "terms")

    def __init__(self, routine: Routine, terms: Mapping[tuple[int, int], float]) -> None:
        self.routine = routine
        self.terms = terms

    @property
    def number(self) -> float | None:
        """The value, if it is the same in every lane and at every time."""
        return self.terms.get(_CONSTANT, 0.0) if self.terms.keys() <= {_CONSTANT} else None

    def held(self) -> Value:
        """The same value, computed once however many sums it enters."""
        return self if self.number is not None else self.routine.read(self.routine.hold(self))

    def exp(self) -> Value:
        """What `numpy.exp` calls."""
        return self.routine.apply(EXP, self) if self.number is None else self.routine.constant(math.exp(self.number))

    def __add__(self, other: Any) -> Value:
        if not isinstance(other, Value):
            if not isinstance(other, int | float):
                return NotImplemented
            return self + self.routine.constant(other) if other else self
        terms = dict(self.terms)
        for pair, factor in other.terms.items():
            terms[pair] = terms.get(pair, 0.0) + factor
            if not terms[pair]:
                del terms[pair]
        return Value(self.routine, terms)

    def __mul__(self, other: Any) -> Value:
        if not isinstance(other, Value):
            if not isinstance(other, int | float):
                return NotImplemented
            return Value(self.routine, {pair: other * factor for pair, factor in self.terms.items()} if other else {})
        for scaled, number in ((self, other.number), (other, self.number)):
            if number is not None:
                return scaled * number
        (left, a), (right, b) = self.as_multiple(), other.as_multiple()
        return Value(self.routine, {(max(left, right), min(left, right)): a * b})

    def __truediv__(self, other: Any) -> Value:
        divisor = self.routine.value(other)
        if divisor.number and math.isfinite(divisor.number):
            return self * (1 / divisor.number)
        return self.routine.apply(DIVIDE, self, divisor)

    def __neg__(self) -> Value:
        return self * -1.0

    def __sub__(self, other: Any) -> Value:
        return self + -other

    def __rsub__(self, other: float) -> Value:
        return -self + other

    def __rtruediv__(self, other: float) -> Value:
        return self.routine.constant(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def as_multiple(self) -> tuple[int, float]:
        if len(self.terms) == 1:
            [((register, other), factor)] = self.terms.items()
            if other == UNIT:
                return register, factor
        return self.routine.hold(self), 1.0
