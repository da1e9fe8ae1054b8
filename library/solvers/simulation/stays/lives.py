"""Many lives at once, and what can happen to them at one instant. `who` is always the numbers of some of them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....formulas.evaluate import Evaluator
from ....model.jump_process import DatedEdge, Edge, Leg
from ....numerics.arrays import Bools, Floats, Ints
from ....rules.amounts import draw
from ....rules.timing import AT, AT_JUMP, EVENT, NEW_PERIODS, ON_A_DATE, PERIOD_JUMP, is_due
from ...distribution.start import StayStart
from .setting import Setting, State, read


class Lives:
    """`discount` is from the start to each life's `time`, and `value` is that of its payments so far."""

    def __init__(self, setting: Setting, start: StayStart, count: int, random: np.random.Generator) -> None:
        self._setting, self._start, self.random = setting, start, random
        self.time, self.entered = np.full(count, start.time, float), np.full(count, start.entered, float)
        self.state = np.full(count, start.state)
        self.phase = self._choose(np.broadcast_to(start.phases[:, None], (start.phases.size, count)))
        self.discount, self.value = np.ones(count), np.zeros(count)
        self.factors = np.ones((setting.groups, count))  # the product of its jumps' factors, for each group

    def have_event(self, state: State, who: Ints, beside: Floats) -> None:
        """A jump, an arrival or a change of phase, each with a chance in proportion to its intensity now."""
        setting, phase = self._setting, self.phase[who]
        at = self._now(who, beside)
        intensities = [read(at, edge.intensity, who.size).clip(0.0) for edge in state.edges.values()]
        changing = setting.speed(self.time[who]) * setting.changing[phase]
        chosen = self._choose(np.array([*intensities, changing]))
        for place, (number, edge) in enumerate(state.edges.items()):
            if (takes := chosen == place).any():
                self._take_edge(state, number, edge, who[takes], beside[takes])
        changes = chosen == len(state.edges)
        self.phase[who[changes]] = self._choose(setting.changes[phase[changes]].T)

    def pass_date(self, who: Ints, leaving: Bools) -> None:
        """Do what falls on the date that each has reached, in order. Those `leaving` take one of the period edges."""
        for timing in ON_A_DATE:
            is_now = is_due(timing, self.time[who], self._start.time, self._setting.horizon)
            for state, own in self._by_state(who[is_now & leaving if timing == PERIOD_JUMP else is_now]):
                if timing in NEW_PERIODS:
                    self._forget(state, own)
                elif timing in (PERIOD_JUMP, AT_JUMP):
                    self._leave_on_date(state, own, timing)
                else:
                    self._pay_on_date([leg for leg in state.legs if leg.timing == timing], own)

    def _take_edge(self, state: State, number: int, edge: Edge, who: Ints, beside: Floats) -> None:
        at = self._now(who, beside)
        for leg in state.legs:
            if leg.timing == EVENT and leg.edge == number:
                self._pay(leg, who, at)
        if edge.target != edge.source:
            self._move(edge, who, at)
            self._pass_entry(who)

    def _pass_entry(self, who: Ints) -> None:
        """A condition such as `time_in_state == 0` comes true at the entry itself."""
        for state, own in self._by_state(who):
            if state.conditions:
                self._pay_on_date([leg for leg in state.legs if leg.timing == AT and leg.at in state.conditions], own)
                self._leave_on_date(state, own, AT_JUMP, on_entry=True)

    def _leave_on_date(self, state: State, who: Ints, timing: int, *, on_entry: bool = False) -> None:
        edges = {n: edge for n, edge in state.dated_edges.items() if edge.timing == timing}
        edges = {n: edge for n, edge in edges.items() if not on_entry or edge.at in state.conditions}
        if not edges:
            return
        shares = [self._is_date(e, who) * read(self._on_date(e, who), e.share, who.size) for e in edges.values()]
        # For the end of a period it is already drawn that these lives leave.
        staying = np.zeros(who.size) if timing == PERIOD_JUMP else (1 - np.sum(shares, axis=0)).clip(0.0)
        chosen = self._choose(np.array([*shares, staying]))
        for place, (number, edge) in enumerate(edges.items()):
            if (own := who[chosen == place]).size:
                self._pay_on_date([leg for leg in state.legs if leg.dated_edge == number], own)
                self._move(edge, own, self._on_date(edge, own))

    def _forget(self, state: State, who: Ints) -> None:
        """The life stays in the contract's state, so its time there runs on."""
        for frequency, becomes in self._setting.process.forget.items() if state.forgetting else ():
            own = who[self._setting.is_date(frequency, self.time[who], self.entered[who])]
            self.state[own] = np.array(becomes)[self.state[own]]

    def _move(self, edge: Edge | DatedEdge, who: Ints, at: Evaluator) -> None:
        for group in {self._setting.group_of[product] for product in edge.scaled}:
            self.factors[group, who] *= read(at, edge.factor, who.size)
        self.state[who], self.entered[who] = edge.target, self.time[who]

    def _pay_on_date(self, legs: list[Leg], who: Ints) -> None:
        for leg in legs:
            if (own := who[self._is_date(leg, who)]).size:
                self._pay(leg, own, self._on_date(leg, own))

    def _pay(self, leg: Leg, who: Ints, at: Evaluator) -> None:
        mean, chance, shape = (read(at, formula, who.size) for formula in (leg.mean, leg.chance, leg.shape))
        is_paid = (mean != 0) & (self.random.random(who.size) < chance)
        who, amount = who[is_paid], mean[is_paid] * draw(self.random, leg.family, shape[is_paid])
        self.value[who] += self.discount[who] * self.factors[self._setting.group_of[leg.product], who] * amount

    def _by_state(self, who: Ints) -> Iterator[tuple[State, Ints]]:
        """As they are now, whatever happens to them meanwhile."""
        states = self.state[who]
        for number, state in self._setting.states.items():
            if (own := who[states == number]).size:
                yield state, own

    def _now(self, who: Ints, beside: Floats) -> Evaluator:
        return self._setting.scope(self.entered[who], self.phase[who]).at(self.time[who], beside)

    def _is_date(self, step: Leg | DatedEdge, who: Ints) -> Bools:
        assert step.recurrence
        return self._setting.is_date(step.recurrence, self.time[who], self.entered[who])

    def _on_date(self, step: Leg | DatedEdge, who: Ints) -> Evaluator:
        return self._setting.on_dates(step, self.time[who], self.entered[who], self.phase[who])

    def _choose(self, weights: Floats) -> Ints:
        """For each column, a row with a chance in proportion to its weight. If all are 0 it is past the last."""
        ends = np.cumsum(weights, axis=0)
        return np.asarray((ends <= self.random.random(ends.shape[1]) * ends[-1]).sum(axis=0))
