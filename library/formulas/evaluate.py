"""Evaluates formulas on arrays of times and, for a book, of policies."""

from __future__ import annotations

import calendar
import datetime
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..interest.chains.chain import Dynamics
from ..numerics.arrays import Floats, Ints
from ..numerics.tolerances import ROUNDING, SAME_TIME
from .tree import ARITHMETIC, CLOCKS, COMPARISONS, STAY, Formula, ReserveOf

if TYPE_CHECKING:
    from ..tables.decrement import Table

_COMPARE: dict[str, Callable[[Any], Any]] = {
    "<": lambda gap: gap < -ROUNDING,
    "<=": lambda gap: gap <= ROUNDING,
    ">": lambda gap: gap > ROUNDING,
    ">=": lambda gap: gap >= -ROUNDING,
    "==": lambda gap: np.abs(gap) <= ROUNDING,
    "!=": lambda gap: np.abs(gap) > ROUNDING,
}
STEPS = COMPARISONS | {"floor", "table", "lookup"}
# A reserve at some times; the times beside them, if one side of a jump is meant; and the phase.
Reserve = Callable[[Floats, Floats | None, Any], Floats]


def calendar_time(date: datetime.date) -> float:
    """A date in years, at its close: 31 December 2024 is 2025.0. So is 1 January 2025, which means the same."""
    day = date.timetuple().tm_yday
    return date.year + (0.0 if day == 1 else day / (365 + calendar.isleap(date.year)))


@dataclass(frozen=True)
class Scope:
    """What the names in formulas stand for.

    `values` has the parameters, and the clocks, such as `age`, at t = 0. Each is a scalar, or an array with one entry
    for each *lane*, the last axis of all arrays. Lanes are policies in a book, and phases for one policy.
    `r` is the short rate of `chain` in `phase`. A solver fills in the `reserves` that formulas read.
    """

    values: Mapping[str, Any]
    tables: Mapping[str, Table] = field(default_factory=dict)
    chain: Dynamics | None = None
    phase: int | Ints = 0
    reserves: Mapping[ReserveOf, Reserve] = field(default_factory=dict)

    def at(self, t: ArrayLike, beside: ArrayLike | None = None) -> Evaluator:
        """Evaluate at `t`. Whatever jumps is read at `beside`, which gives one-sided limits at a jump."""
        return Evaluator(self, np.asarray(t, dtype=float), None if beside is None else np.asarray(beside, dtype=float))

    def on_dates(self, dates: Floats, beside: Floats) -> Evaluator:
        """Like `at`, but Python functions, which may jump on the dates, are read `beside` them too."""
        return Evaluator(self, dates, beside, on_dates=True)

    def of_lanes(self, index: Any) -> Scope:
        """The scope of some of the lanes."""
        return replace(self, values={name: v[index] if np.ndim(v) else v for name, v in self.values.items()})

    def entered_at(self, times: ArrayLike) -> Scope:
        """The scope of lives that entered their state at these times, which may be negative, and have stayed in it."""
        return replace(self, values={**self.values, STAY: -np.asarray(times, dtype=float)})

    def in_stay(self, t: Floats, beside: Floats, stay: Floats, stay_beside: Floats) -> Evaluator:
        """Like `at`, with the time in state given apart: a very short one would be lost in the rounding of `t`."""
        return Evaluator(self, t, beside, stays=(stay, stay_beside))

    def runs(self, formula: Formula) -> bool:
        """Whether the formula changes with time."""
        if formula.names & CLOCKS or formula.reserves or any(self.tables[name].needs_year for name in formula.tables):
            return True
        return "r" in formula.names and self.chain is not None and not self.chain.homogeneous


