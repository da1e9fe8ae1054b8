"""The expected present values of rows on given paths of the chain.

Each row's time is cut at its own dates and jumps, and into short cells, in which its formulas are read at the middle.
The chain's jumps fall where they do.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...contracts.case import Case
from ...formulas.breakpoints import jump_times, onto_horizon
from ...formulas.evaluate import STEPS, Scope
from ...formulas.humps import has_steep_exponent
from ...formulas.tree import Formula
from ...model.horizon import cut_horizon
from ...model.jump_process import JumpProcess, Leg
from ...numerics.arrays import Bools, Floats, Ints
from ...numerics.tolerances import SAME_TIME
from ...rules.certain_exits import is_way_out
from ...rules.dates import Recurrence, dates_of, read_on
from ...rules.reachability import leading_to
from ...rules.timing import BETWEEN_DATES, EVENT, NEW_PERIOD, is_due
from ..rows import Rows, horizons
from .paths import Paths

_CELL_YEARS = 0.25
_STEEP_CELL_YEARS = 0.05
_INSTANT_YEARS = 1e-5
_MOST_EVEN_CELLS = 2000
_ROWS_AND_PHASES = 200  # that are laid out at once


class PathValuer:
    """Values rows under one case, whose interest is a chain. `longest` is one of them with the longest horizon."""

    def __init__(self, case: Case, longest: Rows) -> None:
        self._case, self._process = case, JumpProcess(case)
        chain = case.scope().chain
        assert chain is not None
        self._chain = chain
        self._states = sorted(leading_to((leg.state for leg in self._process.legs), self._process.links()))
        self.reach = float(self.horizons(longest)[0])
        steps = dict.fromkeys(step for formula in self._process.formulas() for step in _steps(formula))
        shared = [step for step in steps if not step.names & longest.columns.keys()]
        self._own_steps = [step for step in steps if step not in shared]
        # The search for the times at which a rate passes a level is dear, so it is made once where that will do.
        found = _step_times(shared, longest.scope(case), np.array([self.reach]))
        self._marks = np.union1d(found[np.isfinite(found)], chain.knots)

    def horizons(self, rows: Rows) -> Floats:
        """With an infinite one cut where the rest no longer matters."""
        scope = rows.scope(self._case)
        years = horizons(self._case, scope, len(rows)).clip(0.0)
        for row in np.flatnonzero(years == np.inf):
            own = replace(scope.of_lanes(row), phase=np.arange(self._chain.phases))
            years[row] = cut_horizon(self._process, own, self._chain.intensities)[0]
        return years

    def values(self, rows: Rows, years: Floats, paths: Paths) -> Floats:
        """For one life. The axes are row, path."""
        from .kernels import GONE, values_on_paths

        size = len(self._states)
        numbers = {state: number for number, state in enumerate(self._states)} | {None: size}
        values, order = np.zeros((len(rows), len(paths.ends))), np.argsort(years, kind="stable")
        for part in np.array_split(order, min(order.size * self._chain.phases // _ROWS_AND_PHASES + 1, order.size)):
            scope = rows.take(part).scope(self._case)
            cells = _Cells(self._process, scope, years[part], self._cuts(scope, years[part]))
            tables = []
            for entries in (cells.between_dates(), cells.on_dates()):
                kept = [entry for entry in entries if entry[0] in numbers]
                links = [(numbers[source], numbers.get(target, GONE)) for source, target, _ in kept]
                tables.append((np.array(links, dtype=np.int64).reshape(-1, 2), [table for _, _, table in kept]))
            (links_between, between), (links_on, on) = tables
            for lane, row in enumerate(part):
                if rows.state[row] in numbers:
                    values[row] = values_on_paths(
                        size,
                        numbers[int(rows.state[row])],
                        np.ascontiguousarray(cells.times[: cells.counts[lane], lane]),
                        np.ascontiguousarray(cells.of_lane([cells.rates], lane)[..., 0]),
                        links_between,
                        cells.of_lane(between, lane),
                        links_on,
                        cells.of_lane(on, lane),
                        paths.ends,
                        paths.phases,
                    )
        return values

    def _cuts(self, scope: Scope, horizon: Floats) -> Floats:
        """The times, other than dates, at which cells begin."""
        is_steep = any(has_steep_exponent(formula, scope, horizon) for formula in self._process.formulas())
        step = max(_STEEP_CELL_YEARS if is_steep else _CELL_YEARS, self.reach / _MOST_EVEN_CELLS)
        is_cut = any(not isinstance(rule, Formula) and rule * step >= 1 for rule in self._process.recurrences())
        marks = np.concatenate([[0.0], self._marks, [] if is_cut else np.arange(step, horizon.max(), step)])
        marks = onto_horizon(marks[marks <= horizon.max(), None] + np.zeros(horizon.size), horizon)
        cuts = np.vstack([_step_times(self._own_steps, scope, horizon), marks, horizon])
        # Where a state is emptied at once, what that pays is read in a cell of its own.
        after, is_emptied = np.nan_to_num(cuts) + _INSTANT_YEARS, np.zeros(cuts.shape, dtype=bool)
        at = scope.at(after)
        for edge in self._process.edges:
            is_emptied |= is_way_out(at(edge.intensity))
        instants = onto_horizon(np.where(is_emptied, after, np.nan), horizon)
        return np.vstack([cuts, instants[is_emptied.any(axis=1)]])


def _steps(formula: Formula) -> Iterator[Formula]:
    """The parts that may jump. A mere bend in the short rate, as of `max(r, 0)`, does little harm within a cell."""
    if "r" not in formula.names or formula.op in STEPS:
        yield formula
    else:
        for part in formula.args:
            yield from _steps(part)


def _step_times(formulas: list[Formula], scope: Scope, horizon: Floats) -> Floats:
    assert scope.chain is not None
    by_phase = [formula for formula in formulas if "r" in formula.names]
    found = [jump_times([formula for formula in formulas if formula not in by_phase], scope, horizon)]
    found += [jump_times(by_phase, replace(scope, phase=k), horizon) for k in range(scope.chain.phases) if by_phase]
    return np.vstack(found)


# A source state, a target state or None for a payment, and a table with the axes phase, cell, lane.
_Entry = tuple[int, int | None, Floats]


class _Cells:
    """`times` has the axes cell, lane. A lane's cell number `counts - 1` is its horizon, and so are those after it."""

    def __init__(self, process: JumpProcess, scope: Scope, horizon: Floats, cuts: Floats) -> None:
        assert scope.chain is not None
        self._process, self._horizon = process, horizon
        self._scopes = [replace(scope, phase=phase) for phase in range(scope.chain.phases)]
        dates = {recurrence: dates_of(recurrence, scope, horizon) for recurrence in process.recurrences()}
        self.times, self.counts, due = _merged([*dates.values(), cuts], horizon)
        self._due: dict[Recurrence, Bools] = dict(zip(dates, due, strict=False))
        middles = (self.times + np.vstack([self.times[1:], horizon])) / 2
        self._middles = [own.at(middles) for own in self._scopes]
        self.rates = np.moveaxis(scope.chain.short_rates(middles), -1, 0)

    def of_lane(self, tables: list[Floats], lane: int) -> Floats:
        """The axes are phase, cell, table."""
        found = np.empty((len(self._scopes), self.counts[lane], len(tables)))
        for number, table in enumerate(tables):
            found[..., number] = table[:, : self.counts[lane], lane]
        return found

    def between_dates(self) -> Iterator[_Entry]:
        edges = self._process.edges
        intensities = [self._between(edge.intensity).clip(0.0) for edge in edges]
        for edge, intensity in zip(edges, intensities, strict=True):
            if edge.source != edge.target:
                yield edge.source, edge.target, intensity
        for leg in self._process.legs:
            if leg.timing in BETWEEN_DATES:
                amount = self._between(_expected(leg))
                yield leg.state, None, amount * intensities[leg.edge] if leg.timing == EVENT else amount

    def on_dates(self) -> list[_Entry]:
        """In the order in which they happen."""
        steps: list[tuple[int, _Entry]] = []
        for leg in self._process.legs:
            if leg.recurrence:
                formula = _expected(leg)
                scopes = self._scopes if "r" in formula.names else self._scopes[:1]
                amount = self._table([read_on(self.times, leg.timing, leg.at, scope)(formula) for scope in scopes])
                due = self._due[leg.recurrence] & is_due(leg.timing, self.times, 0.0, self._horizon)
                steps.append((leg.timing, (leg.state, None, amount * due)))
        for frequency, becomes in self._process.forget.items():
            everyone = self._due[frequency][None].astype(float)
            steps += [(NEW_PERIOD, (old, new, everyone)) for old, new in enumerate(becomes) if old != new]
        return [entry for _, entry in sorted(steps, key=lambda step: step[0])]

    def _between(self, formula: Formula) -> Floats:
        return self._table([at(formula) for at in (self._middles if "r" in formula.names else self._middles[:1])])

    def _table(self, by_phase: list[Floats]) -> Floats:
        """These rows have been valued, so a formula lacks a value only where no life meets it."""
        table = np.stack([np.broadcast_to(values, self.times.shape) for values in by_phase])
        return np.where(np.isfinite(table), table, 0.0)


def _expected(leg: Leg) -> Formula:
    return Formula("*", leg.mean, leg.chance)


def _merged(lists: list[Floats], horizon: Floats) -> tuple[Floats, Ints, Bools]:
    """The distinct times of each lane, how many those are, and which of them each list has."""
    times = np.vstack(lists)
    source = np.where(np.isnan(times), -1, np.repeat(np.arange(len(lists)), [len(each) for each in lists])[:, None])
    times = np.where(np.isnan(times), horizon, times)
    order = np.argsort(times, axis=0, kind="stable")
    times, source = (np.take_along_axis(each, order, axis=0) for each in (times, source))
    cell = np.cumsum(np.diff(times, axis=0, prepend=0.0) > SAME_TIME, axis=0)
    lanes = np.arange(horizon.size)
    merged = np.tile(horizon, (cell.max() + 1, 1))
    merged[cell, lanes] = times
    has = np.zeros((len(lists) + 1, *merged.shape), dtype=bool)
    has[source, cell, lanes] = True
    return merged, cell[-1] + 1, has[:-1]
