"""Solves a model's equations for any number of lanes, a batch at a time."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...formulas.evaluate import Scope
from ...numerics.arrays import Floats, Ints, aligned
from ...numerics.piecewise import TERMS
from ...rules.timing import EVENT, RATE
from .cash_flows import CELLS_A_YEAR, Flows
from .diagnosis import failure_causes
from .forward import Equations
from .machine.program import WIDTH
from .machine.tableaux import runge_kutta
from .schedule import Schedule, lane_jumps
from .submodel import Model
from .time_functions import chain_table, function_table

if TYPE_CHECKING:
    from .machine.kernels import Batch, Code, Places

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
        return Lanes(take_lanes(self.scope, index), *(array[..., index] for array in arrays))


def take_lanes(scope: Scope, index: Any) -> Scope:
    return replace(scope, values={name: v[index] if np.ndim(v) else v for name, v in scope.values.items()})


@dataclass(frozen=True)
class Solution:
    """`units` is the present value of one unit of each term. If any lane has a fault, `flows` is of no use."""

    units: Floats
    variance: Floats
    interest_variance: Floats
    flows: Flows
    faults: dict[int, str]
    steps: int


class Sweeper:
    def __init__(self, model: Model, tolerance: float) -> None:
        self.model = model
        self._tolerance = tolerance * _STEP_SHARE
        self._certain: set[tuple[int, int]] = set()
        self._equations = Equations(model, self._certain)
        self._chain_tables: dict[Hashable, Floats] = {}
        self._reach = -1.0

    def solve(self, lanes: Lanes) -> Solution:
        model, count, longest = self.model, lanes.horizon.size, float(lanes.horizon.max())
        if longest > self._reach:
            self._chain_tables, self._reach = {}, longest
        flows = Flows.empty(longest, len(model.layout.contract.products), model.random)
        units, variances = np.zeros((len(model.terms), count)), np.zeros((2, count))
        faults: dict[int, str] = {}
        order, done, steps = np.argsort(-lanes.horizon, kind="stable"), 0, 0
        while done < count and model.states:
            index = order[done : done + self._batch_size(lanes.horizon[order[done]])]
            done += index.size
            part = lanes.take(np.pad(index, (0, -index.size % WIDTH), mode="edge"))
            part.book[:, index.size :] = 0.0
            rows, batch, taken = self._sweep(part, flows)
            steps += taken
            found = dict(zip(self._equations.checked, batch.values[:, : index.size], strict=True))
            for term in range(len(model.terms)):
                units[term, index] = found["mean", term]
            for number, name in enumerate(("variance", "interest")):
                variances[number, index] = found.get((name,), 0.0)
            failed = np.where(
                np.isnan(batch.failed) & ~np.isfinite(batch.values.sum(axis=0)), part.horizon, batch.failed
            )
            if (bad := np.flatnonzero(~np.isnan(failed[: index.size]))).size:
                present = {j: found["p", self._equations.powers[0], j, 0][bad] != 0 for j in model.states}
                causes = failure_causes(model, take_lanes(part.scope, bad), failed[bad], rows.points[:, bad], present)
                faults |= dict(zip(index[bad].tolist(), causes, strict=True))
        return Solution(units, variances[0], variances[1], flows, faults, steps)

    def _batch_size(self, horizon: float) -> int:
        if self._functions():
            return 1
        model = self.model
        a_year = sum({leg.frequency or 0 for leg in model.legs.values()}) + model.wanted.cash_flows
        a_year += 2 * any(formula.tables for formula in model.formulas(dated=False))
        rows = 10 + horizon * max(a_year, 0.5) + np.count_nonzero(self._knots() < horizon)
        return WIDTH * math.ceil(_CELLS / rows / WIDTH)

    def _functions(self) -> list[Any]:
        return [key for key in self._equations.inputs.tables if not isinstance(key, str)]

    def _knots(self) -> Floats:
        chain = self.model.scope.chain
        return np.empty(0) if chain is None else chain.knots

    def _tables(self, lanes: Lanes) -> tuple[dict[Hashable, Floats], Floats]:
        """The tables of time, and the times at which they jump or bend."""
        model, marks = self.model, self._knots()
        for name in self._equations.inputs.tables:
            if isinstance(name, str) and name not in self._chain_tables and model.scope.chain is not None:
                self._chain_tables[name] = chain_table(model.scope.chain, name, self._reach)
        tables = dict(self._chain_tables)
        if functions := self._functions():
            scope, end = take_lanes(lanes.scope, 0), max(lanes.horizon[0], 1e-6)
            jumps = np.concatenate([*lane_jumps(model, scope, np.array([end])), marks[:, None]]).ravel()
            edges = np.union1d(np.append(np.arange(end), end), jumps[jumps < end])
            tables |= {key: function_table(key[0], key[1], scope, edges) for key in functions}
            marks = np.unique(np.concatenate([marks, *(tables[key][:, 0] for key in functions)]))
        return tables, marks

    def _sweep(self, lanes: Lanes, flows: Flows) -> tuple[Schedule, Batch, int]:
        from .machine import kernels

        model = self.model
        tables, marks = self._tables(lanes)
        rows = Schedule(model, lanes.scope, lanes.horizon, marks)
        certain = {(edge, part): taken for part in model.slices for edge, taken in rows.certain(part).items()}
        if not self._certain >= certain.keys():
            self._certain |= certain.keys()
            self._equations = Equations(model, self._certain)
        equations, shape = self._equations, rows.start.shape

        def by_block(flags: list[Any]) -> Any:
            return np.logical_or.reduce([np.zeros(shape, bool), *flags]).reshape(shape[0], -1, WIDTH).any(axis=2)

        given = {("factor", n): row for n, row in enumerate(lanes.factors)}
        given |= {("book", n): row for n, row in enumerate(lanes.book)}
        batch = kernels.Batch(
            rows.points,
            rows.panel if model.wanted.cash_flows else np.zeros((1, 1), dtype=np.int64),
            by_block(list(rows.calendars.values())),
            by_block(list(certain.values())),
            *_filled(equations.inputs.fixed, given, rows, shape[1:]),
            *_filled(equations.inputs.stepped, given, rows, shape),
            _floors(equations, rows, lanes),
            _first_values(equations, lanes),
            np.full(shape[1], np.nan),
            flows.tallies,
            flows.atoms,
            float(CELLS_A_YEAR),
        )
        tableau = runge_kutta(max((leg.frequency or 0 for leg in model.legs.values()), default=0))
        places, registers = _places(equations, tableau.shape[1] - 1)
        code = _code(equations, [tables[key] for key in equations.inputs.tables])
        return rows, batch, kernels.sweep(code, places, registers, tableau, self._tolerance, batch)


def _filled(inputs: Mapping[Any, Any], given: Mapping[Any, Floats], rows: Schedule, shape: Any) -> tuple[Floats, Ints]:
    values = np.empty((len(inputs), *shape))
    for number, (key, (_, source)) in enumerate(inputs.items()):
        values[number] = given[key] if source is None else source(rows)
    return values, np.array([register for register, _ in inputs.values()], dtype=np.int64)


def _floors(equations: Equations, rows: Schedule, lanes: Lanes) -> Floats:
    model = equations.model
    sizes = np.zeros(lanes.factors.shape)
    for number, leg in model.legs.items():
        for term, shape in model.shapes(number):
            for part in model.slices if "r" in shape.names else [0]:
                values = (
                    rows.between(shape, part) if leg.timing in (RATE, EVENT) else rows.on_dates(shape, part, leg, 0)
                )
                largest = np.fmax.reduce(np.abs(np.atleast_2d(values)), axis=0)
                sizes[term] = np.fmax(sizes[term], np.where(np.isfinite(largest), largest, 0.0))
    money = (sizes * np.abs(lanes.factors)).sum(axis=0)
    scales = {"y": money, "z": money, "m": money, "variance": money**2 / 10, "interest": money**2 / 10}
    floors = np.empty((len(equations.checked), lanes.horizon.size))
    for number, key in enumerate(equations.checked):
        floors[number] = sizes[key[1]] if key[0] == "mean" else scales.get(key[0], 1.0)
    return _FLOOR * floors + _TINY


def _first_values(equations: Equations, lanes: Lanes) -> Floats:
    model, chain = equations.model, equations.model.scope.chain
    initial = np.ones(1) if chain is None else chain.initial
    values = np.zeros((len(equations.checked), lanes.horizon.size))
    for number, key in enumerate(equations.fed):
        if key[0] == "p":
            values[number] = (lanes.state == key[2]) * (initial[key[3]] if model.coupled else 1.0)
        elif key[0] in ("w", "g"):
            values[number] = initial[key[2]] if key[0] == "w" else 1.0
    return values


def _places(equations: Equations, stages: int) -> tuple[Places, Floats]:
    from .machine.kernels import OWN_REGISTERS, Places

    unknowns, checked = len(equations.unknowns), len(equations.checked)
    sizes = [equations.assembly.registers, unknowns, checked, stages * unknowns, OWN_REGISTERS]
    *firsts, count = np.cumsum(sizes).tolist()
    amount = equations.unknowns.index(("moment", 0)) if equations.model.wanted.cash_flows else -1
    # A register that straddles two cache lines takes twice as long to load.
    registers = aligned(np.zeros(count * WIDTH)).reshape(count, WIDTH)
    return Places(len(equations.fed), checked, unknowns, amount, equations.stage, *firsts), registers


def _code(equations: Equations, tables: list[Floats]) -> Code:
    from .machine.kernels import Code

    assembly, ends = equations.assembly, np.cumsum([0, *map(len, tables)])
    return Code(
        np.array(assembly.instructions, dtype=np.int64),
        np.array(assembly.pairs, dtype=np.int64).reshape(-1, 2),
        np.array(assembly.factors, dtype=float),
        np.array(equations.routines, dtype=np.int64),
        np.column_stack([ends[:-1], ends[1:]]),
        np.concatenate([np.empty((0, TERMS + 2)), *tables]),
    )