class Evaluator:
    """The values of formulas at fixed times. Shared parts are computed once; results broadcast against the times."""

    def __init__(
        self, scope: Scope, t: Floats, beside: Floats | None, *, on_dates: bool = False, stays: tuple[Floats, ...] = ()
    ) -> None:
        self._scope = scope
        self._t = t
        self._beside = None if beside is None else Evaluator(scope, beside, None, stays=stays[1:])
        self._stays = stays
        self._on_dates = on_dates
        self._known: dict[str, Any] = {}

    def __call__(self, formula: Formula) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(self.value(formula), dtype=float)

    def value(self, node: Formula) -> Any:
        """Unlike a call, this may give text or truth values."""
        if node.key not in self._known:
            self._known[node.key] = self._compute(node)
        return self._known[node.key]

    def value_in_step(self, node: Formula) -> Any:
        """The value that a part has inside whatever jumps, which is read beside the times."""
        return self._reader_of_steps(node).value(node)

    def _reader_of_steps(self, node: Formula) -> Evaluator:
        """Between dates a Python function may jump anywhere, so the times beside say nothing of it."""
        return self if node.opaque and not self._on_dates else self._beside or self

    def _compute(self, node: Formula) -> Any:
        op = node.op
        if op in ("number", "text"):
            return node.value
        if op == "name":
            return self._name(node.value)
        if op == "reserve":
            beside = None if self._beside is None else self._beside._t
            return self._scope.reserves[node.value](self._t, beside, self._scope.phase)
        if (op in STEPS or op in ("and", "or", "not")) and (reader := self._reader_of_steps(node)) is not self:
            return reader.value(node)
        if op == "where":
            return _choose(self.value_in_step(node.args[0]), *map(self.value, node.args[1:]))
        if op == "python":
            inside = self._beside if self._on_dates and self._beside else self
            return _call(node.value, [inside.value(arg) for arg in node.args])
        args = [self.value(arg) for arg in node.args]
        if op in ARITHMETIC:
            return _arithmetic(op, [np.asarray(arg, dtype=float) for arg in args])
        if op in COMPARISONS:
            return _compare(op, *args)
        if op == "floor":
            return np.floor(args[0] + ROUNDING)
        if op == "table":
            table = self._scope.tables[node.value]
            year = self._name("year") if table.needs_year else None
            return table.force(args[0], args[1] if len(args) > 1 else None, year)
        if op == "lookup":
            return node.value(args)
        if op == "not":
            return _choose(args[0], False, True)
        second = _choose(args[1], True, False)
        return _choose(args[0], second, False) if op == "and" else _choose(args[0], True, second)

    def _beside_a_knot(self, knots: Floats) -> Floats:
        """Times move only where they must: moving them all would put a small step into a smooth function."""
        if self._beside is None or not knots.size:
            return self._t
        step = np.clip(self._beside._t - self._t, -SAME_TIME, SAME_TIME)
        moved = self._t + np.where(step == 0, SAME_TIME, step)
        crosses = np.searchsorted(knots, moved, "right") != np.searchsorted(knots, self._t, "right")
        return np.where(crosses, moved, self._t)

    def _name(self, name: str) -> Any:
        scope = self._scope
        if name == "t":
            return self._t
        if name == STAY and self._stays:
            return self._stays[0]
        if name == "r" and scope.chain is not None:
            rates = scope.chain.short_rates(np.atleast_1d(np.maximum(self._beside_a_knot(scope.chain.knots), 0.0)))
            if isinstance(scope.phase, int):
                return rates[..., scope.phase]
            return rates[..., np.arange(len(scope.phase)) % rates.shape[-2], scope.phase]
        return scope.values[name] + self._t if name in CLOCKS else scope.values[name]


def _arithmetic(op: str, args: list[Floats]) -> Any:
    if op == "**" and args[0].ndim == 0 and 0 < args[0] < np.inf and args[1].size > 64:
        # Gompertz laws have this form, and exp is several times faster than power.
        return np.exp(np.log(args[0]) * args[1])
    return ARITHMETIC[op](*args)


def _compare(op: str, left: Any, right: Any) -> Any:
    if isinstance(left, str) or np.asarray(left).dtype.kind in "OUT":
        return np.asarray(left == right) == (op == "==")
    gap = np.subtract(left, right, dtype=float)
    holds = _COMPARE[op](gap)
    # An age that a table lacks must not pass for "false".
    unknown = np.isnan(gap)
    return np.where(unknown, np.nan, holds) if unknown.any() else holds


def _choose(condition: Any, if_true: Any, if_false: Any) -> Any:
    chosen = np.where(condition, if_true, if_false)
    if np.asarray(condition).dtype.kind == "f" and chosen.dtype.kind in "bif" and np.isnan(condition).any():
        return np.where(np.isnan(condition), np.nan, chosen)
    return chosen


def _call(function: Callable[..., Any], args: list[Any]) -> Any:
    """Call a user's function on whole arrays, or point by point if it is written for single numbers."""
    shape = np.broadcast_shapes(*(np.shape(arg) for arg in args))
    try:
        result = np.asarray(function(*args), dtype=float)
        if result.shape == shape:
            return result
    except (TypeError, ValueError, IndexError):
        pass
    return np.vectorize(function, otypes=[float])(*args) if args else function()
