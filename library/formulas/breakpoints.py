"""Finds the times at which formulas jump or bend.

Every function works on all lanes of a scope at once. It returns an array of shape (times, lanes), padded with nan.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np

from .. import limits
from ..errors import InputError
from ..numerics.arrays import Floats
from ..numerics.tolerances import NUDGE, ROUNDING, SAME_TIME
from ..tables.decrement import STEPS_A_YEAR, step_of
from ..tables.lookup_keys import NumberKey
from .bounds import bounds_between
from .evaluate import STEPS, Scope
from .tree import CLOCKS, COMPARISONS, Formula, number

_SAMPLES_A_YEAR = 32
_NARROWINGS, _PARTS = 3, 8  # a search first cuts its span into so many parts, so many times
_SLACK = 1e-9  # the rounding of a bound
_MOST_LINES = 16
_SLOPE_SPAN = 64.0

# What a switch passes when a formula jumps: zero (False), any whole number (True), or any of these numbers.
_Marks = bool | tuple[float, ...]
Switch = tuple[Formula, _Marks]


def jump_times(formulas: Iterable[Formula], scope: Scope, horizon: Floats, known: Floats | None = None) -> Floats:
    """Sorted times in [0, horizon] between which the formulas are smooth. Python functions are not looked into.

    `known` are times, alike in all lanes, at which something that the formulas read jumps. They are in the result.
    """
    return crossings(switches_of(formulas, scope), scope, horizon, known)


def switches_of(formulas: Iterable[Formula], scope: Scope) -> list[Switch]:
    """Each once, inner ones first."""
    return list({switch: None for formula in formulas for switch in _switches(formula, scope)})


def crossings(switches: Iterable[Switch], scope: Scope, horizon: Floats, known: Floats | None = None) -> Floats:
    """`jump_times`, for some of the formulas' switches."""
    found = [np.empty((0, horizon.size))]
    if known is not None:
        found.append(np.repeat(known[:, None], horizon.size, axis=1))
    curved = []
    for switch, marks in switches:
        if is_stepped(switch, scope):
            continue
        lines = straight_lines(switch, scope)
        if lines is None:
            curved.append((switch, marks))
        else:
            found += [_line_crossings(line, marks, scope, horizon) for line in lines if scope.runs(line)]
    if curved and scope.chain is not None:
        found.append(np.repeat(scope.chain.knots[:, None], horizon.size, axis=1))
    for switch, marks in curved:  # inner switches come first, so each search knows the jumps inside it
        found.append(_sampled_crossings(switch, marks, scope, horizon, within(np.concatenate(found), horizon)))
    return within(np.concatenate(found), horizon)


def onto_horizon(times: Floats, horizon: Floats) -> Floats:
    """Times outside [0, horizon] become nan, and near misses of the two ends move onto them."""
    times = np.where((times >= -SAME_TIME) & (times <= horizon + SAME_TIME), times, np.nan)
    return np.where(times < SAME_TIME, 0.0, np.where(times > horizon - SAME_TIME, horizon, times))


def within(times: Floats, horizon: Floats) -> Floats:
    """The times, `onto_horizon`, sorted and without repeats."""
    times = onto_horizon(times, horizon)
    times.sort(axis=0)
    times[1:][np.diff(times, axis=0) < SAME_TIME] = np.nan
    times.sort(axis=0)
    return times[~np.isnan(times).all(axis=1)]


def _switches(formula: Formula, scope: Scope) -> Iterable[tuple[Formula, _Marks]]:
    """Quantities that make the formula jump or bend, and the marks at which they do."""
    for arg in formula.args:
        yield from _switches(arg, scope)
    if formula.op in COMPARISONS or formula.op in ("min", "max"):
        yield Formula("-", *formula.args), False
    elif formula.op == "abs":
        yield formula.args[0], False
    elif formula.op == "floor":
        yield formula.args[0], True
    elif formula.op == "lookup":
        for arg, key in zip(formula.args, formula.value.keys, strict=True):
            if isinstance(key, NumberKey):
                yield arg, tuple(key.starts[np.isfinite(key.starts)].tolist())
    elif formula.op == "table":
        table, age = scope.tables[formula.value], formula.args[0]
        steps = STEPS_A_YEAR[step_of(table)]
        yield age if steps == 1 else Formula("*", age, number(steps)), True
        if len(formula.args) == 2:
            yield formula.args[1], True
            yield Formula("-", *formula.args), True
        if table.needs_year and not (age.op == "name" and age.value in CLOCKS):
            # Where the age is capped or fixed, the table still moves with the calendar.
            yield Formula("-", Formula("name", value="year"), age), True


def is_stepped(formula: Formula, scope: Scope) -> bool:
    """Whether the formula is constant between the jumps of its parts."""
    if formula.op in STEPS or not scope.runs(formula):
        return True
    return formula.op not in ("name", "python", "reserve") and all(is_stepped(arg, scope) for arg in formula.args)


def straight_lines(formula: Formula, scope: Scope) -> list[Formula] | None:
    """Formulas, each a straight line in time, one of which equals `formula` at any time; None if it curves."""
    if not scope.runs(formula) or (formula.op == "name" and formula.value in CLOCKS):
        return [formula]
    op, args = formula.op, formula.args
    options = [straight_lines(arg, scope) for arg in (args[1:] if op == "where" else args)]
    parts = [option for option in options if option is not None]
    if len(parts) < len(options):
        return None
    if op in ("min", "max", "where"):
        lines = parts[0] + parts[1]
    elif op == "abs":
        lines = parts[0] + [Formula("negate", line) for line in parts[0]]
    elif (
        op in ("+", "-", "negate")
        or (op in ("*", "/") and not scope.runs(args[1]))
        or (op == "*" and not scope.runs(args[0]))
    ):
        lines = [Formula(op, *choice) for choice in itertools.product(*parts)]
    else:
        return None
    return lines if len(lines) <= _MOST_LINES else None


