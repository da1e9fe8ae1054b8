"""Splits payments into a policy's own amounts and shapes in time, and sees which parts of a contract it uses."""

from __future__ import annotations

from collections.abc import Set
from dataclasses import dataclass

import numpy as np

from ...formulas.evaluate import Scope
from ...formulas.tree import ONE, ZERO, Formula
from ...model.jump_process import JumpProcess
from ...numerics.arrays import Bools

_MOST_TERMS = 8


@dataclass(frozen=True)
class Term:
    """A part of one product that is `factor`, which does not change with time, times a shape for each of some legs.

    Policies that differ only in their factors have the same value for each unit of them.
    """

    product: int
    factor: Formula
    shapes: dict[int, Formula]


def is_fixed(formula: Formula, scope: Scope) -> bool:
    """Whether the formula is known, for each policy, at the valuation."""
    return "r" not in formula.names and not scope.runs(formula)


def split_payments(process: JumpProcess, scope: Scope, columns: Set[str]) -> list[Term]:
    terms: dict[tuple[int, Formula], Term] = {}
    for number, leg in enumerate(process.legs):
        for factor, shape in _split(leg.mean, scope, columns):
            shapes = terms.setdefault((leg.product, factor), Term(leg.product, factor, {})).shapes
            shapes[number] = Formula("+", shapes[number], shape) if number in shapes else shape
    return list(terms.values())


def _times(left: Formula, right: Formula) -> Formula:
    return left if right == ONE else right if left == ONE else Formula("*", left, right)


def _split(formula: Formula, scope: Scope, columns: Set[str]) -> list[tuple[Formula, Formula]]:
    """Pairs of a factor and a shape, whose products add up to the formula."""
    whole = [] if formula == ZERO else [(ONE, formula)]
    if not formula.names & columns:
        return whole
    if is_fixed(formula, scope):
        return [(formula, ONE)]
    op, args = formula.op, formula.args
    if op not in ("+", "-", "negate", "*", "/", "where"):
        return whole
    first, last = (_split(arg, scope, columns) for arg in (args[1 if op == "where" else 0], args[-1]))
    if op == "where":
        pairs = [(factor, Formula(op, args[0], shape, ZERO)) for factor, shape in first]
        pairs += [(factor, Formula(op, args[0], ZERO, shape)) for factor, shape in last]
    elif op == "*":
        pairs = [(_times(a, b), _times(x, y)) for a, x in first for b, y in last]
    elif op == "/":
        below, under = last[0] if len(last) == 1 else (ONE, args[1])
        pairs = [(a if below == ONE else Formula(op, a, below), Formula(op, x, under)) for a, x in first]
    else:
        signed = last if op == "+" else [(factor, Formula("negate", shape)) for factor, shape in last]
        pairs = signed if op == "negate" else first + signed
    return pairs if len(pairs) <= _MOST_TERMS else whole


class Switches:
    """What each policy's columns decide for all time, such as a `when` on the kind of contract."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._at = scope.at(0.0)

    def can_be(self, condition: Formula, truth: bool) -> Bools:
        """Whether the condition may come out as `truth`. One that lacks a value may come out either way."""
        op, args = condition.op, condition.args
        if op == "not":
            return self.can_be(args[0], not truth)
        if op in ("and", "or"):
            left, right = (self.can_be(arg, truth) for arg in args)
            return left & right if (op == "and") == truth else left | right
        if is_fixed(condition, self.scope) and condition.names <= self.scope.values.keys():
            value = self._at(condition)
            return np.asarray(np.isnan(value) | ((value != 0) == truth))
        return np.array(True)

    def can_fall_due(self, at: Formula) -> Bools:
        return self.can_be(at, True)

    def is_on(self, formula: Formula) -> Bools:
        """Whether no condition holds the formula at zero."""
        op, args = formula.op, formula.args
        if op == "where":
            then, otherwise = self.is_on(args[1]), self.is_on(args[2])
            return (self.can_be(args[0], True) & then) | (self.can_be(args[0], False) & otherwise)
        if op in ("+", "-"):
            return self.is_on(args[0]) | self.is_on(args[1])
        return np.array(formula != ZERO)

    def reads(self, formula: Formula, name: str) -> Bools:
        """Whether the value of `name` can matter to the formula."""
        op, args = formula.op, formula.args
        if name not in formula.names or op == "name":
            return np.array(name in formula.names)
        read = [self.reads(arg, name) for arg in args]
        if op == "where":
            return read[0] | (self.can_be(args[0], True) & read[1]) | (self.can_be(args[0], False) & read[2])
        if op in ("and", "or"):
            # A side that has the name cannot excuse the other.
            open_ = [self.can_be(arg, op == "and") | own for arg, own in zip(args, read, strict=True)]
            return (read[0] & open_[1]) | (read[1] & open_[0])
        return np.asarray(np.logical_or.reduce(np.broadcast_arrays(*read)))
