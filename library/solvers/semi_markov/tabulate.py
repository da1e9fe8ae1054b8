"""Evaluates a problem's formulas on the steps of a mesh, a block of panels at a time.

A formula that does not read the time in state is evaluated only at the nodes of each panel, or on its first date.
A value that is not allowed becomes nan. That spreads to every figure that depends on it, and to no other.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ...formulas.evaluate import Scope
from ...formulas.tree import Formula
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.tolerances import SAME_TIME
from ...rules.certain_exits import is_infinite
from ...rules.dated_jumps import is_more_than_all
from ...rules.dates import read_on
from ...rules.faults import Fault, bad_value, too_many_leave
from ...rules.timing import DATED_JUMPS, NEW_PERIODS, is_due
from ...rules.uses import Role
from ..single.reserve_paths import with_reserves
from .calendar import Calendar
from .cutter import OPENS, Steps, steps_of
from .gauss import rule_of
from .layout import SIZE, Column, Problem
from .mesh import Mesh

# The fields of a column in `Block.places`: where its values begin, and how far apart they lie.
BY_PANEL, OFFSET, NEXT_ITEM, NEXT_NODE, NEXT_PHASE = range(5)
_BLOCK_POINTS = 100_000  # so that a formula's parts stay in the processor's cache


class Block(NamedTuple):
    """Panels are counted from `first`. Steps are numbered group by group, and cohorts as in the mesh."""

    first: int
    bounds: Ints  # group, panel: as `steps_of` gives them
    cohort: Ints
    sides: Ints
    start: Floats
    end: Floats
    due: Ints  # step: a bit for each timing at which something happens as it begins
    speed: Floats  # panel, node: of the chain
    forget: Ints  # panel, state: the state that it becomes on the panel's first date
    places: Ints
    values: Floats


@dataclass(frozen=True)
class Gap:
    """The first value of a column that is not allowed."""

    time: float
    fault: Callable[[], Fault]


class Tabulator:
    """If `only` is given, the gaps of all other columns are filled with 0."""

    def __init__(self, problem: Problem, mesh: Mesh, only: int | None = None) -> None:
        self.problem, self.mesh, self._only = problem, mesh, only
        self.gaps: dict[int, Gap] = {}
        self._calendar = Calendar(problem, mesh)
        self.edges = self._calendar.edges
        self._nodes = rule_of(mesh.nodes).nodes[:, None, None]
        self._kept: dict[tuple[int, int], Block] = {}

    def blocks(self, *, backward: bool) -> Iterator[Block]:
        """Up to the problem's own horizon. A lone block is kept for the next pass."""
        mesh, phases = self.mesh, np.size(self.problem.scope.phase)
        work = np.cumsum(mesh.steps_by_panel[: self._calendar.last + 1]) * mesh.nodes * phases**0.5
        cuts = [0, *(np.flatnonzero(np.diff(work // _BLOCK_POINTS)) + 1).tolist(), work.size]
        spans = list(itertools.pairwise(cuts))
        for span in reversed(spans) if backward else spans:
            block = self._kept.get(span) or self._block(*span)
            self._kept = {span: block}
            yield block

    def _block(self, first: int, last: int) -> Block:
        mesh, layout, chain = self.mesh, self.problem.layout, self.problem.scope.chain
        edges = self._calendar.edges
        start, width = edges[first:last, None], np.diff(edges[first : last + 1])[:, None]
        t, middle = start + width * self._nodes, start + width / 2
        by_panel, store = self.problem.scope.at(t, middle), _Store(len(layout.columns))
        all_steps, all_bounds, all_due, before = [], [], [], 0
        for group, cohorts in enumerate(mesh.cohorts):
            steps, bounds = steps_of(cohorts, edges, first, last)
            columns = [(n, each) for n, each in enumerate(layout.columns) if each.group == group and not each.is_number]
            along = self._along(steps, cohorts.entered) if layout.is_timed[group] else None
            for number, column in columns:
                if column.recurrence is None and column.reads_stay and along:
                    store.add(number, self._between_dates(number, *along), before)
                elif column.recurrence is None:
                    store.add(number, self._between_dates(number, by_panel, t, middle, None), None)
            dated = [pair for pair in columns if pair[1].recurrence is not None]
            all_due.append(self._on_dates(dated, group, steps, range(first, last), store, before))
            all_steps.append(steps._replace(cohort=steps.cohort + mesh.first[group]))
            all_bounds.append(bounds + before)
            before += steps.cohort.size
        cohort, _, sides, begins, ends = map(np.concatenate, zip(*all_steps, strict=True))
        speed = np.ones(t.shape[1::-1]) if chain is None else np.ascontiguousarray(chain.speed(t[..., 0].T))
        forget, due = self._calendar.forget[first:last], np.concatenate(all_due)
        return Block(first, np.array(all_bounds), cohort, sides, begins, ends, due, speed, forget, *store.joined())

    def _along(self, steps: Steps, entered: Floats) -> tuple[Callable[[Formula], Floats], Floats, Floats, Floats]:
        since, start, width = entered[steps.cohort, None], steps.start[:, None], (steps.end - steps.start)[:, None]
        stay, middle = start + width * self._nodes, start + width / 2
        t, beside = since + stay, since + middle
        return self.problem.scope.in_stay(t, beside, stay, middle), t, beside, since

    def _between_dates(
        self, number: int, at: Callable[[Formula], Floats], t: Floats, middle: Floats, since: Floats | None
    ) -> Floats:
        use = self.problem.layout.columns[number].use
        values = at(use.formula)
        if _is_allowed(use.bounds, values):
            return values
        is_wrong = ~use.allows(values)
        wrong = np.argwhere(np.broadcast_to(is_wrong, (*t.shape[:2], np.size(self.problem.scope.phase))))
        wrong = wrong[t[0, wrong[:, 1], 0] < self.problem.horizon]  # no time passes in the last panel
        if wrong.size:
            node, item, phase = wrong[t[wrong[:, 0], wrong[:, 1], 0].argmin()]
            scope = self.problem.scope if since is None else self.problem.scope.entered_at(since[item])
            here, time = scope.at(t[node, item], middle[item]), float(t[node, item, 0])
            self._note(number, Gap(time, partial(bad_value, use, scope, here, phase, time)))
            if use.role is Role.RATE and is_infinite(use.formula, here).any():  # even where no time passes
                raise bad_value(use, scope, here, phase, time).error()
        return np.where(is_wrong, self._filler(number), values)

    def _on_dates(
        self, columns: list[tuple[int, Column]], group: int, steps: Steps, panels: range, store: _Store, before: int
    ) -> Ints:
        """Stores the columns of one group, and gives the `due` of its steps."""
        calendar, panel, opens = self._calendar, steps.panel - panels.start, steps.sides & OPENS > 0
        at_edges = np.where(calendar.ends_period[panels], sum(1 << timing for timing in NEW_PERIODS), 0)
        due, shares = np.zeros(panel.size, dtype=np.int64), {}
        since = self.mesh.cohorts[group].entered[steps.cohort]
        t = np.where(opens, calendar.edges[steps.panel], since + steps.start) if columns else since
        for number, column in columns:
            if column.reads_stay:
                values = self._dated(number, calendar.due_steps(column, group, steps), t, since)
                due |= values.any(axis=1) << column.timing
            else:
                values = self._dated(number, calendar.due_edges(column)[panels], calendar.edges[panels], None)
                at_edges |= values.any(axis=1) << column.timing
            store.add(number, values, before if column.reads_stay else None)
            if column.use.role is Role.SHARE:
                shares[number] = values if column.reads_stay else values[panel] * opens[:, None]
        if shares:
            self._check_shares(group, shares, t)
        return np.asarray(due | at_edges[panel] * opens)

    def _dated(self, number: int, is_date: Bools, t: Floats, since: Floats | None) -> Floats:
        """By item and phase; 0 where it is not due."""
        column, scope = self.problem.layout.columns[number], self.problem.scope
        due = np.flatnonzero(is_date & is_due(column.timing, t, 0.0, self._calendar.edges[self._calendar.last]))
        at = column.recurrence if isinstance(column.recurrence, Formula) else None
        scope = with_reserves(scope, self.problem.reserves, after=column.timing)

        def lanes(items: Ints | np.intp) -> Scope:
            return scope if since is None else scope.entered_at(since[items, None])

        found = read_on(t[due, None], column.timing, at, lanes(due))(column.use.formula)
        values = np.zeros((t.size, found.shape[-1] if found.ndim else 1))
        values[due] = found
        if due.size and not _is_allowed(column.use.bounds, found):
            is_wrong = ~column.use.allows(values[due])
            row, phase = np.argwhere(is_wrong)[0]
            here = read_on(t[due[row], None], column.timing, at, lanes(due[row]))
            self._note(number, Gap(t[due[row]], partial(bad_value, column.use, scope, here, phase, t[due[row]])))
            values[due] = np.where(is_wrong, self._filler(number), values[due])
        return values

    def _check_shares(self, group: int, shares: dict[int, Floats], t: Floats) -> None:
        """The kernels make nan of shares that sum to more than all."""
        layout = self.problem.layout
        for timing in DATED_JUMPS:
            rivals = layout.tables.jumps[slice(*layout.tables.jumps_from[group, timing]), SIZE].tolist()
            total = np.asarray(sum(shares[number] for number in rivals))
            if rivals and (wrong := np.argwhere(is_more_than_all(total))).size:
                step, phase = wrong[0]
                uses, state = [layout.columns[number].use for number in rivals], layout.model.contract.states[group]
                fault = partial(too_many_leave, uses, state, total[step, phase], self.problem.scope, 0, t[step])
                self._note(rivals[0], Gap(t[step], fault))

    def _note(self, number: int, gap: Gap) -> None:
        if number not in self.gaps or gap.time < self.gaps[number].time - SAME_TIME:
            self.gaps[number] = gap

    def _filler(self, number: int) -> float:
        return np.nan if self._only in (None, number) else 0.0


def _is_allowed(bounds: tuple[float, float], values: Floats) -> bool:
    return not values.size or bool(bounds[0] <= values.min() and values.max() <= bounds[1])


class _Store:
    """Lays arrays whose last axes are node, item, phase end to end. A missing axis, or one of length 1, is shared."""

    def __init__(self, columns: int) -> None:
        self._places = np.zeros((columns, NEXT_PHASE + 1), dtype=np.int64)
        self._parts, self._size = [np.zeros(1)], 1

    def add(self, column: int, values: Floats, first_step: int | None) -> None:
        """The items are panels, or else steps, of which the first has the number `first_step`."""
        nodes, items, phases = (1, 1, 1, *values.shape)[-3:]
        next_item = phases * (items > 1)
        offset = self._size - (first_step or 0) * next_item
        self._places[column] = first_step is None, offset, next_item, items * phases * (nodes > 1), phases > 1
        self._parts.append(values.ravel())
        self._size += values.size

    def joined(self) -> tuple[Ints, Floats]:
        return self._places, np.concatenate(self._parts)
