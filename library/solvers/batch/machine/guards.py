"""Reads a submodel's formulas as the machine's values, guarded against those that are bad or too large to follow.

Going forward, a formula is read only where a life can be. There a value that is not allowed becomes nan, which stops
the lane. Going backward it becomes 0: the forward pass shows that no life meets it. It does not show that for the
reserves that formulas read. Those are read as if there were lives everywhere, and their bad values are `troubles`.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ....model.jump_process import DatedEdge, Leg
from ....numerics.tolerances import INSTANT
from ....rules.certain_exits import WAY_OUT
from ....rules.poles import BARRED, TOLERATED
from ....rules.uses import LARGEST, Role, Use
from ..schedule import Doubt, Schedule, Singularities
from ..submodel import Submodel
from ..tracks import has_levels
from .compiler import Compiler
from .inputs import Inputs
from .program import Routine, Value
from .registers import BELOW, CHOOSE, GUARD, KEEP, MIN, OPEN

# By state of the submodel and by slice, a value that is 0 where there is no life; or None, going backward.
Lives = Any | None


class Guards:
    """For one routine. `singular` says what the lanes have that needs care."""

    def __init__(
        self, inputs: Inputs, model: Submodel, routine: Routine, singular: Singularities, compiler: Compiler
    ) -> None:
        self._model, self._inputs, self._routine, self._singular = model, inputs, routine, singular
        self._compiler = compiler
        self._zero, self._one = routine.constant(0), routine.constant(1)
        # If set, bad values count as 0, and are counted here by state and slice.
        self.troubles: dict[tuple[int, int], Any] | None = None
        self.ways_out = singular.ways_out_of(model)
        own = set(model.uses_between_dates())
        self._doubts = sorted((doubt for doubt in singular.doubts if doubt[0] in own), key=repr)

    def between(self, use: Use, part: int, gate: Value | None) -> Value:
        """The schedule has seen every value of a stepped formula, and a nan in any other shows by itself."""
        is_safe = not _needs_guard(use)
        if has_levels(use.formula, self._model.scope):
            is_safe = not (use.role is Role.EXIT and self._singular.bad_steps and self._routine.is_wary)
            if not is_safe:
                self._watched(use, part)
        if is_safe and not self._singular.bad_values:
            return self._compiler.between(use, part)
        return self.within(self._level(use, part), use.bounds, gate, use.state, part)

    def on_date(self, due: Leg | DatedEdge, use: Use, part: int, gate: Value | None) -> Value:
        assert due.recurrence
        value = self._compiler.on_date(use.formula, part, due.recurrence, due.timing)
        if not (self._singular.bad_values or _needs_guard(use)):
            return value
        return self.within(value, use.bounds, gate, use.state, part)

    def within(self, value: Value, bounds: tuple[float, float], gate: Value | None, state: int, part: int) -> Value:
        """The value, if it lies within the bounds. Otherwise it is bad, wherever the gate is not zero."""
        routine = self._routine
        if value.number is not None and bounds[0] <= value.number <= bounds[1]:
            return value
        if gate is None:
            return routine.apply(KEEP, value, *self.bounds(*bounds))
        guarded = routine.apply(GUARD, gate, value, *self.bounds(*bounds))
        if self.troubles is None:
            return guarded
        finite = self.bounds(-LARGEST, LARGEST)
        is_bad = 1 - routine.apply(KEEP, routine.apply(CHOOSE, guarded, 1, 1), *finite)
        place = self._model.states.index(state), part
        self.troubles[place] = self.troubles.get(place, 0) + is_bad.held()
        return routine.apply(KEEP, guarded, *finite)

    def guarded(self, use: Use, part: int, gate: Value) -> Value:
        """The formula where the gate is not zero, and 0 elsewhere."""
        return self._routine.apply(GUARD, gate, self._level(use, part), *self.bounds(*use.bounds))

    def present(self, lives: Lives, state: int, part: int) -> Value | None:
        return None if lives is None else self._routine.value(lives[self._model.number(state), part])

    def bounds(self, lowest: float, highest: float) -> tuple[Value, Value]:
        return self._inputs.bound(self._routine, lowest), self._inputs.bound(self._routine, highest)

    def doubts(self, lives: Any, *, passing: bool = False) -> Any:
        """Zeros, but nan for a state that has too many of these lives, or of those `passing` through, in its row."""
        model, routine, found = self._model, self._routine, np.zeros(lives.shape, dtype=object)
        for use, part, kind in self._doubts:
            present = routine.value(lives[model.number(use.state), part]) * routine.read(OPEN)
            doubt = self._on_track(use, part, _doubt, kind, passing)
            if use.edge is not None:
                doubt = routine.apply(CHOOSE, self.between(model.intensities[use.edge], part, present), doubt, 0)
            if kind is Doubt.TOO_FAST:
                doubt = self.unless_instant(doubt, use.state, part)
            checked = routine.apply(GUARD, 1, present * doubt, *self.bounds(-TOLERATED, TOLERATED))
            found[model.number(use.state), part] += routine.apply(CHOOSE, checked, 0, 0)
        return found

    def barred(self, lives: Any) -> Any:
        """Zeros, but nan or a trouble for a state in a row in which a formula cannot be integrated."""
        model, found = self._model, np.zeros(lives.shape, dtype=object)
        for use, part, kind in self._doubts:
            if kind is not Doubt.TOO_FAST:
                gate = self._one if use.edge is None else self.between(model.intensities[use.edge], part, self._one)
                doubt = self._on_track(use, part, _doubt, kind, False)
                checked = self.within(doubt, (-TOLERATED, TOLERATED), gate, use.state, part)
                found[model.number(use.state), part] += self._routine.apply(CHOOSE, checked, 0, 0)
        return found

    def bad_intensities(self, lives: Any) -> Any:
        """Zeros, but nan for a state that has any of these lives, and an intensity that is not allowed."""
        model, found = self._model, np.zeros(lives.shape, dtype=object)
        is_doubtful = self._singular.bad_values or (self._singular.bad_steps and self._routine.is_wary)
        for use in model.intensities.values() if is_doubtful else ():
            for part in model.slices:
                rate = self.between(use, part, self.present(lives, use.state, part))
                found[model.number(use.state), part] += self._routine.apply(CHOOSE, rate, 0, 0)
        return found

    def is_instant(self, state: int, part: int) -> Value:
        edges = [edge for edge in self._model.exits(state) if (edge, part) in self.ways_out]
        if not edges:
            return self._zero
        total = sum(self.large_part(edge, part) for edge in edges)
        lasts = self._routine.apply(BELOW, total, self._inputs.bound(self._routine, INSTANT))
        return (self._routine.read(OPEN) * (1 - lasts)).held()

    def unless_instant(self, value: Value, state: int, part: int) -> Value:
        instant = self.is_instant(state, part)
        return value if instant.number == 0 else self._routine.apply(CHOOSE, instant, 0, value)

    def large_part(self, edge: int, part: int) -> Value:
        """An intensity where lives would go by it if its state were left at once, and 0 elsewhere."""
        routine, level = self._routine, self._watched(self._model.intensities[edge], part)
        least, most = self.bounds(WAY_OUT, LARGEST)
        return routine.where(routine.apply(BELOW, least, level), routine.apply(MIN, level, most), 0)

    def _watched(self, use: Use, part: int) -> Value:
        """The level of an intensity. Rows in which it is large or lacking are crossed by the wary routines."""
        is_plain = has_levels(use.formula, self._model.scope) and (use, part) not in self._singular.poles
        key = (use.formula, part if "r" in use.formula.names else 0) if is_plain else (use, part)
        track = self._model.track_of(use, part)
        level = self._inputs.on_track(self._routine, track, key, lambda rows: rows.levels(use, part))
        self._inputs.exits.add(self._routine.hold(level))
        return level

    def _level(self, use: Use, part: int) -> Value:
        value = self._compiler.between(use, part)
        if (use, part) not in self._singular.poles:
            return value
        is_sliver, level = (self._on_track(use, part, source) for source in (_is_sliver, _sliver_level))
        return self._routine.apply(CHOOSE, is_sliver, level, value)

    def _on_track(self, use: Use, part: int, source: Callable[..., ArrayLike], *args: Any) -> Value:
        """An input on the track of a use: `source(use, part, *args, schedule)`."""
        track, key = self._model.track_of(use, part), (source, use, part, args)
        return self._inputs.on_track(self._routine, track, key, partial(source, use, part, *args))


def _needs_guard(use: Use) -> bool:
    """A factor is often 0/0 where its jump cannot happen."""
    return (use.least, use.most) != (-LARGEST, LARGEST) or use.role is Role.FACTOR


def _is_sliver(use: Use, part: int, rows: Schedule) -> ArrayLike:
    return ~np.isnan(rows.sliver_levels(use, part))


def _sliver_level(use: Use, part: int, rows: Schedule) -> ArrayLike:
    return rows.sliver_levels(use, part)


def _doubt(use: Use, part: int, kind: Doubt, passing: bool, rows: Schedule) -> ArrayLike:
    doubt = rows.doubts.get((use, part, kind), 0.0)
    return BARRED * (doubt == BARRED) if passing else doubt
