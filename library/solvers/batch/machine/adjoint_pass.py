"""The derivatives of today's reserve, as routines.

Write Thiele's equation as dV/ds = F(V, x), with s the time that is left and x the inputs that hold parameters. Then

    dL/dt = L dF/dV,  with L(0) the start of the policy,   and   dV(0)/dx = the integral of L dF/dx.

L is the discounted chance of each state, and L dF/dx is the value of db + sum(mu db_jk) + sum(dmu R_jk) - dr V, with R
the sum at risk. Both are taken from the backward pass's own instructions, so they hold all that it holds, and one pass
serves any number of parameters. A date or a steady step is a map V -> G(V, x), and is differentiated in the same way.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ....numerics.arrays import Floats
from ....rules.uses import LARGEST
from ..floors import money_size
from ..lanes import Lanes
from ..schedule import Schedule
from .backward_pass import BackwardPass
from .passes import DATE_PARTS, PassRoutines, Sizes, Values
from .program import Routine, Value
from .pull_back import pull_back
from .registers import KEEP


class AdjointPass(PassRoutines):
    """The unknowns are L, then V, and then the derivatives to the registers that hold parameters.

    Those to the `stepped` ones are handed in piece by piece, and those to the `varied` ones period by period. The chain
    rule then takes them to the parameters, outside the sweep.

    V is set from the backward pass at the start of each row, and is carried forward within it.

    Args:
        backward: Whose routines have been recorded, so that all its inputs are known.
    """

    def __init__(self, backward: BackwardPass) -> None:
        inputs, count = backward.inputs, backward.sizes.fed
        names = inputs.model.wanted.derivatives
        self.varied = {register: held for register, held in inputs.formulas.items() if held[0].names & names}
        self.stepped = {register: steps for register, steps in inputs.steps.items() if steps.formula.names & names}
        recorded = 2 * count + len(self.stepped)
        total = recorded + len(self.varied)
        super().__init__(inputs, backward.singular, backward.stepping, Sizes(2 * count, total, total, recorded, total))
        self.by_piece = [
            (self.state + 2 * count + number, inputs.piece_number(steps.track), inputs.assembly.allocate(), steps.track)
            for number, steps in enumerate(self.stepped.values())
        ]
        self._backward, self._count = backward, count
        self._at_end = inputs.assembly.allocate(count)

    def reserve_registers(self) -> tuple[int, int]:
        return self.state + self._count, self._at_end if self.stepping.order else -1

    def first_values(self, rows: Schedule, lanes: Lanes, units: Floats) -> tuple[Floats, Floats]:
        values = np.zeros((self.sizes.total, len(lanes)))
        values[: self._count] = self._backward.start(lanes)
        sizes = np.tile(money_size(units, lanes), (self.sizes.total, 1))
        sizes[: self._count] = 1.0
        return values, sizes

    def slope(self, routine: Routine, now: Values, *, instants: bool, pace: Value | float = 1) -> Values:
        reserves = self._reserves(now)
        rise = self._backward.slope(routine, reserves, instants=instants)
        weights, derivatives = self._pulled_back(routine, now, reserves, rise)
        return np.concatenate([weights, -rise, derivatives])

    def steady_step(self, routine: Routine, now: Values, *, instants: bool) -> Values:
        reserves = self._backward.unknowns_in(routine, self._at_end, self._count)
        return self._across(
            routine, now, reserves, lambda end: self._backward.steady_step(routine, end, instants=instants)
        )

    def through_date(self, routine: Routine, now: Values, part: int) -> Values:
        reserves = self._reserves(now)
        for later in reversed(range(part + 1, len(DATE_PARTS))):
            reserves = self._backward.through_date(routine, reserves, later)
        return self._across(routine, now, reserves, lambda after: self._backward.through_date(routine, after, part))

    def settled(self, routine: Routine, now: Values) -> Values:
        return self._across(routine, now, self._reserves(now), lambda after: self._backward.settled(routine, after))

    def _reserves(self, now: Values) -> Values:
        return now[self._count : 2 * self._count]

    def _across(self, routine: Routine, now: Values, reserves: Values, step: Callable[[Values], Values]) -> Values:
        """The unknowns after a step, which the backward pass takes from these later `reserves`."""
        reserves = np.array([routine.apart(reserve) for reserve in reserves], dtype=object)
        weights, derivatives = self._pulled_back(routine, now, reserves, step(reserves))
        return np.concatenate([weights, self._reserves(now), now[2 * self._count :] + derivatives])

    def _pulled_back(self, routine: Routine, now: Values, reserves: Values, outputs: Values) -> tuple[Values, Values]:
        """L times the derivatives of the outputs: to the reserves, and to the varied registers."""
        registers = [*map(routine.hold, reserves), *self.stepped, *self.varied]
        weighted = zip(map(routine.value, outputs), now[: self._count], strict=True)
        found = pull_back(routine, weighted, set(registers), self._finite_reader(routine))
        derivatives = np.array([found[register] for register in registers], dtype=object)
        return derivatives[: self._count], derivatives[self._count :]

    def _finite_reader(self, routine: Routine) -> Callable[[int], Value]:
        inputs, singular = self.inputs, self.singular
        doubtful = set(inputs.track_inputs()) if singular.bad_steps and routine.is_wary else set()

        def read(register: int) -> Value:
            value = routine.read(register)
            if value.number is not None or not (singular.bad_values or register in doubtful):
                return value
            return routine.apply(KEEP, value, inputs.bound(routine, -LARGEST), inputs.bound(routine, LARGEST))

        return read
