"""Solves a model's equations for any number of lanes, a batch at a time."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...formulas.evaluate import Scope
from ...model.features import MARKOV, Feature, Method
from ...numerics.arrays import Floats, Ints, aligned
from ...numerics.piecewise import TERMS
from ...rules.faults import Fault
from .cash_flows import CELLS_A_YEAR, Flows
from .diagnosis import find_faults
from .machine.program import WIDTH
from .machine.routines import Routines
from .machine.tableaux import runge_kutta
from .schedule import Schedule, Singularities, lane_jumps
from .submodel import Submodel
from .time_functions import chain_table, function_table
from .unknowns import Unknowns

if TYPE_CHECKING:
    from .machine.kernels import Code, Places

FORWARD_EQUATIONS = Method("the valuation of a book", MARKOV)
# It is split into the variance of the summed cash flow, and that of lives who are independent given interest.
BOOK_VARIANCE = Method("a book's variance", MARKOV - {Feature.RANDOM_RATE})

_CELLS = 130_000  # rows times lanes in a batch: enough to keep numpy busy, and few enough to stay in the cache
_STEP_SHARE = 0.3  # of the tolerance, for the error of one step
# Probabilities, and money for each unit of the largest payment, are not followed to relative accuracy below this.
_FLOOR = 1e-4
_TINY = 1e-150


@dataclass(frozen=True)
class Lanes:
    """The last axis is the lane. `book` holds, for each term, the factor times the count, added over a lane's rows."""

    scope: Scope
    state: Ints
    horizon: Floats
    factors: Floats
    book: Floats

    def take(self, index: Ints) -> Lanes:
        arrays: list[Any] = [self.state, self.horizon, self.factors, self.book]
        return Lanes(self.scope.of_lanes(index), *(array[..., index] for array in arrays))


@dataclass(frozen=True)
class Solution:
    """`units` is the present value of one unit of each term. A lane with a fault has nan, and spoils `flows`."""

    units: Floats
    variance: Floats
    interest_variance: Floats
    flows: Flows
    faults: dict[int, Fault]
    steps: int
    at_horizon: Floats  # state, lane: the lowest power of p that is kept


class Sweeper:
    def __init__(self, model: Submodel, tolerance: float) -> None:
        self.model = model
        self._tolerance = tolerance * _STEP_SHARE
        self._routines = Routines(model, Singularities())
        self._chain_tables: dict[Hashable, Floats] = {}
        self._reach = -1.0

    def solve(self, lanes: Lanes) -> Solution:
        model, count, longest = self.model, lanes.horizon.size, float(lanes.horizon.max())
        if longest > self._reach:
            self._chain_tables, self._reach = {}, longest
        flows = Flows.empty(longest, len(model.process.products), model.random)
        units, variances = np.zeros((len(model.terms), count)), np.zeros((2, count))
        at_horizon = np.zeros((len(model.states), count))
        faults: dict[int, Fault] = {}
        order, done, steps = np.argsort(-lanes.horizon, kind="stable"), 0, 0
        while done < count and model.states:
            index = order[done : done + self._batch_size(lanes.horizon[order[done]])]
            done += index.size
            part = lanes.take(np.pad(index, (0, -index.size % WIDTH), mode="edge"))
            part.book[:, index.size :] = 0.0
            found = _first_values(model, part)
            rows, stopped, taken = self._sweep(part, found, flows)
            steps += taken
            units[:, index] = found.means[:, : index.size]
            variances[0, index] = found.variance[:, : index.size].sum(axis=0)
            variances[1, index] = found.interest_variance[:, : index.size].sum(axis=0)
            at_horizon[:, index] = found.p[0, :, :, : index.size].sum(axis=1)
            stopped[index.size :] = np.nan
            if not np.isnan(stopped).all():
                by_lane = find_faults(rows, stopped, (found.p[0] != 0).any(axis=1))
                faults |= {int(index[lane]): fault for lane, fault in by_lane.items()}
        units[:, list(faults)] = np.nan
        return Solution(units, variances[0], variances[1], flows, faults, steps, at_horizon)

    def _batch_size(self, horizon: float) -> int:
        if self._functions():
            return 1
        model = self.model
        a_year = sum(model.frequencies()) + model.wanted.cash_flows
        a_year += 2 * any(use.formula.tables for use in model.uses_between_dates())
        rows = 10 + horizon * max(a_year, 0.5) + np.count_nonzero(self._knots() < horizon)
        return WIDTH * math.ceil(_CELLS / rows / WIDTH)

    def _functions(self) -> list[Any]:
        return [key for key in self._routines.inputs.tables if not isinstance(key, str)]

    def _knots(self) -> Floats:
        chain = self.model.scope.chain
        return np.empty(0) if chain is None else chain.knots

    def _tables(self, lanes: Lanes) -> tuple[dict[Hashable, Floats], Floats]:
        """The tables of time, and the times at which they jump or bend."""
        model, marks = self.model, self._knots()
        for name in self._routines.inputs.tables:
            if isinstance(name, str) and name not in self._chain_tables and model.scope.chain is not None:
                self._chain_tables[name] = chain_table(model.scope.chain, name, self._reach)
        tables = dict(self._chain_tables)
        if functions := self._functions():
            scope, end = lanes.scope.of_lanes(0), max(lanes.horizon[0], 1e-6)
            jumps = np.concatenate([*lane_jumps(model, scope, np.array([end])), marks[:, None]]).ravel()
            edges = np.union1d(np.append(np.arange(end), end), jumps[jumps < end])
            tables |= {key: function_table(key[0], key[1], scope, edges) for key in functions}
            marks = np.unique(np.concatenate([marks, *(tables[key][:, 0] for key in functions)]))
        return tables, marks

    def _sweep(self, lanes: Lanes, values: Unknowns, flows: Flows) -> tuple[Schedule, Floats, int]:
        """Carry the values to the horizons. Returns the rows, when each lane stopped short or nan, and the steps."""
        from .machine import kernels

        model = self.model
        tables, marks = self._tables(lanes)
        rows = Schedule(model, lanes.scope, lanes.horizon, marks)
        if (singular := self._routines.singular | rows.singularities()) != self._routines.singular:
            self._routines = Routines(model, singular)
        routines, shape = self._routines, rows.start.shape

        def by_block(flags: list[Any]) -> Any:
            return np.logical_or.reduce([np.zeros(shape, bool), *flags]).reshape(shape[0], -1, WIDTH).any(axis=2)

        given = {("factor", n): row for n, row in enumerate(lanes.factors)}
        given |= {("book", n): row for n, row in enumerate(lanes.book)}
        batch = kernels.Batch(
            rows.points,
            rows.panel if model.wanted.cash_flows else np.zeros((1, 1), dtype=np.int64),
            by_block(list(rows.calendars.values())),
            by_block(list(rows.ways_out.values())),
            *_filled(routines.inputs.fixed, given, rows, shape[1:]),
            *_filled(routines.inputs.stepped, given, rows, shape),
            _floors(rows, lanes),
            values.flat[: values.checked],
            np.full(shape[1], np.nan),
            flows.tallies,
            flows.atoms,
            float(CELLS_A_YEAR),
        )
        tableau = runge_kutta(max(model.frequencies(), default=0))
        places, registers = _places(routines, tableau.shape[1] - 1)
        code = _code(routines, [tables[key] for key in routines.inputs.tables])
        steps = kernels.sweep(code, places, registers, tableau, self._tolerance, batch)
        failed_at_horizon = np.isnan(batch.failed) & ~np.isfinite(batch.values.sum(axis=0))
        return rows, np.where(failed_at_horizon, lanes.horizon, batch.failed), steps


