"""Cuts each lane's time into rows within which its formulas are smooth, and gives the inputs of each row."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...formulas.breakpoints import jump_times, within
from ...formulas.evaluate import Evaluator, Scope
from ...formulas.tree import Formula
from ...model.jump_process import Leg
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.tolerances import CERTAIN, INSTANT, SAME_TIME
from ...rules.dates import dates_of, read_on
from ...rules.timing import ADVANCE, AT
from .cash_flows import panel_edges, panel_of
from .poles import SLIVER, poles
from .submodel import Model

# Beside an exit that is certain, one below this intensity is never taken.
_NEGLIGIBLE = 1e3


def lane_jumps(model: Model, scope: Scope, horizon: Floats) -> list[Floats]:
    formulas = dict.fromkeys(model.formulas(dated=False))
    by_phase = [formula for formula in formulas if "r" in formula.names]
    found = [jump_times([formula for formula in formulas if formula not in by_phase], scope, horizon)]
    return found + [jump_times(by_phase, replace(scope, phase=phase), horizon) for phase in model.slices if by_phase]


class Schedule:
    """Arrays have the axes row, lane. A lane's last row is its horizon, and is repeated to fill the array."""

    def __init__(self, model: Model, scope: Scope, horizon: Floats, marks: Floats) -> None:
        from .machine.kernels import merge

        self.model, self.scope, self.horizon = model, scope, horizon
        calendars: dict[Hashable, Floats] = {}
        for key in dict.fromkeys([*model.forget, *(leg.at or leg.frequency for leg in model.legs.values())]):
            if key:
                calendars[key] = dates_of(key, scope, horizon)
        jumps = lane_jumps(model, scope, horizon)
        slivers = self._before_poles(jumps)
        self._has_poles = any(times.size for times in slivers)
        lists = [*slivers, *jumps, *calendars.values()]
        if model.wanted.cash_flows:
            marks = np.union1d(marks, panel_edges(horizon.max()))
        marks = np.append(marks[marks < horizon.max()], np.inf)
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
        self._certain: dict[int, dict[int, Bools]] = {}

    def _before_poles(self, jumps: list[Floats]) -> list[Floats]:
        """For each intensity that may have poles, the starts of the slivers of time before them."""
        found = []
        for number in self.model.steep_edges:
            ends = np.vstack([*jumps, self.horizon])
            for phase in self.model.slices:
                there, _ = poles(self.model.edges[number].intensity, replace(self.scope, phase=phase), ends)
                found.append(within(np.where(there, ends - SLIVER, np.nan), self.horizon))
        return found

    @cached_property
    def panel(self) -> Ints:
        return panel_of(self.middle)

    def between(self, formula: Formula, phase: int) -> Floats:
        """A formula in the middle of each row."""
        return self._evaluator(formula, phase, None)(formula)

    def on_dates(self, formula: Formula, phase: int, leg: Leg, otherwise: float) -> Floats:
        """A formula of a leg at the start of the rows where that leg is due."""
        due = self.calendars[leg.at or leg.frequency]
        if leg.timing != AT:
            due = due & (self.open if leg.timing == ADVANCE else self.start > 0)
        return np.where(due, self._evaluator(formula, phase, leg)(formula), otherwise)

    def _evaluator(self, formula: Formula, phase: int, leg: Leg | None) -> Evaluator:
        key = phase if "r" in formula.names else 0, leg and (leg.timing, leg.at)
        if key not in self._evaluators:
            scope = replace(self.scope, phase=key[0])
            if leg is None:
                self._evaluators[key] = scope.at(self.middle)
            else:
                self._evaluators[key] = read_on(self.start, leg.timing, leg.at, scope)
        return self._evaluators[key]

    def _poles(self, edge: int, phase: int) -> tuple[Bools, Bools]:
        """The rows that end in a pole of this edge, and those among them that nobody survives."""
        if not self._has_poles or edge not in self.model.steep_edges:
            return np.array(False), np.array(False)
        return poles(self.model.edges[edge].intensity, replace(self.scope, phase=phase), self.points[1:])

    def _exit(self, edge: int, phase: int) -> Floats:
        rate, fatal = self.between(self.model.edges[edge].intensity, phase), self._poles(edge, phase)[1]
        return np.where(fatal, CERTAIN, rate) if fatal.any() else rate

    def barred(self, state: int, phase: int) -> Bools:
        """The rows in which a life in this state cannot be valued, though the solver would not notice.

        They end in a pole that leaves too much of its integral to the last instant, or have an infinite rate of payment
        in a state that is left at once.
        """
        rows = np.zeros(self.start.shape, dtype=bool)
        for number in self.model.steep_edges:
            if (edge := self.model.edges[number]).source == state:
                there, fatal = self._poles(number, phase)
                rows |= there & ~(fatal & (edge.target != state))
        for shape in self.model.rates_from_tables(state):
            certain = [self.between(node, phase) >= INSTANT for node in shape.walk() if node.op == "table"]
            rows |= np.isnan(self.between(shape, phase)) & np.any(np.broadcast_arrays(*certain), axis=0)
        return rows & self.open

    def certain(self, phase: int) -> dict[int, Bools]:
        """The edges by which a state is ever left at once, as when q = 1, and the rows in which it is."""
        if phase not in self._certain:
            found = self._certain[phase] = {}
            for state in self.model.states:
                exits = {
                    number: self._exit(number, phase)
                    for number, edge in self.model.edges.items()
                    if edge.source == state != edge.target
                }
                large = {number: rate for number, rate in exits.items() if (rate > _NEGLIGIBLE).any()}
                instant = self.open & (sum(np.fmax(rate, 0.0) for rate in large.values()) >= INSTANT)
                taken = {number: instant & (rate > _NEGLIGIBLE) for number, rate in large.items()}
                found |= {number: rows for number, rows in taken.items() if rows.any()}
        return self._certain[phase]
