"""Translates routines into machine code, for batches so large that this pays.

The interpreter passes every result through memory. Here each operation becomes the same arithmetic in LLVM's language,
on a few lanes at a time, and temporaries stay in the processor's registers. Tests hold it to the interpreter.
"""

from __future__ import annotations

import struct
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import llvmlite.binding as llvm

from . import registers as ops
from .assembly import Assembly
from .interpreter import EXP_BOUNDS, EXP_SERIES, LOG_OF_TWO, PIECE_HEAD, ROUNDER
from .registers import TIME, UNIT, WIDTH

_LANES = 8  # at a time
_VECTOR, _INTEGERS, _FLAGS = (f"<{_LANES} x {kind}>" for kind in ("double", "i64", "i1"))
_DECLARATIONS = [
    f"declare {_VECTOR} @llvm.{name}.v{_LANES}f64({', '.join([_VECTOR] * arity)})"
    for name, arity in (("fmuladd", 3), ("sqrt", 1), ("floor", 1))
]
_CALLS_THE_C_LIBRARY = {ops.LOG, ops.POWER, ops.EXPM1, ops.LOG1P}  # which takes longer than any interpreting
_LONGEST = 5000  # instructions of a routine
_COMPILING = threading.Lock()


@dataclass(frozen=True)
class Native:
    """The address of each routine's function of (registers, outputs), or 0. They are valid while this exists."""

    addresses: tuple[int, ...]
    engine: Any


def translated(assembly: Assembly, ranges: Sequence[tuple[int, int]], terms: Sequence[int]) -> Native:
    """The routines that have these ranges of instructions. `terms` counts the coefficients of each table of time."""
    functions = []
    for number, (start, end) in enumerate(ranges):
        instructions = assembly.instructions[start:end]
        is_worth_it = 0 < len(instructions) <= _LONGEST and not _CALLS_THE_C_LIBRARY & {row[0] for row in instructions}
        functions.append(_Function(assembly, terms).text(f"routine{number}", instructions) if is_worth_it else "")
    with _COMPILING:
        return _compiled(tuple(functions))


@lru_cache(maxsize=32)
def _compiled(functions: tuple[str, ...]) -> Native:
    from numba.core.registry import cpu_target

    triple, processor, features = cpu_target.target_context.codegen().magic_tuple()
    machine = llvm.Target.from_triple(triple).create_target_machine(cpu=processor, features=features, opt=1, jit=True)
    module = llvm.parse_assembly("\n".join([*_DECLARATIONS, *functions]), llvm.create_context())
    engine = llvm.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    addresses = [
        engine.get_function_address(f"routine{number}") if text else 0 for number, text in enumerate(functions)
    ]
    return Native(tuple(addresses), engine)


def _in_every_lane(kind: str, value: object) -> str:
    return "<" + ", ".join([f"{kind} {value}"] * _LANES) + ">"


def _constant(number: float) -> str:
    return _in_every_lane("double", "0x" + struct.pack(">d", number).hex())


_ZERO, _ONE, _NAN = map(_constant, (0.0, 1.0, float("nan")))