def _filled(inputs: Mapping[Any, Any], given: Mapping[Any, Floats], rows: Schedule, shape: Any) -> tuple[Floats, Ints]:
    values = np.empty((len(inputs), *shape))
    for number, (key, (_, source)) in enumerate(inputs.items()):
        values[number] = given[key] if source is None else source(rows)
    return values, np.array([register for register, _ in inputs.values()], dtype=np.int64)


def _floors(rows: Schedule, lanes: Lanes) -> Floats:
    """For each checked unknown, the size below which its error no longer counts relative to itself."""
    model, floors = rows.model, Unknowns.of_lanes(rows.model, lanes.horizon.size)
    for payout in model.payouts:
        for term, use in payout.units.items():
            for part in model.slices if "r" in use.formula.names else [0]:
                if payout.leg.recurrence:
                    values = rows.on_dates(use.formula, part, payout.leg, 0)
                else:
                    values = rows.between(use.formula, part)
                if (use, part) in rows.slivers:
                    values = np.where(np.isnan(rows.sliver_levels(use, part)), values, 0.0)
                sizes = np.abs(np.atleast_2d(values))
                largest = np.max(sizes, axis=0, where=np.isfinite(sizes), initial=0.0)
                floors.means[term] = np.maximum(floors.means[term], largest)
    money = (floors.means * np.abs(lanes.factors)).sum(axis=0)
    floors.p[:] = floors.w[:] = floors.g[:] = 1.0
    floors.y[:] = floors.z[:] = floors.m[:] = money
    floors.variance[:] = floors.interest_variance[:] = money**2 / 10
    return np.asarray(_FLOOR * floors.flat[: floors.checked] + _TINY)


def _first_values(model: Submodel, lanes: Lanes) -> Unknowns:
    initial = np.ones((1, 1)) if model.scope.chain is None else model.scope.chain.initial[:, None]
    values = Unknowns.of_lanes(model, lanes.horizon.size)
    for j, state in enumerate(model.states):
        values.p[:, j] = (lanes.state == state) * (initial if model.coupled else 1.0)
    if model.random:
        values.w[:] = initial
    values.g[:] = 1.0
    return values


def _places(routines: Routines, stages: int) -> tuple[Places, Floats]:
    from .machine.kernels import OWN_REGISTERS, Places

    parts = routines.unknowns
    unknowns = parts.flat.size
    sizes = [routines.assembly.registers, unknowns, parts.checked, stages * unknowns, OWN_REGISTERS]
    *firsts, count = np.cumsum(sizes).tolist()
    amount = unknowns - parts.moments.size if parts.moments.size else -1
    # A register that straddles two cache lines takes twice as long to load.
    registers = aligned(np.zeros(count * WIDTH)).reshape(count, WIDTH)
    return Places(parts.fed, parts.checked, unknowns, amount, routines.stage, *firsts), registers


def _code(routines: Routines, tables: list[Floats]) -> Code:
    from .machine.kernels import Code

    assembly, ends = routines.assembly, np.cumsum([0, *map(len, tables)])
    return Code(
        np.array(assembly.instructions, dtype=np.int64),
        np.array(assembly.pairs, dtype=np.int64).reshape(-1, 2),
        np.array(assembly.factors, dtype=float),
        np.array(routines.ranges, dtype=np.int64),
        np.column_stack([ends[:-1], ends[1:]]),
        np.concatenate([np.empty((0, TERMS + 2)), *tables]),
    )
