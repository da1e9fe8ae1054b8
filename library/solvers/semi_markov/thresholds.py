"""Where one policy's formulas jump or bend, in the plane of time and time in state.

A switch follows the time alone; the time in state alone; the time of entry, as `age - time_in_state` does; or it is
*oblique*, and is passed at a different time in state by each cohort.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeGuard

import numpy as np

from ...formulas.breakpoints import Switch, crossings, straight_lines, switches_of
from ...formulas.evaluate import STEPS, Scope
from ...formulas.tree import CLOCKS, STAY, ZERO, Formula
from ...numerics.arrays import Floats
from ...numerics.times import merge_times
from ...rules.dates import Recurrence, dates_of
from .layout import Problem

_NO_SLOPE = 1e-12
_OTHER_CLOCKS = CLOCKS - {STAY}
_HELD = {clock: Formula("name", value=f"{clock} held") for clock in _OTHER_CLOCKS}


@dataclass(frozen=True)
class Thresholds:
    """`times` and `dates` hold for all groups; the lists have an entry for each."""

    problem: Problem
    times: Floats  # at which something jumps for all lives, or for those who enter then; the dates are among them
    dates: dict[Recurrence, Floats]  # of the recurrences that do not read the time in state
    marks: list[Floats]  # times in state
    oblique: list[list[Switch]]

    def oblique_marks(self, group: int, entered: Floats) -> Floats:
        """The times in state at which these cohorts pass such a switch; the axes are mark, cohort, padded with nan."""
        scope, switches = self.problem.scope, self.oblique[group]
        horizon = np.full(entered.size, self.problem.horizon)
        inner = [*switches_of([switch for switch, _ in switches], scope), *switches]
        found = [crossings(inner, each.entered_at(entered), horizon) for each in _in_phases(scope, inner)]
        return np.asarray(np.concatenate(found) - entered)

    def oblique_entries(self, group: int, times: Floats) -> Floats:
        """When those entered who pass such a switch at one of these times."""
        scope = self.problem.scope
        plain = [(switch, marks) for switch, marks in self.oblique[group] if not _reads_solution(switch)]
        if not plain:
            return np.empty(0)
        held = {f"{clock} held": scope.values.get(clock, 0.0) + times for clock in _OTHER_CLOCKS}
        lanes = replace(scope, values={**scope.values, **held, STAY: 0.0}, phase=0)
        switches = [(switch.substitute(_HELD), marks) for switch, marks in plain]
        inner = switches_of([switch for switch, _ in switches], lanes)
        return merge_times((times - crossings([*inner, *switches], lanes, times)).ravel())


def thresholds_of(problem: Problem, longest: float, known: Floats) -> Thresholds:
    """No life has been in its state for more than `longest`. The reserves that formulas read jump at `known` times."""
    layout, scope, horizon = problem.layout, replace(problem.scope, phase=0), np.array([problem.horizon])
    recurrences = [each for each in layout.model.recurrences() if not reads_stay(each)]
    dates = {recurrence: dates_of(recurrence, scope, horizon)[:, 0] for recurrence in recurrences}
    of_time: dict[Switch, None] = {}
    marks, oblique = [], []
    for group in range(layout.groups):
        switches = switches_of(layout.formulas(group), scope)
        own = [switch for switch in switches if follows_stay_alone(switch[0], scope)]
        mixed = [switch for switch in switches if STAY in switch[0].names and switch not in own]
        of_time |= {(each[0].substitute({STAY: ZERO}), each[1]): None for each in switches if each not in own}
        marks.append(crossings(own, scope.entered_at(0.0), np.array([longest + 1]))[:, 0] if own else np.empty(0))
        oblique.append([switch for switch in mixed if not _is_fixed_at_entry(switch[0], scope)])
    times = [np.array([0.0, problem.horizon]), known, *dates.values()]
    if scope.chain is not None:
        times.append(scope.chain.knots[scope.chain.knots < problem.horizon])
    jumps = merge_times(np.concatenate(times)) if scope.reserves else None
    if of_time:
        times += [crossings(of_time, each, horizon, jumps)[:, 0] for each in _in_phases(problem.scope, list(of_time))]
    return Thresholds(problem, merge_times(np.concatenate(times)), dates, marks, oblique)


def reads_stay(recurrence: Recurrence | None) -> TypeGuard[Formula]:
    return isinstance(recurrence, Formula) and STAY in recurrence.names


def follows_stay_alone(formula: Formula, scope: Scope) -> bool:
    return STAY in formula.names and not (_reads_solution(formula) or scope.runs(formula.substitute({STAY: ZERO})))


def _reads_solution(formula: Formula) -> bool:
    return "r" in formula.names or bool(formula.reserves)


def _in_phases(scope: Scope, switches: Sequence[Switch]) -> Iterator[Scope]:
    phases = np.size(scope.phase) if any(_reads_solution(switch) for switch, _ in switches) else 1
    return (replace(scope, phase=phase) for phase in range(phases))


def _is_fixed_at_entry(formula: Formula, scope: Scope) -> bool:
    """Whether it stays as it is while a life stays in its state, but for the jumps of its parts."""
    if formula.op in STEPS or not scope.runs(formula):
        return True
    if (lines := straight_lines(formula, scope)) is not None:
        at = scope.at([0.0, 1.0])
        return all(abs(np.ptp(at(line))) < _NO_SLOPE for line in lines)
    is_leaf = formula.op in ("name", "reserve") or (formula.op == "python" and not formula.args)
    return not is_leaf and all(_is_fixed_at_entry(arg, scope) for arg in formula.args)