class _Function:
    """Writes one routine as a loop over its lanes. Values are names, or constants, in LLVM's text."""

    def __init__(self, assembly: Assembly, terms: Sequence[int]) -> None:
        self._assembly, self._terms = assembly, terms
        self._lines: list[str] = []
        self._values = {UNIT: _ONE}  # by register

    def text(self, name: str, instructions: Sequence[tuple[int, ...]]) -> str:
        temporaries = set(self._assembly.temporaries)
        for operation, target, is_output, *arguments in instructions:
            value = self._operate(operation, *arguments)
            if not is_output:
                self._values[target] = value
            if is_output or target not in temporaries:
                place = self._address("%outputs" if is_output else "%registers", target)
                self._lines.append(f"store {_VECTOR} {value}, {_VECTOR}* {place}, align 8")
        lines = [
            f"define void @{name}(double* %registers, double* %outputs) nounwind {{",
            "start:",
            "br label %lanes",
            "lanes:",
            "%lane = phi i64 [0, %start], [%next, %lanes]",
            *self._lines,
            f"%next = add i64 %lane, {_LANES}",
            f"%done = icmp eq i64 %next, {WIDTH}",
            "br i1 %done, label %end, label %lanes",
            "end:",
            "ret void",
            "}",
        ]
        return "\n".join(lines)

    def _operate(self, operation: int, a: int, b: int, c: int, d: int) -> str:
        read = self._read
        match operation:
            case ops.SUM:
                return self._sum(a, b, c)
            case ops.GUARD:
                return self._if("oeq", read(a), _ZERO, _ZERO, self._within(read(b), read(c), read(d), _NAN))
            case ops.KEEP:
                return self._within(read(a), read(b), read(c), _ZERO)
            case ops.CHOOSE:
                return self._if("oeq", read(a), _ZERO, read(c), self._call("fmuladd", _ZERO, read(a), read(b)))
            case ops.BELOW:
                return self._if("olt", read(a), read(b), _ONE, _ZERO)
            case ops.MAX | ops.MIN:
                other = self._if("uno", read(a), read(a), _NAN, read(b))
                return self._if("ogt" if operation == ops.MAX else "olt", read(a), read(b), read(a), other)
            case ops.DIVIDE:
                return self._arithmetic("fdiv", read(a), read(b))
            case ops.ROOT | ops.FLOOR:
                return self._call("sqrt" if operation == ops.ROOT else "floor", read(a))
            case ops.EXP:
                return self._exp(read(a))
            case ops.LOOKUP:
                return self._series(self._terms[a], b)
        raise AssertionError(f"operation {operation} has no translation")

    def _sum(self, first: int, first_single: int, end: int) -> str:
        total = None
        for term in range(first, end):
            factor, (left, right) = self._assembly.factors[term], map(self._read, self._assembly.pairs[term])
            if term >= first_single:
                left, right = _constant(factor), left
            elif factor != 1:
                left = self._arithmetic("fmul", _constant(factor), left)
            total = (
                self._arithmetic("fmul", left, right) if total is None else self._call("fmuladd", left, right, total)
            )
        return total or _ZERO

    def _within(self, value: str, lowest: str, highest: str, otherwise: str) -> str:
        return self._if("oge", value, lowest, self._if("ole", value, highest, value, otherwise), otherwise)

    def _clipped(self, value: str, lowest: float, highest: float) -> str:
        value = self._if("olt", _constant(highest), value, _constant(highest), value)
        return self._if("olt", value, _constant(lowest), _constant(lowest), value)

    def _exp(self, x: str) -> str:
        x = self._clipped(x, *EXP_BOUNDS)
        shifted = self._call("fmuladd", x, _constant(1 / sum(LOG_OF_TWO)), _constant(ROUNDER))
        whole, rest = self._arithmetic("fsub", shifted, _constant(ROUNDER)), x
        for part in LOG_OF_TWO:
            rest = self._call("fmuladd", whole, _constant(-part), rest)
        total = _constant(EXP_SERIES[0])
        for coefficient in EXP_SERIES[1:]:
            total = self._call("fmuladd", total, rest, _constant(coefficient))
        bits = self._value(f"bitcast {_VECTOR} {shifted} to {_INTEGERS}")
        bits = self._value(f"shl {_INTEGERS} {bits}, {_in_every_lane('i64', 52)}")
        return self._arithmetic("fmul", total, self._value(f"bitcast {_INTEGERS} {bits} to {_VECTOR}"))

    def _series(self, terms: int, cache: int) -> str:
        """Clenshaw's sum of the piece that is in the registers from `cache` on."""
        since = self._arithmetic("fsub", self._read(TIME), self._read(cache))
        x = self._clipped(self._call("fmuladd", since, self._read(cache + 2), _constant(-1.0)), -1.0, 1.0)
        twice, current, later = self._arithmetic("fadd", x, x), _ZERO, _ZERO
        for term in reversed(range(terms)):
            rest = self._arithmetic("fsub", self._read(cache + PIECE_HEAD + term), later)
            current, later = self._call("fmuladd", twice if term else x, current, rest), current
        return current

    def _read(self, register: int) -> str:
        if register not in self._values:
            place = self._address("%registers", register)
            self._values[register] = self._value(f"load {_VECTOR}, {_VECTOR}* {place}, align 8")
        return self._values[register]

    def _address(self, base: str, register: int) -> str:
        lanes = self._value(f"getelementptr double, double* {base}, i64 %lane")
        first = self._value(f"getelementptr double, double* {lanes}, i64 {register * WIDTH}")
        return self._value(f"bitcast double* {first} to {_VECTOR}*")

    def _arithmetic(self, name: str, left: str, right: str) -> str:
        return self._value(f"{name} {_VECTOR} {left}, {right}")

    def _call(self, name: str, *arguments: str) -> str:
        listed = ", ".join(f"{_VECTOR} {argument}" for argument in arguments)
        return self._value(f"call {_VECTOR} @llvm.{name}.v{_LANES}f64({listed})")

    def _if(self, comparison: str, left: str, right: str, then: str, otherwise: str) -> str:
        holds = self._value(f"fcmp {comparison} {_VECTOR} {left}, {right}")
        return self._value(f"select {_FLAGS} {holds}, {_VECTOR} {then}, {_VECTOR} {otherwise}")

    def _value(self, expression: str) -> str:
        self._lines.append(f"%v{len(self._lines)} = {expression}")
        return f"%v{len(self._lines) - 1}"
