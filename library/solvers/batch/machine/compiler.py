"""Turns formulas into instructions.

Whatever is constant within a row, such as a table's rate or a condition, is left to `Scope` and comes in as an input.
Only the smooth remainder is computed at every stage of every step.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace

from numpy.typing import ArrayLike

from ....formulas.breakpoints import is_stepped
from ....formulas.tree import CLOCKS, Formula, number
from ....model.jump_process import Leg
from ....numerics.piecewise import TERMS
from ..schedule import Schedule
from ..submodel import Submodel
from . import program
from .program import Assembly, Routine, Value

Source = Callable[[Schedule], ArrayLike]

_OPERATIONS = {
    "**": program.POWER,
    "exp": program.EXP,
    "expm1": program.EXPM1,
    "log": program.LOG,
    "log1p": program.LOG1P,
    "sqrt": program.ROOT,
    "min": program.MIN,
    "max": program.MAX,
    "where": program.CHOOSE,
}


class Inputs:
    """The registers that are filled for each lane (`fixed`) or each row (`stepped`), and the tables of time."""

    def __init__(self, model: Submodel, assembly: Assembly) -> None:
        self.model = model
        self.assembly = assembly
        self.fixed: dict[Hashable, tuple[int, Source | None]] = {}
        self.stepped: dict[Hashable, tuple[int, Source]] = {}
        self.tables: dict[Hashable, int] = {}

    def for_lane(self, routine: Routine, key: Hashable, source: Source | None = None) -> Value:
        """Without a source, the caller of the sweep supplies the values under this key."""
        if key not in self.fixed:
            self.fixed[key] = self.assembly.allocate(), source
        return routine.read(self.fixed[key][0])

    def bound(self, routine: Routine, number: float) -> Value:
        """A constant that is used so often that it is better loaded than computed."""
        return self.for_lane(routine, number, lambda _: number)

    def for_row(self, routine: Routine, key: Hashable, source: Source) -> Value:
        if key not in self.stepped:
            self.stepped[key] = self.assembly.allocate(), source
        return routine.read(self.stepped[key][0])

    def of_time(self, routine: Routine, key: str | tuple[Formula, int]) -> Value:
        """A function of time that `time_functions` knows by name, or a Python function in one phase."""
        if key not in self.tables:
            self.tables[key] = self.assembly.allocate(TERMS + 2)
        return routine.apply(program.LOOKUP, list(self.tables).index(key), self.tables[key])

    def speed(self, routine: Routine) -> Value:
        chain = self.model.scope.chain
        return routine.constant(1) if chain is None or chain.time_scale is None else self.of_time(routine, "speed")

    def on_dates(self, routine: Routine, formula: Formula, phase: int, leg: Leg, otherwise: float) -> Value:
        if formula == number(otherwise):
            return routine.constant(otherwise)
        key = formula, phase if "r" in formula.names else 0, leg.timing, leg.recurrence, otherwise
        return self.for_row(routine, key, lambda rows: rows.on_dates(formula, phase, leg, otherwise))

    def between(self, routine: Routine, formula: Formula, phase: int) -> Value:
        """A formula between dates."""
        scope, op = self.model.scope, formula.op
        phase = phase if "r" in formula.names else 0
        if not scope.runs(formula):
            if not formula.names & self.model.columns:
                return routine.constant(replace(scope, phase=phase).at([0.0])(formula).item())
            return self.for_lane(
                routine, (formula, phase), lambda rows: replace(rows.scope, phase=phase).at([0.0])(formula)
            )
        if is_stepped(formula, scope):
            return self.for_row(routine, (formula, phase), lambda rows: rows.between(formula, phase))
        if op == "name":
            return self._name(routine, formula.value, phase)
        if op == "python":
            return self.of_time(routine, (formula, phase))
        if op == "**" and is_stepped(formula.args[0], scope):
            return self.between(routine, _as_exponential(*formula.args), phase)
        if op in ("not", "and", "or"):
            return self.between(routine, _as_choice(formula), phase)
        return _operate(routine, op, [self.between(routine, arg, phase) for arg in formula.args])

    def _name(self, routine: Routine, name: str, phase: int) -> Value:
        time, chain = routine.read(program.TIME), self.model.scope.chain
        if name in CLOCKS or chain is None:
            return time if name == "t" else time + self.for_lane(routine, name, lambda rows: rows.scope.values[name])
        return self.of_time(routine, "first rate") + self.speed(routine) * float(chain.rates[phase] - chain.rates[0])


def _as_exponential(base: Formula, exponent: Formula) -> Formula:
    return Formula("exp", Formula("*", Formula("log", base), exponent))


def _as_choice(logic: Formula) -> Formula:
    no, yes = number(0), number(1)
    if logic.op == "not":
        return Formula("where", logic.args[0], no, yes)
    second = Formula("where", logic.args[1], yes, no)
    return Formula("where", logic.args[0], *((second, no) if logic.op == "and" else (yes, second)))


def _operate(routine: Routine, op: str, args: list[Value]) -> Value:
    first, last = args[0], args[-1]
    match op:
        case "+":
            return first + last
        case "-":
            return first - last
        case "*":
            return first * last
        case "negate":
            return -first
        case "abs":
            return routine.apply(program.MAX, first, -first)
        case "/":
            return first / last
        case "**" if last.number == 2:
            return first * first
    return routine.apply(_OPERATIONS[op], *args)
