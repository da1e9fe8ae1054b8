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
from ...model.jump_process import JumpProcess
from ...numerics.arrays import Floats
from ...rules.certain_exits import is_way_out
from ...rules.reachability import leading_to
from ...rules.timing import RATE
from ..rows import Rows, horizons
from .bases import Bases
from .cells import Cells, Tables, alike_products, packed, with_reserves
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
        self._bases = Bases(case, longest.columns.keys())
        processes = [self._process, *self._bases.processes]
        self._formulas = list(dict.fromkeys(formula for process in processes for formula in process.formulas()))
        self._intensities = {edge.intensity for process in processes for edge in process.edges}
        self._recurrences = list(dict.fromkeys(rule for process in processes for rule in process.recurrences()))
        self.reach = float(self.horizons(longest)[0])
        steps = dict.fromkeys(step for formula in self._formulas for step in _steps(formula))
        shared = [step for step in steps if not step.names & longest.columns.keys()]
        self._own_steps = [step for step in steps if step not in shared]
        # The search for the times at which a rate passes a level is dear, so it is made once where that will do.
        found = _step_times(shared, longest.scope(case), np.array([self.reach]))
        self._marks = np.union1d(found[np.isfinite(found)], np.concatenate([chain.knots, *self._bases.knots]))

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
        values, order = np.zeros((len(rows), len(paths.ends))), np.argsort(years, kind="stable")
        for part in np.array_split(order, min(order.size * self._chain.phases // _ROWS_AND_PHASES + 1, order.size)):
            values[part] = self._values_of_few(rows.take(part), years[part], paths)
        return values

    def _values_of_few(self, rows: Rows, years: Floats, paths: Paths) -> Floats:
        from .kernels import values_on_paths

        scope, phases = rows.scope(self._case), self._chain.phases
        cells = Cells(self._recurrences, scope, years, self._cuts(scope, years))
        tables = Tables(self._process, scope, cells, self._bases.reserves(scope, cells))
        rates = np.moveaxis(self._chain.short_rates(cells.middles), -1, 0)
        values = np.zeros((len(rows), len(paths.ends)))
        for products in alike_products(self._process, range(len(self._process.products))):
            links_between, between = packed(tables.between_dates(products), self._states)
            links_on, on = packed(tables.on_dates(products), self._states)
            for lane in np.flatnonzero(np.isin(rows.state, self._states)).tolist():
                values[lane] += values_on_paths(
                    len(self._states),
                    self._states.index(rows.state[lane]),
                    cells.starts(lane),
                    np.ascontiguousarray(cells.of_lane([rates], phases, lane)[..., 0]),
                    links_between,
                    cells.of_lane(between, phases, lane),
                    links_on,
                    cells.of_lane(on, phases, lane),
                    paths.ends,
                    paths.phases,
                )
        return values

    def _cuts(self, scope: Scope, horizon: Floats) -> Floats:
        """The times, other than dates, at which cells begin. The reserves are not yet known, and count as 0."""
        scope = with_reserves(scope, dict.fromkeys(self._bases.calls, np.zeros(1)), RATE)
        is_steep = any(has_steep_exponent(formula, scope, horizon) for formula in self._formulas)
        step = max(_STEEP_CELL_YEARS if is_steep else _CELL_YEARS, self.reach / _MOST_EVEN_CELLS)
        is_cut = any(not isinstance(rule, Formula) and rule * step >= 1 for rule in self._recurrences)
        marks = np.concatenate([[0.0], self._marks, [] if is_cut else np.arange(step, horizon.max(), step)])
        marks = onto_horizon(marks[marks <= horizon.max(), None] + np.zeros(horizon.size), horizon)
        cuts = np.vstack([_step_times(self._own_steps, scope, horizon), marks, horizon])
        # Where a state is emptied at once, what that pays is read in a cell of its own.
        after, is_emptied = np.nan_to_num(cuts) + _INSTANT_YEARS, np.zeros(cuts.shape, dtype=bool)
        at = scope.at(after)
        for intensity in self._intensities:
            is_emptied |= is_way_out(at(intensity))
        instants = onto_horizon(np.where(is_emptied, after, np.nan), horizon)
        return np.vstack([cuts, instants[is_emptied.any(axis=1)]])


def _steps(formula: Formula) -> Iterator[Formula]:
    """The parts that may jump. A mere bend in the short rate, as of `max(r, 0)`, does little harm within a cell.

    Where a reserve passes a level is not looked for, so that falls on the nearest edge of a cell.
    """
    if not formula.reserves and ("r" not in formula.names or formula.op in STEPS):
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
