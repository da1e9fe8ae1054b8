"""The registers that the routines read but do not compute, and where their values come from."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ....formulas.tree import Formula
from ....numerics.piecewise import TERMS
from ....rules.dates import Recurrence
from ....rules.timing import is_due
from ..schedule import Schedule
from ..submodel import Submodel
from ..time_functions import OfChain
from ..tracks import Dates, TrackKey
from .assembly import Assembly
from .cutter import CALENDAR_REGISTERS, DATE_IS_DUE
from .program import Routine, Value
from .registers import BEGUN, LOOKUP, OPEN

Source = Callable[[Schedule], ArrayLike]

_PIECE_REGISTERS = 3 + TERMS


@dataclass
class TrackRegisters:
    following: int  # has the next of the track's times
    due: int  # is 1 on each of them, for a track of dates
    inputs: dict[Hashable, tuple[int, Source]] = field(default_factory=dict)


@dataclass(frozen=True)
class Steps:
    """A part of a formula that comes in on a track."""

    track: TrackKey
    formula: Formula
    phase: int


class Inputs:
    """Some are `fixed` for each lane, some change on `tracks`, and some are `tables` of time.

    Attributes:
        calendars: The first register of the dates of each frequency.
        exits: The registers of the intensities that may be large or lacking.
        formulas: For the fixed registers that hold a formula, that formula and its phase.
        steps: The same for the registers of the tracks.
    """

    def __init__(self, model: Submodel, assembly: Assembly) -> None:
        self.model, self.assembly = model, assembly
        self.fixed: dict[Hashable, tuple[int, Source | None]] = {}
        self.tracks: dict[TrackKey, TrackRegisters] = {}
        self.calendars: dict[float, int] = {}
        self.tables: dict[Hashable, int] = {}
        self.exits: set[int] = set()
        self.formulas: dict[int, tuple[Formula, int]] = {}
        self.steps: dict[int, Steps] = {}

    def for_lane(self, routine: Routine, key: Hashable, source: Source | None = None) -> Value:
        """Without a source, the caller of the sweep supplies the values under this key."""
        if key not in self.fixed:
            self.fixed[key] = self.assembly.allocate(), source
        return routine.read(self.fixed[key][0])

    def bound(self, routine: Routine, number: float) -> Value:
        """A constant that is used so often that it is better loaded than computed."""
        return self.for_lane(routine, number, lambda _: number)

    def factor(self, routine: Routine, term: int) -> Value:
        value = self.for_lane(routine, ("factor", term))
        self.formulas[routine.hold(value)] = self.model.terms[term].factor, 0
        return value

    def fixed_part(self, routine: Routine, formula: Formula, phase: int) -> Value:
        def source(rows: Schedule) -> ArrayLike:
            return replace(rows.scope, phase=phase).at([0.0])(formula)

        value = self.for_lane(routine, (formula, phase), source)
        self.formulas[routine.hold(value)] = formula, phase
        return value

    def cut_by(self, track: TrackKey) -> TrackRegisters:
        """Make the rows end at the times of this track."""
        if track not in self.tracks:
            self.tracks[track] = TrackRegisters(self.assembly.allocate(), self.assembly.allocate())
        return self.tracks[track]

    def on_track(self, routine: Routine, track: TrackKey, key: Hashable, source: Source) -> Value:
        inputs = self.cut_by(track).inputs
        if key not in inputs:
            inputs[key] = self.assembly.allocate(), source
        return routine.read(inputs[key][0])

    def stepped_part(self, routine: Routine, track: TrackKey, formula: Formula, phase: int) -> Value:
        value = self.on_track(routine, track, (formula, phase), lambda rows: rows.values(track, formula, phase))
        self.steps[routine.hold(value)] = Steps(track, formula, phase)
        return value

    def piece_number(self, track: TrackKey) -> int:
        """The register that says in which piece of a track each lane is."""
        routine = Routine()
        value = self.on_track(routine, track, "piece", lambda rows: np.arange(rows.track(track).shape[0])[:, None])
        return routine.hold(value)

    def of_time(self, routine: Routine, key: OfChain | tuple[Formula, int]) -> Value:
        """A function of time that `time_functions` knows by name, or a Python function in one phase."""
        if key not in self.tables:
            self.tables[key] = self.assembly.allocate(_PIECE_REGISTERS)
        return routine.apply(LOOKUP, numbers=(list(self.tables).index(key), self.tables[key]))

    def due(self, routine: Routine, recurrence: Recurrence, timing: int) -> Value:
        """1 at the start of the rows where something with this timing falls due, and else 0."""
        if isinstance(recurrence, Formula):
            due = routine.read(self.cut_by(Dates(recurrence, timing)).due)
        else:
            if recurrence not in self.calendars:
                self.calendars[recurrence] = self.assembly.allocate(CALENDAR_REGISTERS)
            due = routine.read(self.calendars[recurrence] + DATE_IS_DUE)
        for date, inside in ((0.0, BEGUN), (1.0, OPEN)):
            if not is_due(timing, date, 0.0, 1.0):
                due = due * routine.read(inside)
        return due

    def track_inputs(self) -> list[int]:
        return [register for track in self.tracks.values() for register, _ in track.inputs.values()]

    def row_registers(self) -> list[int]:
        """Those that the cutter sets for the routines."""
        dues = [track.due for key, track in self.tracks.items() if isinstance(key, Dates)]
        return [*self.track_inputs(), *dues, *(first + DATE_IS_DUE for first in self.calendars.values())]
