"""Turns formulas into instructions.

Whatever is constant within a row, such as a table's rate or a condition, is left to `Scope` and comes in as an input.
Only the smooth remainder is computed at every stage of every step.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ....formulas.breakpoints import is_stepped
from ....formulas.evaluate import STEPS
from ....formulas.tree import CLOCKS, COMPARISONS, Formula, ReserveOf, number
from ....numerics.tolerances import ROUNDING
from ....rules.dates import Recurrence
from ....rules.uses import Use
from ..rate_shift import SHIFT, with_shifted_rate
from ..submodel import Submodel
from ..time_functions import OfChain
from ..tracks import Dates, Instalments, TrackKey, has_levels, has_plain_steps, switches_of
from . import registers
from .inputs import Inputs
from .program import Routine, Value

# The track on which a stepped part of a formula comes in, or None if it is to be put together from its own parts.
_Tracks = Callable[[Formula], TrackKey | None]
# The value of a reserve in a phase, at the instant that is being recorded.
Reserves = Callable[[ReserveOf, int], Value]

_OPERATIONS = {
    "**": registers.POWER,
    "exp": registers.EXP,
    "expm1": registers.EXPM1,
    "log": registers.LOG,
    "log1p": registers.LOG1P,
    "sqrt": registers.ROOT,
    "min": registers.MIN,
    "max": registers.MAX,
    "where": registers.CHOOSE,
}


class Compiler:
    """Gives formulas as values of one routine."""

    def __init__(self, inputs: Inputs, model: Submodel, routine: Routine, reserves: Reserves | None) -> None:
        self._inputs, self._routine, self._model, self._scope = inputs, routine, model, model.scope
        self._reserves = reserves
        self._known: dict[object, Value] = {}

    def speed(self) -> Value:
        chain = self._scope.chain
        if chain is None or chain.time_scale is None:
            return self._routine.constant(1)
        return self.of_chain("speed")

    def of_chain(self, name: str) -> Value:
        return self._inputs.of_time(self._routine, OfChain(name, self._model.basis))

    def between(self, use: Use, phase: int) -> Value:
        """A formula that acts between dates."""
        track = self._model.track_of(use, phase).of_jumps
        if (key := (use.formula, phase, track)) not in self._known:
            self._known[key] = self._value(self._varied(use.formula), phase, lambda _: track)
        return self._known[key]

    def on_date(self, formula: Formula, phase: int, recurrence: Recurrence, timing: int) -> Value:
        """A formula of something that falls due on dates. It has no meaning at other times."""
        scope = self._scope
        if isinstance(recurrence, Formula) or not has_plain_steps(formula, scope):
            dates = Dates(recurrence, timing)
            return self._value(self._varied(formula), phase, lambda _: dates, whole=True)

        def track_of(part: Formula) -> TrackKey | None:
            switches = switches_of(part, scope)
            # A condition on the age and an escalation by year are cheaper apart: the latter serves every lane.
            if len(switches) > 1 and part.op in ("where", "*"):
                return None
            return Instalments(switches, timing, shared=not self._model.differs_by_lane(part))

        return self._value(formula, phase, track_of)

    def _varied(self, formula: Formula) -> Formula:
        return with_shifted_rate(formula) if SHIFT in self._model.wanted.derivatives else formula

    def _value(self, formula: Formula, phase: int, tracks: _Tracks, *, whole: bool = False) -> Value:
        """If `whole`, the track has the formula's smooth parts too."""
        inputs, routine, scope, op = self._inputs, self._routine, self._scope, formula.op
        if op == "reserve":
            assert self._reserves is not None
            return self._reserves(formula.value, phase)
        phase = phase if "r" in formula.names or formula.reserves else 0
        is_varied = bool(formula.names & self._model.wanted.derivatives)
        if not scope.runs(formula):
            if formula.names & self._model.columns or is_varied:
                return inputs.fixed_part(routine, formula, phase)
            return routine.constant(replace(scope, phase=phase).at([0.0])(formula).item())
        # The derivatives to a shift of `r` are wanted by year, so the instructions must have it as an input of its own.
        is_input = (whole or is_stepped(formula, scope)) and (
            SHIFT not in formula.names or op in STEPS or op == "python"
        )
        if is_input and not formula.reserves and (track := tracks(formula)):
            return inputs.stepped_part(routine, track, formula, phase)
        if op == "name":
            return self._name(formula.value, phase)
        if op == "python":
            return inputs.of_time(routine, (formula, phase))
        if op == "**" and has_levels(formula.args[0], scope) and scope.runs(formula.args[1]):
            return self._value(_as_exponential(*formula.args), phase, tracks, whole=whole)
        if op in ("not", "and", "or"):
            return self._value(_as_choice(formula), phase, tracks, whole=whole)
        return _operate(routine, op, [self._value(arg, phase, tracks, whole=whole) for arg in formula.args])

    def _name(self, name: str, phase: int) -> Value:
        inputs, routine, chain = self._inputs, self._routine, self._scope.chain
        time = routine.read(registers.TIME)
        if name == "t":
            return time
        if name in CLOCKS or chain is None:
            return time + inputs.for_lane(routine, name, lambda rows: rows.scope.values[name])
        return self.of_chain("first rate") + self.speed() * float(chain.rates[phase] - chain.rates[0])


def _as_exponential(base: Formula, exponent: Formula) -> Formula:
    return Formula("exp", Formula("*", Formula("log", base), exponent))


def _as_choice(logic: Formula) -> Formula:
    no, yes = number(0), number(1)
    if logic.op == "not":
        return Formula("where", logic.args[0], no, yes)
    second = Formula("where", logic.args[1], yes, no)
    return Formula("where", logic.args[0], *((second, no) if logic.op == "and" else (yes, second)))


def _compared(routine: Routine, op: str, gap: Value) -> Value:
    """As `Scope` compares: it forgives rounding, and an unknown side gives nan."""
    below, above = routine.apply(registers.BELOW, gap, -ROUNDING), routine.apply(registers.BELOW, ROUNDING, gap)
    holds = {"<": below, "<=": 1 - above, ">": above, ">=": 1 - below, "==": 1 - below - above, "!=": below + above}[op]
    finite = routine.apply(registers.MIN, routine.apply(registers.MAX, gap, -1), 1)
    return routine.apply(registers.CHOOSE, finite, holds, holds)


def _operate(routine: Routine, op: str, args: list[Value]) -> Value:
    first, last = args[0], args[-1]
    if op in COMPARISONS:
        return _compared(routine, op, first - last)
    match op:
        case "floor":
            return routine.apply(registers.FLOOR, first + ROUNDING)
        case "yearly":
            return first
        case "+":
            return first + last
        case "-":
            return first - last
        case "*":
            return first * last
        case "negate":
            return -first
        case "abs":
            return routine.apply(registers.MAX, first, -first)
        case "/":
            return first / last
        case "**" if last.number == 2:
            return first * first
    return routine.apply(_OPERATIONS[op], *args)
