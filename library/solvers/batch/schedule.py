"""Cuts each lane's time into rows within which its formulas are smooth, and gives the inputs of each row."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...formulas.breakpoints import jump_times
from ...formulas.evaluate import Evaluator, Scope
from ...formulas.humps import CLOSE_LOOK_YEARS, has_steep_exponent
from ...formulas.tree import Formula
from ...model.jump_process import Leg
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.tolerances import SAME_TIME
from ...rules.certain_exits import is_infinite, is_left_at_once, is_too_fast, is_way_out, may_read_certainty
from ...rules.dates import dates_of, read_on
from ...rules.poles import BARRED, TOLERATED, Slivers, find_slivers
from ...rules.timing import is_due
from ...rules.uses import Role, Use
from .cash_flows import panel_edges, panel_of
from .submodel import Submodel


@dataclass(frozen=True)
class Singularities:
    """Those that some row has, each with its slice. The equations have terms for these alone."""

    ways_out: frozenset[tuple[int, int]] = frozenset()  # edges by which a state is left at once
    poles: frozenset[tuple[Use, int]] = frozenset()
    doubted: frozenset[tuple[int, int]] = frozenset()  # states

    def __or__(self, other: Singularities) -> Singularities:
        return Singularities(self.ways_out | other.ways_out, self.poles | other.poles, self.doubted | other.doubted)


def lane_jumps(model: Submodel, scope: Scope, horizon: Floats) -> list[Floats]:
    formulas = dict.fromkeys(use.formula for use in model.uses_between_dates())
    by_phase = [formula for formula in formulas if "r" in formula.names]
    found = [jump_times([formula for formula in formulas if formula not in by_phase], scope, horizon)]
    return found + [jump_times(by_phase, replace(scope, phase=phase), horizon) for phase in model.slices if by_phase]


class Schedule:
    """Arrays have the axes row, lane. A lane's last row is its horizon, and is repeated to fill the array."""

    def __init__(self, model: Submodel, scope: Scope, horizon: Floats, marks: Floats) -> None:
        from .machine.kernels import merge

        self.model, self.scope, self.horizon = model, scope, horizon
        recurrences = [*model.forget, *(payout.leg.recurrence for payout in model.payouts)]
        calendars = {key: dates_of(key, scope, horizon) for key in dict.fromkeys(recurrences) if key}
        jumps = lane_jumps(model, scope, horizon)
        self.slivers = self._find_slivers(jumps)
        lists = [*(found.times(horizon) for found in self.slivers.values()), *jumps, *calendars.values()]
        marks = self._all_marks(marks)
        ends = np.cumsum([len(times) for times in lists])
        points = np.tile(horizon, (ends[-1] + marks.size + 2, 1))
        due = np.zeros((len(lists), *points.shape), dtype=bool)
        rows = merge(np.concatenate(lists), ends, marks, horizon, SAME_TIME, points, due)
        self.points = points[: rows + 1]
        self.start = points[:rows]
        self.middle = (self.start + self.points[1:]) / 2
        self.open: Bools = self.points[1:] > self.start
        self.calendars = dict(zip(calendars, due[len(lists) - len(calendars) :, :rows], strict=True))
        self._evaluators: dict[Hashable, Evaluator] = {}
        self._due: dict[Hashable, Bools] = {}

    @cached_property
    def panel(self) -> Ints:
        return panel_of(self.middle)

    def between(self, formula: Formula, phase: int) -> Floats:
        """A formula in the middle of each row."""
        return self._evaluator(formula, phase, None)(formula)

    def on_dates(self, formula: Formula, phase: int, leg: Leg, otherwise: float) -> Floats:
        """A formula of a leg at the start of the rows where that leg is due."""
        assert leg.recurrence
        if (key := (leg.recurrence, leg.timing)) not in self._due:
            self._due[key] = self.calendars[leg.recurrence] & is_due(leg.timing, self.start, 0.0, self.horizon)
        return np.where(self._due[key], self._evaluator(formula, phase, leg)(formula), otherwise)

    def sliver_levels(self, use: Use, phase: int) -> Floats:
        """The constant that stands for the formula in the rows beside a pole; nan in the others."""
        found = self.slivers.get((use, phase))
        return np.array(np.nan) if found is None else found.levels(self.middle)

    @cached_property
    def ways_out(self) -> dict[tuple[int, int], Bools]:
        """By edge and slice, the rows in which a state is left at once by that edge, if there are any."""
        found = {
            (edge, phase): is_instant & is_way_out(rate)
            for (_, phase), (rates, is_instant) in self._large_exits.items()
            for edge, rate in rates.items()
        }
        return {key: rows for key, rows in found.items() if rows.any()}

    @cached_property
    def doubts(self) -> dict[tuple[int, int], Floats]:
        """By state and slice, the doubt of each row as `rules.poles` has it, if any is too large."""
        doubts: dict[tuple[int, int], Floats] = {}
        for use, phase, doubt in self._doubts_of_formulas():
            is_read = self.open
            if use.edge is not None:
                is_read = is_read & (self._intensity(self.model.intensities[use.edge], phase) != 0)
            if (is_read & (doubt > TOLERATED)).any():
                doubts[use.state, phase] = np.maximum(doubts.get((use.state, phase), 0.0), doubt * is_read)
        return doubts

    def singularities(self) -> Singularities:
        return Singularities(frozenset(self.ways_out), frozenset(self.slivers), frozenset(self.doubts))

    @cached_property
    def _large_exits(self) -> dict[tuple[int, int], tuple[dict[int, Floats], Bools]]:
        """By state and slice: the intensities that are ever large, and the rows in which it is left at once."""
        found = {}
        for phase in self.model.slices:
            for state in self.model.states:
                exits = {edge: self._intensity(use, phase) for edge, use in self._exits(state).items()}
                if large := {edge: rate for edge, rate in exits.items() if is_way_out(rate).any()}:
                    total = np.asarray(sum(np.fmax(rate, 0.0) for rate in large.values()))
                    found[state, phase] = large, self.open & is_left_at_once(total)
        return found

    def _doubts_of_formulas(self) -> Iterator[tuple[Use, int, Floats]]:
        for (use, phase), slivers in self.slivers.items():
            yield use, phase, slivers.doubts(self.middle)
        for (_, phase), (rates, is_instant) in self._large_exits.items():
            for edge, rate in rates.items():
                is_fast = self.open & is_way_out(rate) & ~is_instant
                if is_fast.any():
                    hazard = (np.where(is_fast, rate, 0.0) * np.diff(self.points, axis=0)).sum(axis=0)
                    yield self.model.intensities[edge], phase, np.where(is_fast & is_too_fast(hazard), BARRED, 0.0)
        for use in self.model.uses_between_dates():
            if use.role is Role.RATE and may_read_certainty(use.formula, self.scope.tables):
                for phase in self.model.slices:
                    at = self._evaluator(use.formula, phase, None)
                    yield use, phase, np.where(is_infinite(use.formula, at), BARRED, 0.0)

    def _find_slivers(self, jumps: list[Floats]) -> dict[tuple[Use, int], Slivers]:
        return {
            (use, phase): found
            for use in self.model.steep
            for phase in self.model.slices
            if (found := find_slivers(use, replace(self.scope, phase=phase), np.vstack(jumps), self.horizon))
        }

    def _all_marks(self, marks: Floats) -> Floats:
        """The times at which every lane's rows are cut, and inf."""
        longest = self.horizon.max()
        if self.model.wanted.cash_flows:
            marks = np.union1d(marks, panel_edges(longest))
        if any(has_steep_exponent(use.formula, self.scope, self.horizon) for use in self.model.uses_between_dates()):
            marks = np.union1d(marks, np.arange(0.0, longest, CLOSE_LOOK_YEARS))
        return np.append(marks[marks < longest], np.inf)

    def _exits(self, state: int) -> dict[int, Use]:
        return {n: use for n, use in self.model.intensities.items() if use.state == state and use.role is Role.EXIT}

    def _intensity(self, use: Use, phase: int) -> Floats:
        rate = self.between(use.formula, phase)
        if (use, phase) not in self.slivers:
            return rate
        levels = self.sliver_levels(use, phase)
        return np.where(np.isnan(levels), rate, levels)

    def _evaluator(self, formula: Formula, phase: int, leg: Leg | None) -> Evaluator:
        key = phase if "r" in formula.names else 0, leg and (leg.timing, leg.at)
        if key not in self._evaluators:
            scope = replace(self.scope, phase=key[0])
            self._evaluators[key] = (
                scope.at(self.middle) if leg is None else read_on(self.start, leg.timing, leg.at, scope)
            )
        return self._evaluators[key]
