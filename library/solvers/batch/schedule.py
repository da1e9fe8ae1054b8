"""The tracks of a batch of lanes, the values of formulas on them, and the singularities that those values show."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from ...formulas.breakpoints import is_stepped, jump_times, within
from ...formulas.evaluate import Evaluator, Scope
from ...formulas.humps import CLOSE_LOOK_YEARS, has_steep_exponent
from ...formulas.tree import Formula
from ...numerics.arrays import Floats
from ...numerics.tolerances import NUDGE
from ...rules.certain_exits import is_infinite, is_left_at_once, is_too_fast, is_way_out, may_read_certainty
from ...rules.dates import dates_of, read_on
from ...rules.poles import BARRED, TOLERATED, Slivers, find_slivers
from ...rules.uses import Role, Use
from .cohorts import Cohorts
from .submodel import Submodel
from .tracks import Dates, Instalments, Stretches, Track, TrackKey


class Doubt(Enum):
    """Why a life may not be in some piece of a track."""

    POLE = auto()
    TOO_FAST = auto()
    INFINITE_RATE = auto()


@dataclass(frozen=True)
class Singularities:
    """Those that some lane has, each with its slice. The equations have terms for these alone."""

    ways_out: frozenset[tuple[Use, int]] = frozenset()  # exits by which a state may be left at once
    poles: frozenset[tuple[Use, int]] = frozenset()
    doubts: frozenset[tuple[Use, int, Doubt]] = frozenset()
    # A value that is not allowed is a fault only where a life meets it.
    bad_steps: bool = False  # some stepped intensity is nan, as past the end of a table
    bad_values: bool = False  # any formula may have one

    def ways_out_of(self, model: Submodel) -> list[tuple[int, int]]:
        """Those of one submodel, as edges and slices."""
        return [
            (n, part) for n, use in model.intensities.items() for part in model.slices if (use, part) in self.ways_out
        ]

    def __or__(self, other: Singularities) -> Singularities:
        return Singularities(
            self.ways_out | other.ways_out,
            self.poles | other.poles,
            self.doubts | other.doubts,
            self.bad_steps or other.bad_steps,
            self.bad_values or other.bad_values,
        )


def lane_jumps(model: Submodel, scope: Scope, horizon: Floats) -> Floats:
    """Those of all the formulas that act between dates, in every slice."""
    formulas = dict.fromkeys(switch for use, _ in model.uses_of_family() for switch in model.track_of(use, 0).switches)
    by_phase = [formula for formula in formulas if "r" in formula.names]
    found = [jump_times([formula for formula in formulas if formula not in by_phase], scope, horizon)]
    found += [jump_times(by_phase, replace(scope, phase=phase), horizon) for phase in model.slices if by_phase]
    return np.vstack(found)


class Schedule:
    """Values have the axes of their track, or broadcast to them."""

    def __init__(self, model: Submodel, scope: Scope, horizon: Floats) -> None:
        self.model, self.scope, self.horizon = model, scope, horizon
        self._tracks: dict[TrackKey, Track] = {}

    def track(self, key: TrackKey) -> Track:
        if key not in self._tracks:
            self._tracks[key] = self._new_track(key)
        return self._tracks[key]

    def values(self, key: TrackKey, formula: Formula, phase: int) -> Floats:
        """A formula in the middle of each piece, or on each date."""
        return self.evaluator(key, phase if "r" in formula.names else 0)(formula)

    def sliver_levels(self, use: Use, phase: int) -> Floats:
        """The constant that stands for the formula in the pieces beside a pole; nan in the others."""
        found = self.slivers.get((use, phase))
        return np.array(np.nan) if found is None else found.levels(self._track_of(use, phase).middle)

    def levels(self, use: Use, phase: int) -> Floats:
        """A formula between dates, in the middle of each piece of its track."""
        values = self.values(self.model.track_of(use, phase), use.formula, phase)
        if (use, phase) not in self.slivers:
            return values
        levels = self.sliver_levels(use, phase)
        return np.where(np.isnan(levels), values, levels)

    def first_dates(self, frequency: float) -> Floats:
        return np.asarray(np.fmin.reduce(dates_of(frequency, self.scope, np.full(self.horizon.size, 3 / frequency))))

    def marks(self) -> Floats:
        """Further times at which every lane's rows are cut."""
        uses = dict.fromkeys(use for use, _ in self._uses())
        if any(has_steep_exponent(use.formula, self.scope, self.horizon) for use in uses):
            return np.arange(0.0, self.horizon.max(), CLOSE_LOOK_YEARS)
        return np.empty(0)

    def next_jump(self, t: Floats) -> Floats:
        """For each lane, the first time after `t` at which some formula between dates jumps; or its horizon."""
        found = np.where(self.horizon > t, self.horizon, np.inf)
        for track in {self._track_of(use, phase) for use, phase in self._uses()}:
            times = track.times[:, track.cohorts.of_lane] + track.cohorts.delay
            found = np.minimum(found, times.min(axis=0, where=times > t, initial=np.inf))
        return found

    def largest_level(self, use: Use, phase: int) -> Floats:
        """For each lane, about the largest size of a formula between dates, apart from its poles."""
        sizes = np.atleast_2d(np.where(np.isnan(self.sliver_levels(use, phase)), np.abs(self.levels(use, phase)), 0.0))
        return self._track_of(use, phase).by_lane(sizes.max(axis=0, where=np.isfinite(sizes), initial=0.0))

    @cached_property
    def slivers(self) -> dict[tuple[Use, int], Slivers]:
        if not self.model.steep:
            return {}
        jumps = lane_jumps(self.model, self.scope, self.horizon)
        return {
            (use, phase): found
            for use, phase in self._uses()
            if use in self.model.steep
            and (found := find_slivers(use, replace(self.scope, phase=phase), jumps, self.horizon))
        }

    @cached_property
    def doubts(self) -> dict[tuple[Use, int, Doubt], Floats]:
        """The doubt of each piece, as `rules.poles` has it, for the formulas that have any which is too large."""
        return {
            (use, phase, kind): doubt
            for use, phase, kind, doubt in self._doubts_of_formulas()
            if (self._track_of(use, phase).open & (doubt > TOLERATED)).any()
        }

    def singularities(self) -> Singularities:
        ways_out = set()
        for model in self.model.family:
            for phase, state in itertools.product(model.slices, model.states):
                largest = {use: self._highest(use, phase) for use in model.exits(state).values()}
                large = {use: rate for use, rate in largest.items() if is_way_out(np.array(rate))}
                if is_left_at_once(np.array(sum(large.values()))):
                    ways_out |= {(use, phase) for use in large}
        stepped = [(use, phase) for use, phase in self._uses() if is_stepped(use.formula, self.scope)]
        bad = [(use, phase) for use, phase in stepped if not self._is_allowed(use, phase)]
        lacking = [(use, phase) for use, phase in bad if use.role is Role.EXIT and self._is_only_lacking(use, phase)]
        is_delicate = bool(self.slivers or self.doubts or len(bad) > len(lacking))
        return Singularities(
            frozenset(ways_out), frozenset(self.slivers), frozenset(self.doubts), bool(lacking), is_delicate
        )

    def _uses(self) -> list[tuple[Use, int]]:
        return [(use, phase) for use, phase in self.model.uses_of_family() if not use.formula.reserves]

    def _highest(self, use: Use, phase: int) -> float:
        """The largest level, apart from nan."""
        return 0.0 if use.formula.reserves else float(np.fmax.reduce(self.levels(use, phase), axis=None))

    def _is_allowed(self, use: Use, phase: int) -> bool:
        levels = self.levels(use, phase)
        return bool(use.allows(np.array([levels.min(), levels.max()])).all())

    def _is_only_lacking(self, use: Use, phase: int) -> bool:
        levels = self.levels(use, phase)
        return bool((use.allows(levels) | np.isnan(levels)).all())

    def _doubts_of_formulas(self) -> Iterator[tuple[Use, int, Doubt, Floats]]:
        for (use, phase), slivers in self.slivers.items():
            yield use, phase, Doubt.POLE, slivers.doubts(self._track_of(use, phase).middle)
        for use, phase in self._uses():
            if use.role is Role.EXIT and is_way_out(np.array(self._highest(use, phase))):
                rate = self.levels(use, phase)
                if (is_fast := is_way_out(rate) & ~is_left_at_once(rate)).any():
                    lengths = np.diff(self._track_of(use, phase).points, axis=0)
                    hazard = (np.where(is_fast, rate, 0.0) * lengths).sum(axis=0)
                    yield use, phase, Doubt.TOO_FAST, np.where(is_fast & is_too_fast(hazard), BARRED, 0.0)
            if use.role is Role.RATE and may_read_certainty(use.formula, self.scope.tables):
                at = self.evaluator(self.model.track_of(use, phase), phase)
                yield use, phase, Doubt.INFINITE_RATE, np.where(is_infinite(use.formula, at), BARRED, 0.0)

    def _track_of(self, use: Use, phase: int) -> Track:
        return self.track(self.model.track_of(use, phase))

    def _new_track(self, key: TrackKey) -> Track:
        cohorts = self._cohorts(key)
        scope, end = self.scope.of_lanes(cohorts.first), cohorts.ends(self.horizon)
        if isinstance(key, Dates):
            return Track(dates_of(key.recurrence, scope, end), end, cohorts, scope)
        switches = sorted(key.switches, key=lambda switch: switch.key)
        if isinstance(key, Instalments):
            end = end + 2 * NUDGE
            return Track(jump_times(switches, scope, end), end, cohorts, scope)
        return Track(
            self._cuts(key, jump_times(switches, replace(scope, phase=key.phase), end), end), end, cohorts, scope
        )

    def _cohorts(self, key: TrackKey) -> Cohorts:
        lanes = self.horizon.size
        if not isinstance(key, Dates) and key.shared:
            return Cohorts.one(lanes)
        if isinstance(key, Stretches) and key.cohort_names is not None:
            (call,) = key.switches
            return Cohorts.of_table(call, key.cohort_names, self.scope, lanes)
        return Cohorts.each(lanes)

    def _cuts(self, key: Stretches, jumps: Floats, end: Floats) -> Floats:
        lists = [jumps] if len(jumps) else []
        if key.yearly:
            lists.append(np.repeat(np.arange(1.0, end.max())[:, None], end.size, axis=1))
        if key.steep and (slivers := self.slivers.get((key.steep, key.phase))):
            lists.append(slivers.times(end))
        return within(np.concatenate(lists), end) if len(lists) > 1 else lists[0] if lists else jumps

    def evaluator(self, key: TrackKey, phase: int) -> Evaluator:
        track = self.track(key)
        if phase not in track.evaluators:
            scope = replace(track.scope, phase=phase)
            if isinstance(key, Dates):
                at = key.recurrence if isinstance(key.recurrence, Formula) else None
                track.evaluators[phase] = read_on(track.points[:-1], key.timing, at, scope)
            else:
                track.evaluators[phase] = scope.at(track.middle)
        return track.evaluators[phase]