def _line_crossings(line: Formula, marks: _Marks, scope: Scope, horizon: Floats) -> Floats:
    start, later = np.broadcast_to(scope.at([[0.0], [_SLOPE_SPAN]])(line), (2, horizon.size))
    with np.errstate(all="ignore"):
        slope = (later - start) / _SLOPE_SPAN
        slope = np.where(np.isfinite(slope) & (np.abs(slope) > 1e-13), slope, np.nan)
        if isinstance(marks, tuple):
            return (_marks_passed(np.array(marks), start, start + slope * horizon) - start) / slope
        if not marks:
            return (-start / slope)[None]
        count = _counted(np.nan_to_num(np.abs(slope) * horizon).max(initial=0.0) + 2, line)
        first = np.where(slope > 0, np.ceil(start - ROUNDING), np.floor(start + ROUNDING))
        return (first + np.sign(slope) * np.arange(count)[:, None] - start) / slope


def _marks_passed(marks: Floats, start: Floats, end: Floats) -> Floats:
    """For each lane, at least those between its `start` and its `end`."""
    first = np.searchsorted(marks, np.fmin(start, end) - ROUNDING)
    count = (np.searchsorted(marks, np.fmax(start, end) + ROUNDING, "right") - first).max(initial=0)
    return np.append(marks, np.nan)[np.minimum(first + np.arange(count)[:, None], marks.size)]


def _counted(jumps: float, switch: Formula) -> int:
    if not jumps <= limits.JUMPS:
        raise InputError(
            f"`{switch}` makes a formula jump more than {limits.JUMPS:,} times", "Use a smooth formula or fewer steps."
        )
    return int(jumps)


def _level_of(values: Floats, marks: _Marks) -> Floats:
    """A number that changes wherever the values pass a mark."""
    values = np.nan_to_num(values, posinf=1e300, neginf=-1e300)
    if isinstance(marks, tuple):
        return np.searchsorted(marks, values + ROUNDING, "right").astype(float)
    # Signs are of the plain value, so that a root lies where an equality holds.
    return np.floor(values + ROUNDING) if marks else np.sign(np.where(np.abs(values) < 1e-14, 0.0, values))


def _span_to_search(switch: Formula, marks: _Marks, scope: Scope, horizon: Floats) -> tuple[Floats, Floats]:
    """For each lane, the times before and after which the switch's bounds show that it passes no mark."""
    start, end, lanes = np.zeros(horizon.size), horizon, np.arange(horizon.size)
    for _ in range(_NARROWINGS):
        edges = np.linspace(start, end, _PARTS + 1)
        low, high = bounds_between(switch, scope, edges[:-1], edges[1:])
        may_pass = ~(np.isfinite(low) & np.isfinite(high))
        may_pass |= _level_of(low - _SLACK, marks) != _level_of(high + _SLACK, marks)
        first, last = may_pass.argmax(axis=0), _PARTS - may_pass[::-1].argmax(axis=0)
        start, end = edges[first, lanes], edges[np.where(may_pass.any(axis=0), last, first), lanes]
        if may_pass.all() or not may_pass.any():
            break
    return start, end


def _sampled_crossings(switch: Formula, marks: _Marks, scope: Scope, horizon: Floats, known: Floats) -> Floats:
    """Sample the switch, beside its own jumps too, and bisect wherever it passes a mark."""

    def level(t: Floats) -> Floats:
        return _level_of(np.broadcast_to(scope.at(t)(switch), t.shape), marks)

    start, end = _span_to_search(switch, marks, scope, horizon)
    even = np.linspace(start, end, int((end - start).max() * _SAMPLES_A_YEAR) + 2)
    beside = np.nan_to_num(known)
    samples = np.sort(np.clip(np.concatenate([even, beside - NUDGE, beside + NUDGE]), start, end), axis=0)
    levels = level(samples)
    _counted(np.abs(np.diff(levels, axis=0)).sum(axis=0).max(), switch)
    low, high, at_low, at_high = samples[:-1], samples[1:], levels[:-1], levels[1:]
    roots = [np.empty((0, horizon.size))]
    while (changes := at_low != at_high).any():
        rows = np.argsort(~changes, axis=0, kind="stable")[: changes.sum(axis=0).max()]
        low, high, at_low, at_high, changes = (
            np.take_along_axis(array, rows, axis=0) for array in (low, high, at_low, at_high, changes)
        )
        root = high
        for _ in range(44):
            middle = (low + root) / 2
            unchanged = level(middle) == at_low
            low, root = np.where(unchanged, middle, low), np.where(unchanged, root, middle)
        roots.append(np.where(changes, root, np.nan))
        low = np.where(changes, np.minimum(root + SAME_TIME, high), high)
        at_low = np.where(low < high, level(low), at_high)
    roots_found = np.concatenate(roots)
    # A root that is merely an inner jump, seen through the rounding allowance, would split off a sliver.
    for found in roots_found:
        found[(np.abs(known - found) < NUDGE).any(axis=0)] = np.nan
    return roots_found
