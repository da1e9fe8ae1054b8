"""What happens to lives for as long as they keep their state and phase: hazard, discount and payments through time.

With the total intensity mu of jumps, arrivals and changes of phase, the force r and the rate of payment b,

    hazard = integral of mu,    growth = integral of r,    paid = integral of b exp(-growth) + the instalments.

The next event comes when the hazard has grown by an exponential variable. A share q that leaves at the end of a period
is a hazard of -log(1 - q) on that date, and has a variable of its own.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....formulas.breakpoints import jump_times
from ....formulas.evaluate import Evaluator
from ....formulas.tree import STAY, Formula
from ....model.jump_process import Leg
from ....numerics.arrays import Floats, Ints
from ....numerics.times import merge_times
from ....numerics.tolerances import NUDGE, SAME_TIME
from ....rules.certain_exits import is_left_at_once
from ....rules.dates import Recurrence, dates_of
from ....rules.poles import Slivers, find_slivers
from ....rules.uses import Use
from .ground import Ground, Lanes, cut
from .lanes import Marks, between, merged, running_sums, unpadded
from .pieces import TERMS, Pieces, at_nodes, fit, value, where_reached
from .setting import read

_HAZARD, _FORCE, _RATES = 0, 1, 2  # the functions that are fitted; there is a rate for each group
_CERTAIN = 100.0  # a hazard that nobody survives


class Place(NamedTuple):
    """Where some lives are on a course."""

    lane: Ints
    time: Floats
    piece: Ints
    x: Floats


class Course:
    """Each question is asked for many lives at once."""

    def __init__(self, ground: Ground, lanes: Lanes) -> None:
        self._ground, self._setting, self._state, self.lanes = ground, ground.setting, ground.state, lanes
        self._from_begin = self._setting.scope_from(lanes.begin, lanes.entered, lanes.phase)
        own = [formula for formula in self._state.flowing if STAY in formula.names]
        jumps = unpadded(lanes.begin + jump_times(own, self._from_begin, lanes.end - lanes.begin))
        self._slivers = {use.formula: found for use in ground.steep if (found := self._slivers_of(use))}
        beside_poles = [unpadded(times) for found in self._slivers.values() for times in (found.start, found.end)]
        pieces = cut(lanes, [between(ground.edges, lanes.begin, lanes.end), jumps, *beside_poles])
        scales = np.array([1.0, 1.0, *[self._setting.size] * self._setting.groups])
        self._pieces, values = fit(pieces, self._sample, scales)
        self._integrate_hazard(values[:, _HAZARD])
        self._integrate_payments(values[:, _FORCE], values[:, _RATES:])
        self._instalments = [self._instalments_of(leg) for leg in self._state.instalments]
        self._stops = merged(map(self._dates, self._state.stops))
        self._period_ends, self._period_hazard = self._leaving_at_period_ends()

    def place(self, lane: Ints, time: Floats) -> Place:
        piece = self._pieces.holding(lane, time)
        return Place(lane, time, piece, self._pieces[piece].x(time))

    def next_event(self, place: Place, wait: Floats) -> tuple[Floats, Floats]:
        """When the hazard has grown by `wait`, or inf if not in this lane; and a time just inside its piece."""
        pieces, (lane, time, now, x) = self._pieces, place
        level = self._hazard_before[now] + value(self._hazard.take(now, axis=-1), x) + wait
        piece = Marks(pieces.lane, self._hazard_before).count_until(lane, level) - 1
        piece = np.where(self._is_instant[now], now, np.maximum(piece, now))
        rest, is_instant = level - self._hazard_before[piece], self._is_instant[piece]
        event = np.where(is_instant, pieces.left[piece], np.inf)
        comes = np.flatnonzero(~is_instant & (rest < self._whole_hazard[piece]))
        event[comes] = pieces[piece[comes]].time(where_reached(self._hazard.take(piece[comes], axis=-1), rest[comes]))
        event, margin = np.maximum(event, time), np.minimum(NUDGE, pieces.length[piece] / 2)
        return event, event.clip(pieces.left[piece] + margin, pieces.right[piece] - margin)

    def next_leaving(self, lane: Ints, time: Floats, wait: Floats) -> Floats:
        """The end of the period at which the hazard of the shares has grown by `wait`; inf if not in this lane."""
        ends, hazard = self._period_ends, self._period_hazard
        last = ends.count_until(lane, time + SAME_TIME) - 1
        so_far = np.where(np.isfinite(ends.time_at(last, lane)), np.append(hazard, 0.0)[last], 0.0)
        return ends.time_at(Marks(ends.lane, hazard).count_until(lane, so_far + wait), lane)

    def next_stop(self, lane: Ints, time: Floats) -> Floats:
        return self._stops.time_at(self._stops.count_until(lane, time + SAME_TIME), lane)

    def discount(self, place: Place) -> Floats:
        """To the lane's beginning."""
        return np.exp(-self._growth_before[place.piece] - value(self._growth.take(place.piece, axis=-1), place.x))

    def ahead(self, place: Place, dates_after: Floats) -> Floats:
        """For each group, the discounted rates from here to the lane's end, and the instalments `dates_after`."""
        ahead = np.zeros((self._setting.groups, place.lane.size))
        if self._state.rates:
            ahead += self._paid_from[:, place.piece] - value(self._paid.take(place.piece, axis=-1), place.x)
        for group, dates, sums in self._instalments:
            first = dates.count_until(place.lane, dates_after)
            ahead[group] += np.where(np.isfinite(dates.time_at(first, place.lane)), sums[first], 0.0)
        return ahead

    def _slivers_of(self, use: Use) -> Slivers | None:
        begin, length = self.lanes.begin, self.lanes.end - self.lanes.begin
        found = find_slivers(use, self._from_begin, jump_times([use.formula], self._from_begin, length), length)
        return found and replace(found, start=begin + found.start, end=begin + found.end)

    def _read(self, at: Evaluator, formula: Formula, pieces: Pieces) -> Floats:
        """At the nodes. Beside a pole it is a constant, as `rules.poles` describes."""
        values = read(at, formula, (TERMS, pieces.lane.size))
        if (found := self._slivers.get(formula)) is None:
            return values
        own = Slivers(*(field[:, pieces.lane] for field in (found.start, found.end, found.level, found.doubt)))
        levels = own.levels(pieces.middle)
        return np.where(np.isfinite(levels), levels, values)

    def _sample(self, pieces: Pieces) -> Floats:
        setting, state, nodes, phase = self._setting, self._state, pieces.nodes(), self.lanes.phase[pieces.lane]
        at = setting.scope(self.lanes.entered[pieces.lane], phase).at(nodes)
        values = np.zeros((len(nodes), _RATES + setting.groups, phase.size))
        values[:, _HAZARD] = setting.speed(nodes) * setting.changing[phase]
        for edge in state.edges.values():
            values[:, _HAZARD] += self._read(at, edge.intensity, pieces).clip(0.0)
        force = self._ground.force(pieces, phase)
        values[:, _FORCE] = read(at, state.force, nodes.shape) if force is None else force
        for leg in state.rates:
            values[:, _RATES + setting.group_of[leg.product]] += self._read(at, leg.mean, pieces)
        return values

    def _integrate_hazard(self, intensity: Floats) -> None:
        self._is_instant = is_left_at_once(intensity.min(axis=0))
        self._hazard = self._pieces.integral(intensity)
        self._whole_hazard = self._hazard.sum(axis=0)
        capped = np.where(self._is_instant, _CERTAIN, self._whole_hazard.clip(0.0))
        self._hazard_before = _sums_before(self._pieces.lane, capped)

    def _integrate_payments(self, force: Floats, rates: Floats) -> None:
        """Payments are summed from the lane's end, so that a late one is not lost in the rounding of the early ones."""
        pieces = self._pieces
        self._growth = pieces.integral(force)
        self._growth_before = _sums_before(pieces.lane, self._growth.sum(axis=0))
        if self._state.rates:
            self._paid = pieces.integral(rates * np.exp(-self._growth_before - at_nodes(self._growth))[:, None])
            self._paid_from = running_sums(pieces.lane, self._paid.sum(axis=0), backward=True)

    def _instalments_of(self, leg: Leg) -> tuple[int, Marks, Floats]:
        """Its group, its dates, and the discounted sum from each of them on."""
        assert leg.recurrence
        lane, time = self._dates(leg.recurrence)
        at = self._setting.on_dates(leg, time, self.lanes.entered[lane], self.lanes.phase[lane])
        amounts = read(at, leg.mean, time.size)
        dates, amounts = Marks(lane[amounts != 0], time[amounts != 0]), amounts[amounts != 0]
        sums = running_sums(dates.lane, amounts * self.discount(self.place(*dates)), backward=True)
        return self._setting.group_of[leg.product], dates, np.append(sums, 0.0)

    def _leaving_at_period_ends(self) -> tuple[Marks, Floats]:
        """The dates, and the hazard up to each, its own included."""
        setting, edges = self._setting, self._state.period_edges
        dates = merge_times(np.concatenate([np.empty(0), *(setting.common_dates(edge.recurrence) for edge in edges)]))
        lane, time = ends = between(dates, self.lanes.begin, self.lanes.end)
        entered, share = self.lanes.entered[lane], np.zeros(time.size)
        for edge in edges:
            at = setting.on_dates(edge, time, entered, self.lanes.phase[lane])
            share += setting.is_date(edge.recurrence, time, entered) * read(at, edge.share, time.size)
        with np.errstate(divide="ignore"):
            return ends, running_sums(lane, np.minimum(-np.log1p(-share.clip(0.0, 1.0)), _CERTAIN))

    def _dates(self, recurrence: Recurrence) -> Marks:
        lanes = self.lanes
        if (common := self._setting.common_dates(recurrence)) is not None:
            return between(common, lanes.begin, lanes.end)
        assert isinstance(recurrence, Formula)
        return unpadded(lanes.begin + dates_of(recurrence, self._from_begin, lanes.end - lanes.begin))


def _sums_before(lane: Ints, values: Floats) -> Floats:
    sums = np.roll(running_sums(lane, values), 1)
    return np.where(np.diff(lane, prepend=-1) == 0, sums, 0.0)
