"""Thiele's equation as routines."""

from __future__ import annotations

import numpy as np

from ....numerics.arrays import Floats
from ....rules.timing import NEW_PERIOD
from ..backward import is_discounted, reserve_phases, rise_by_moves, rise_with_time
from ..forward import Moves
from ..lanes import Lanes
from ..schedule import Singularities
from .inputs import Inputs
from .passes import DATE_PARTS, PassRoutines, Sizes, Stepping, Values
from .program import Routine, Value
from .readings import Readings


class BackwardPass(PassRoutines):
    """The unknowns are the reserves, by state and then by phase."""

    direction = -1.0

    def __init__(self, inputs: Inputs, singular: Singularities, stepping: Stepping) -> None:
        self._shape = len(inputs.model.states), reserve_phases(inputs.model)
        count = self._shape[0] * self._shape[1]
        super().__init__(inputs, singular, stepping, Sizes(count, count, count, 0, count))

    def needs_pace(self) -> bool:
        return True

    def start(self, lanes: Lanes) -> Floats:
        """The chance of each state and phase at time 0, with the axes unknown, lane."""
        chain = self.model.scope.chain
        phases = chain.initial if chain is not None and self._shape[1] > 1 else np.ones(1)
        return np.array([(lanes.state == state) * chance for state in self.model.states for chance in phases])

    def readings(self, routine: Routine, now: Values, pace: Value | float = 1) -> Readings:
        chain = self.model.scope.chain
        discount: Value | str = routine.constant(1)
        if chain is not None and is_discounted(self.model) and not (self._shape[1] > 1 and chain.homogeneous):
            discount = "shift" if self._shape[1] > 1 else "price"
        return Readings(self.inputs, routine, self.singular, discount, pace)

    def slope(self, routine: Routine, now: Values, *, instants: bool, pace: Value | float = 1) -> Values:
        """The reserve of a state that is left at once follows from the others, so its own slope is never used."""
        read = self.readings(routine, now, pace)
        reserves = (self.settled(routine, now) if instants else now).reshape(self._shape)
        rise = rise_by_moves(reserves, read.between_dates(None, instants=instants), self.model, read)
        return (rise + rise_with_time(reserves, self.model, read)).ravel()

    def through_date(self, routine: Routine, now: Values, part: int) -> Values:
        read = self.readings(routine, now)
        for timing in reversed(DATE_PARTS[part]):
            if timing == NEW_PERIOD:
                for frequency in reversed(self.model.forget):
                    now = self._before(now, read.new_period(frequency), read)
            else:
                now = self._before(now, read.on_date(timing, None), read)
        return now

    def settled(self, routine: Routine, now: Values) -> Values:
        read = self.readings(routine, now)
        for _ in range(self.rounds):
            now = self.held(routine, self._before(now, read.certain_exits(None), read))
        return now

    def _before(self, now: Values, moves: Moves, read: Readings) -> Values:
        return now + rise_by_moves(now.reshape(self._shape), moves, self.model, read).ravel()
