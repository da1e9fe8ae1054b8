"""Records the forward equations as the five routines that the stepper calls."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from ....rules.certain_exits import longest_line
from ....rules.timing import NEW_PERIOD, ON_A_DATE, PIVOT
from ..cash_flows import DEGREE, panel_coordinate
from ..forward import Moves, change_by_moves, change_with_time
from ..schedule import Schedule, Singularities
from ..submodel import Submodel
from ..unknowns import Unknowns
from .compiler import Inputs
from .program import TIME, Assembly, Routine
from .readings import Readings


class Routines:
    """`ranges` has each routine's instructions, in the order of the kernel's SLOPE to SETTLING.

    A slope's routine gives the slope of every unknown. The others give the new values of the fed unknowns, and what
    the rest gain.
    """

    def __init__(self, model: Submodel, singular: Singularities) -> None:
        self.model, self.singular = model, singular
        self.assembly = Assembly()
        self.inputs = Inputs(model, self.assembly)
        self.unknowns = Unknowns(model)
        self.stage = self.assembly.allocate(self.unknowns.fed)
        ways_out = {(model.edges[edge].source, model.edges[edge].target) for edge, _ in singular.ways_out}
        self._passes = int(min(longest_line(ways_out), len(model.states)))
        steps = self._slope, self._slope_with_instants, self._closing, self._opening, self._settling
        self.ranges = [self._record(step) for step in steps]

    def _record(self, step: Callable[[Unknowns], Unknowns]) -> tuple[int, int]:
        self._routine = routine = Routine(self.assembly)
        now = Unknowns(self.model)
        now.flat[: now.fed] = [routine.read(self.stage + number) for number in range(now.fed)]
        self._read = Readings(self.inputs, routine, self.singular, now)
        return routine.finish(map(routine.value, step(now).flat))

    def _slope(self, now: Unknowns, passes: int = 0) -> Unknowns:
        read = self._read
        slope = change_by_moves(now, now, read.between_dates(now), read, at_once=False)
        slope += change_with_time(now, read) + read.doubts(now)
        # Those who flow into a state that is left at once pass straight through it.
        for _ in range(passes):
            slope = self._held(slope + read.doubts(slope, passing=True))
            slope += change_by_moves(now, slope, read.certain_exits(slope), read, at_once=False)
        if self.model.wanted.cash_flows:
            x = read.row(_panel_coordinate, 0) * self._routine.read(TIME) + read.row(_panel_coordinate, 1)
            for power in range(DEGREE):
                slope.moments[power + 1] = slope.moments[power] * x
        return slope

    def _slope_with_instants(self, now: Unknowns) -> Unknowns:
        return self._slope(now, self._passes) if self._passes else Unknowns(self.model)

    def _closing(self, now: Unknowns) -> Unknowns:
        """The steps of a date that belong to the time before it."""
        return self._through_date(now, (timing for timing in ON_A_DATE if timing <= PIVOT))

    def _opening(self, now: Unknowns) -> Unknowns:
        return self._through_date(now, (timing for timing in ON_A_DATE if timing > PIVOT))

    def _settling(self, now: Unknowns) -> Unknowns:
        for _ in range(self._passes):
            now = self._held(now + self._read.doubts(now))
            now = self._after(now, self._read.certain_exits(now))
        return now

    def _through_date(self, now: Unknowns, timings: Iterable[int]) -> Unknowns:
        for timing in timings:
            if timing == NEW_PERIOD:
                for frequency in self.model.forget:
                    now = self._after(now, self._read.new_period(frequency))
            else:
                now = self._after(now, self._read.on_date(timing, now))
        return now

    def _after(self, now: Unknowns, moves: Moves) -> Unknowns:
        return now + change_by_moves(now, now, moves, self._read, at_once=True) if moves.moves else now

    def _held(self, values: Unknowns) -> Unknowns:
        """Rounded once, so that taking all of a state's lives away leaves exactly none."""
        held = [self._routine.value(value).held() for value in values.flat[: values.fed]]
        return Unknowns(self.model, np.array([*held, *values.flat[values.fed :]], dtype=object))


def _panel_coordinate(part: int, rows: Schedule) -> ArrayLike:
    return panel_coordinate(rows.panel)[part]
