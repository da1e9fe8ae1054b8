"""Formulas as trees of a fixed list of operations."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

TIME_IN_STATE = "time_in_state"  # not reserved: a parameter, formula or table of this name wins
STAY = "_time_in_state"  # the clock that it is resolved to. In a scope it is the value at t = 0, if the life stays
CLOCKS = frozenset({"t", "age", "duration", "year", STAY})
ARITY = {"exp": 1, "log": 1, "sqrt": 1, "abs": 1, "floor": 1, "min": 2, "max": 2, "where": 3}
RESERVED = CLOCKS | set(ARITY) | {"r", "inf", "and", "or", "not"}
OWN_RESERVE = "reserve"  # not reserved: a table of this name wins
COMPARISONS = frozenset({"<", "<=", ">", ">=", "==", "!="})
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "negate": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    # Not in the language; stresses use them to turn intensities into yearly rates and back.
    "expm1": np.expm1,
    "log1p": np.log1p,
    # Nor is this. It marks a part whose tables are read as constant forces, whatever their rule for fractional ages.
    "yearly": np.positive,
}


@dataclass(frozen=True)
class ReserveOf:
    """The reserve of a life that has just entered `state`, with a factor of 1.

    A `basis` of None is the one that is being solved, and no `products` means all.
    """

    basis: str | None
    state: str
    products: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.basis or OWN_RESERVE}({', '.join(map(repr, (self.state, *self.products)))})"


class Formula:
    """A node of a formula: an operation `op` on `args`.

    `value` is the number, the text, the name, the table's name, the Python function or the `ReserveOf`, for the `op`
    of "number", "text", "name", "table", "python" and "reserve". A "lookup" has a `LookupPart`.
    Equal formulas have equal `key`s.
    """

    __slots__ = ("args", "key", "names", "op", "opaque", "reserves", "tables", "value")

    def __init__(self, op: str, *args: Formula, value: Any = None) -> None:
        self.op = op
        self.args = args
        self.value = value
        label = f"{id(value)}" if op == "python" else repr(value) if value is not None else ""
        self.key: str = f"{op}{label}({','.join(arg.key for arg in args)})"
        self.names: frozenset[str] = frozenset([value] if op == "name" else []).union(*(arg.names for arg in args))
        self.tables: frozenset[str] = frozenset([value] if op == "table" else []).union(*(a.tables for a in args))
        own = [value] if op == "reserve" else []
        self.reserves: frozenset[ReserveOf] = frozenset(own).union(*(arg.reserves for arg in args))
        self.opaque: bool = op == "python" or any(arg.opaque for arg in args)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.key == other.key

    def __hash__(self) -> int:
        return hash(self.key)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.op, self.args, self.value)

    def walk(self) -> Iterator[Formula]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    def substitute(self, formulas: Mapping[str, Formula]) -> Formula:
        if not self.names & formulas.keys():
            return self
        if self.op == "name":
            return formulas[self.value]
        return Formula(self.op, *(arg.substitute(formulas) for arg in self.args), value=self.value)

    def __str__(self) -> str:
        if self.op == "name" and self.value == STAY:
            return TIME_IN_STATE
        if self.op in ("number", "text", "name"):
            return {"number": "{:.12g}", "text": "{!r}", "name": "{}"}[self.op].format(self.value)
        if self.op == "reserve":
            return str(self.value)
        parts = [str(arg) for arg in self.args]
        if self.op in ARITY or self.op in ("table", "lookup", "unread", "python", "expm1", "log1p", "yearly"):
            name = getattr(self.value, "__name__", "function") if self.op == "python" else self.value or self.op
            return f"{name}({', '.join(parts)})"
        parts = [f"({part})" if arg._is_operator else part for arg, part in zip(self.args, parts, strict=True)]
        return {"negate": "-", "not": "not "}[self.op] + parts[0] if len(parts) == 1 else f" {self.op} ".join(parts)

    def __repr__(self) -> str:
        return f"Formula({str(self)!r})"

    @property
    def _is_operator(self) -> bool:
        return bool(self.args) and self.op not in ARITY and self.value is None


def _rebuild(op: str, args: tuple[Formula, ...], value: Any) -> Formula:
    return Formula(op, *args, value=value)


def number(value: float) -> Formula:
    return Formula("number", value=float(value))


ZERO, ONE = number(0), number(1)


def only_when(condition: Formula | None, formula: Formula, otherwise: Formula = ZERO) -> Formula:
    return formula if condition is None else Formula("where", condition, formula, otherwise)


def constant(formula: Formula, parameters: Mapping[str, float | str]) -> float:
    """The value of a plain number or numeric parameter, and 0 for any other formula."""
    value = parameters.get(formula.value) if formula.op == "name" else formula.value
    return float(value) if formula.op in ("name", "number") and isinstance(value, int | float) else 0.0
