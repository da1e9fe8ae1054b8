"""Records arithmetic as a list of instructions on vector registers, which `interpreter` carries out.

A contract's equations thus need no compiling of their own, and hold only the terms that the contract has.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from .assembly import FIRST_OUTPUT, FIRST_TEMPORARY, Instruction, Terms
from .registers import CHOOSE, DIVIDE, EXP, SUM, UNIT

_CONSTANT = (UNIT, UNIT)


class Routine:
    """A run of instructions, each with a temporary of its own but for the last few. Equal parts are computed once.

    Args:
        is_wary: False if it serves only the rows in which no intensity is large or lacking.
    """

    def __init__(self, *, is_wary: bool = True) -> None:
        self.is_wary = is_wary
        self.instructions: list[Instruction] = []
        self._known: dict[object, int] = {}

    def constant(self, number: float) -> Value:
        return Value(self, {_CONSTANT: float(number)} if number else {})

    def read(self, register: int) -> Value:
        return Value(self, {(register, UNIT): 1.0})

    def value(self, number: Value | float) -> Value:
        return number if isinstance(number, Value) else self.constant(number)

    def apply(self, operation: int, *values: Value | float, numbers: tuple[int, ...] = ()) -> Value:
        operands = tuple(self.hold(self.value(value)) for value in values)
        if (key := (operation, operands, numbers)) not in self._known:
            self._known[key] = self._next_temporary()
            self.instructions.append(Instruction(operation, self._known[key], operands, numbers))
        return self.read(self._known[key])

    def where(self, condition: Value, then: Value | float, otherwise: Value | float) -> Value:
        """`then` where the condition is not zero."""
        then, otherwise = self.value(then), self.value(otherwise)
        return then if then.terms == otherwise.terms else self.apply(CHOOSE, condition, then, otherwise)

    def hold(self, value: Value) -> int:
        """The register that has this value."""
        if len(value.terms) == 1:
            [((register, other), factor)] = value.terms.items()
            if other == UNIT and factor == 1:
                return register
        if (key := frozenset(value.terms.items())) not in self._known:
            self._known[key] = self._next_temporary()
            self._write(self._known[key], value)
        return self._known[key]

    def apart(self, value: Value | float) -> Value:
        """A copy in a register of its own, which nothing that is recorded later takes for the original."""
        copy = self._next_temporary()
        self._write(copy, self.value(value))
        return self.read(copy)

    def giving(self, outputs: Iterable[Value | float]) -> list[Instruction]:
        """The whole routine, which ends by writing the outputs to consecutive registers."""
        for number, value in enumerate(outputs):
            self._write(FIRST_OUTPUT + number, self._shortest(value))
        return self.instructions

    def setting(self, registers: Mapping[int, Value | float]) -> list[Instruction]:
        """The whole routine, which ends by setting these registers, as if all at once."""
        values = {register: self._shortest(value) for register, value in registers.items()}
        changes = {register: value for register, value in values.items() if value.terms != self.read(register).terms}
        written: set[int] = set()
        for register, value in changes.items():
            if any(written.intersection(pair) for pair in value.terms):
                changes[register] = self.apart(value)
            written.add(register)
        for register, value in changes.items():
            self._write(register, value)
        return self.instructions

    def _next_temporary(self) -> int:
        return FIRST_TEMPORARY + len(self.instructions)

    def _shortest(self, number: Value | float) -> Value:
        value = self.value(number)
        known = self._known.get(frozenset(value.terms.items()))
        return value if known is None else self.read(known)

    def _write(self, target: int, value: Value) -> None:
        self.instructions.append(Instruction(SUM, target, terms=value.terms))


class Value:
    """A sum of products of two registers, each with a constant factor. Arithmetic on it records instructions."""

    __slots__ = ("routine", "terms")

    def __init__(self, routine: Routine, terms: Terms) -> None:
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
