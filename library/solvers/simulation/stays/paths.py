"""Follows many lives from event to event, exactly in time, and adds up the discounted payments of each."""

from __future__ import annotations

import math

import numpy as np

from ....numerics.arrays import Bools, Floats, Ints
from ....numerics.tolerances import SAME_TIME
from ...distribution.start import StayStart
from .course import Course
from .ground import Ground, Lanes
from .lanes import keys
from .lives import Lives
from .setting import Setting, State

# How far ahead a course is worked out: as long as the stay has lasted, within these years. Waiting times have no
# memory, so a life that outlasts its course goes on with a new one.
_NEAREST, _FURTHEST = math.sqrt(0.5), math.sqrt(20.0)
_CHANGES_AHEAD = 2.0  # of phase: the most that are expected in that time


class Paths:
    def __init__(self, start: StayStart) -> None:
        setting = Setting(start.case, start.reserves, start.size)
        self._setting, self._start = setting, start
        states = setting.states if start.time < setting.horizon else {}
        self._grounds = {number: Ground(setting, state) for number, state in states.items()}
        self._common = {
            n: Course(each, each.whole) for n, each in self._grounds.items() if not each.state.has_own_clock
        }

    def present_values(self, random: np.random.Generator, count: int) -> tuple[Floats, int]:
        """The present values of this many paths, and the number of events in them all."""
        setting, events = self._setting, 0
        lives = Lives(setting, self._start, count, random)
        lives.pass_date(np.arange(count), np.zeros(count, dtype=bool))
        going = np.arange(count)
        while (going := going[(lives.time[going] < setting.horizon) & self._is_live(lives.state[going])]).size:
            states = lives.state[going]
            for number in np.unique(states).tolist():
                events += self._follow_course(lives, setting.states[number], going[states == number])
        return lives.value, events

    def _is_live(self, states: Ints) -> Bools:
        return np.isin(states, list(self._setting.states))

    def _follow_course(self, lives: Lives, state: State, who: Ints) -> int:
        """Until each has left its lane. Returns the number of events."""
        course, lane = self._course(lives, state, who)
        entered, events = lives.entered[who], 0
        while who.size:
            events += who.size
            self._step(lives, state, course, who, lane)
            stays = (lives.state[who] == state.number) & (lives.entered[who] == entered)
            stays &= (lives.phase[who] == course.lanes.phase[lane]) & (lives.time[who] < course.lanes.end[lane])
            who, lane, entered = who[stays], lane[stays], entered[stays]
        return events

    def _course(self, lives: Lives, state: State, who: Ints) -> tuple[Course, Ints]:
        """With the lane of each life."""
        setting, phase, time, entered = self._setting, lives.phase[who], lives.time[who], lives.entered[who]
        if state.number in self._common:
            return self._common[state.number], phase
        ahead = (time - entered).clip(_NEAREST, _FURTHEST)
        ahead /= np.maximum(ahead * setting.changing[phase] / _CHANGES_AHEAD, 1.0)
        _, first, lane = np.unique(keys(phase, entered), return_index=True, return_inverse=True)
        begin, end = np.full(first.size, np.inf), np.zeros(first.size)
        np.minimum.at(begin, lane, time)
        np.maximum.at(end, lane, time + ahead)
        lanes = Lanes(entered[first], phase[first], begin, np.minimum(end, setting.horizon))
        return Course(self._grounds[state.number], lanes), lane

    def _step(self, lives: Lives, state: State, course: Course, who: Ints, lane: Ints) -> None:
        """To each life's next event, its next stop or its lane's end, whichever is first."""
        time, horizon = lives.time[who], self._setting.horizon
        here = course.place(lane, time)
        event, beside = course.next_event(here, lives.random.standard_exponential(who.size))
        leaving = course.next_leaving(lane, time, lives.random.standard_exponential(who.size))
        stop = np.minimum(course.next_stop(lane, time), leaving)
        stop = np.where(stop < horizon - SAME_TIME, stop, horizon)
        sooner = np.minimum(event, course.lanes.end[lane])
        is_stop = stop <= sooner + SAME_TIME
        until = np.where(is_stop, stop, sooner)

        # The instalments of a stop are paid there, in their order among its other steps.
        last_date = np.maximum(until + np.where(is_stop, -SAME_TIME, SAME_TIME), time + SAME_TIME)
        there = course.place(lane, until)
        paid = course.ahead(here, time + SAME_TIME) - course.ahead(there, last_date)
        to_start = lives.discount[who] / course.discount(here)
        lives.value[who] += to_start * (lives.factors[:, who] * paid).sum(axis=0)
        lives.time[who], lives.discount[who] = until, to_start * course.discount(there)

        if is_stop.any():
            lives.pass_date(who[is_stop], (leaving <= stop + SAME_TIME)[is_stop])
        if (has_event := ~is_stop & (event == until)).any():
            lives.have_event(state, who[has_event], beside[has_event])
