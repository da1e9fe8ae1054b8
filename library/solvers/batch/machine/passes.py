"""What every system of equations has in common on the machine: its registers, and the routines that the sweep calls."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np

from ....numerics.arrays import Floats
from ....rules.certain_exits import longest_line
from ....rules.timing import CLOSING, ON_A_DATE, PIVOT
from ..lanes import Lanes
from ..schedule import Schedule, Singularities
from ..submodel import Submodel
from ..tracks import TrackKey
from .assembly import Instruction
from .inputs import Inputs
from .program import Routine, Value
from .readings import Readings
from .registers import FASTEST, MAX, STEP
from .stepper import Pass

# The steps of a date, by the routines CLOSING, PIVOTING and OPENING. A reserve on the date has the last two of them,
# and the period that ends there the first two.
DATE_PARTS = (
    [timing for timing in ON_A_DATE if timing < PIVOT],
    [timing for timing in ON_A_DATE if PIVOT <= timing <= CLOSING],
    [timing for timing in ON_A_DATE if timing > CLOSING],
)

_USUAL_RATE = 1.0  # a year: most tables stay below it
_HIGHEST_ORDER = 12
_SERIES_SHARE = 1 / 3  # of a step's tolerance, since two states that feed each other change twice as fast as either

Values = Any  # an array of the machine's values


@dataclass(frozen=True)
class Sizes:
    """The first `fed` unknowns enter the equations, `checked` have their error controlled, and `moving` have a slope.

    Those from `recorded` to `total` are written down at each edge of a period.
    """

    fed: int
    checked: int
    moving: int
    recorded: int
    total: int


@dataclass(frozen=True)
class Stepping:
    """A row is crossed by a Runge-Kutta method with these `stages`, or by a Taylor series within its `reach`."""

    stages: int
    order: int
    reach: float

    @classmethod
    def chosen(cls, inputs: Inputs, stages: int, tolerance: float) -> Stepping:
        """The series of exp(x) to order n misses by x^(n + 1) / (n + 1)! in a step, and so by x^n / (n + 1)! in 1 / x.

        The order is the lowest that takes the time between two dates in one step, at the usual rates.
        """
        model = inputs.model
        if not model.is_steady:
            return cls(stages, 0, 0.0)
        needed = (_USUAL_RATE + max(one.mixing for one in model.family)) / model.cuts_a_year
        for order in range(2, _HIGHEST_ORDER + 1):
            reach = (_SERIES_SHARE * tolerance * math.factorial(order + 1)) ** (1 / order)
            if reach >= needed:
                break
        return cls(stages, order, min(reach, 1.0))


class PassRoutines(ABC):
    """Records the routines of one system. Each method is given the unknowns as a flat array of values."""

    direction = 1.0

    def __init__(self, inputs: Inputs, singular: Singularities, stepping: Stepping, sizes: Sizes) -> None:
        self.inputs, self.model, self.singular = inputs, inputs.model, singular
        self.stepping, self.sizes = stepping, sizes
        allocate = inputs.assembly.allocate
        self.state, self._stage, self._floor = allocate(sizes.total), allocate(sizes.fed), allocate(sizes.checked)
        self._slopes = allocate(stepping.stages * max(sizes.moving, 1))
        # The unknowns that are handed in for each piece of a track: the register of each, that of the lane's piece, one
        # for its piece in the row before, and the track.
        self.by_piece: list[tuple[int, int, int, TrackKey]] = []
        self.rounds = max(map(self.rounds_of, self.model.family))

    def rounds_of(self, model: Submodel) -> int:
        """The most jumps that a life makes within one instant."""
        ways_out = {
            (model.edges[edge].source, model.edges[edge].target) for edge, _ in self.singular.ways_out_of(model)
        }
        return int(min(longest_line(ways_out), len(model.states)))

    @abstractmethod
    def slope(self, routine: Routine, now: Values, *, instants: bool, pace: Value | float = 1) -> Values:
        """Of every unknown, in the direction of travel, times the `pace`."""

    @abstractmethod
    def through_date(self, routine: Routine, now: Values, part: int) -> Values:
        """The unknowns after one of the `DATE_PARTS`."""

    @abstractmethod
    def settled(self, routine: Routine, now: Values) -> Values:
        """The unknowns after the states that are left at once have been left."""

    def census(self, routine: Routine, now: Values) -> Values:
        """The unknowns, with those that are only recorded brought up to date."""
        return now

    def steady_step(self, routine: Routine, now: Values, *, instants: bool) -> Values:
        """For y' = A y with A constant: y + h A (y + h A / 2 (y + h A / 3 (...)))."""
        inner = now
        for power in range(self.stepping.order, 0, -1):
            slope = self.slope(routine, inner, instants=instants, pace=routine.read(STEP))
            inner = now + (self.held(routine, slope) if instants else slope) / power
            inner = self.held(routine, inner) if power > 1 else inner
        return inner

    def held(self, routine: Routine, values: Values) -> Values:
        """Rounded once, so that taking all of a state's lives away leaves exactly none."""
        fed = [routine.value(value).held() for value in values[: self.sizes.fed]]
        return np.array([*fed, *values[self.sizes.fed :]], dtype=object)

    def registers(self, values: Values) -> dict[int, Any]:
        """Where these values go. The fed ones come last, since the others read them."""
        return {self.state + number: values[number] for number in reversed(range(self.sizes.total))}

    def first_values(self, rows: Schedule, lanes: Lanes, units: Floats) -> tuple[Floats, Floats]:
        """For a pass that goes forward: its unknowns at time 0, and the usual sizes of those that are checked.

        `units` has the size of a unit of each term.
        """
        raise NotImplementedError

    def reserve_registers(self) -> tuple[int, int]:
        """The first registers that take the backward unknowns at the start of each row, and at its end; or -1."""
        return -1, -1

    def at_start_of_row(self, routine: Routine) -> dict[int, Value]:
        """The registers that are set anew before each row is crossed."""
        return {}

    def needs_pace(self) -> bool:
        return self.stepping.order > 0

    def places(self, first_routine: int) -> Pass:
        sizes = self.sizes
        return Pass(
            routines=first_routine,
            fed=sizes.fed,
            checked=sizes.checked,
            unknowns=sizes.moving,
            state=self.state,
            stage=self._stage,
            floor=self._floor,
            slopes=self._slopes,
            recorded=self.state + sizes.recorded,
            direction=self.direction,
            steady_reach=self.stepping.reach,
        )

    def record(self) -> list[tuple[int, int]]:
        """The range of instructions of each routine, in the order of the stepper's PACE to SETTLING."""
        routines: list[Sequence[Instruction]] = []
        for record in (self._pace, self._steady_step, self._slope):
            routines += [record(False), record(True) if self.rounds or self.singular.bad_steps else []]
        closing, pivoting, opening = (self._date(part) for part in range(len(DATE_PARTS)))
        routines += [closing, self._in_place(self.census), pivoting, opening]
        routines.append(self._in_place(self.settled) if self.rounds else [])
        return [self.inputs.assembly.add(routine) for routine in routines]

    def unknowns_in(self, routine: Routine, first: int, count: int) -> Values:
        """The first `count` unknowns are read from the registers from `first` on, and the rest are 0."""
        now = np.zeros(self.sizes.total, dtype=object)
        now[:count] = [routine.read(first + number) for number in range(count)]
        return now

    def _in_place(self, change: Callable[[Routine, Values], Values], *, is_wary: bool = True) -> list[Instruction]:
        routine = Routine(is_wary=is_wary)
        return routine.setting(self.registers(change(routine, self.unknowns_in(routine, self.state, self.sizes.total))))

    def _date(self, part: int) -> list[Instruction]:
        return self._in_place(lambda routine, now: self.through_date(routine, now, part))

    def _pace(self, instants: bool) -> list[Instruction]:
        routine = Routine(is_wary=instants)
        changes = self.at_start_of_row(routine)
        if self.needs_pace():
            reads = [
                Readings(self.inputs, one, routine, self.singular, routine.constant(1)) for one in self.model.family
            ]
            changes[FASTEST] = reduce(partial(routine.apply, MAX), [read.fastest(instants=instants) for read in reads])
        return routine.setting(changes)

    def _steady_step(self, instants: bool) -> list[Instruction]:
        step = partial(self.steady_step, instants=instants)
        return self._in_place(step, is_wary=instants) if self.stepping.order else []

    def _slope(self, instants: bool) -> list[Instruction]:
        routine = Routine(is_wary=instants)
        now = self.unknowns_in(routine, self._stage, self.sizes.fed)
        return routine.giving(self.slope(routine, now, instants=instants)[: self.sizes.moving])
