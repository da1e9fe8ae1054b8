"""Solves a model's equations for any number of lanes, a batch at a time."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...formulas.tree import Formula
from ...model.features import MARKOV, OPTIONS, Method
from ...numerics.arrays import Floats, Ints, aligned
from ...numerics.tolerances import SAME_TIME
from .accounts import accounts_of
from .cash_flows import CELL_MOMENTS, CELLS_A_YEAR, DEGREE, panel_coordinate, panel_of, period_edges
from .floors import floors_of, money_size, unit_sizes
from .lanes import Lanes
from .machine.registers import WIDTH
from .schedule import Schedule, Singularities, lane_jumps
from .submodel import Submodel
from .time_functions import ChainTables, OfChain, function_table

if TYPE_CHECKING:
    from .machine.kernels import Values
    from .machine.routines import Routines
    from .machine.tallies import Pieces
    from .machine.tape import Tape

FORWARD_EQUATIONS = Method("the valuation of a book", MARKOV | OPTIONS)

_CELLS = 600_000  # in a batch's tracks: enough to keep numpy busy, and few enough to stay in the cache
_STEP_SHARE = 0.3  # of the tolerance, for the error of one step
_UNSEEN_JUMPS = 0.01  # of that, since the error of a step across a jump is underestimated
_STABLE_ROW = 1.0  # a reserve that is carried forward loses accuracy like exp(rate * time)


@dataclass(frozen=True)
class Swept:
    """A batch that has been carried through time. Its lanes are those of `index`, and then padding.

    Attributes:
        index: The places of its lanes among all.
        lanes: Those lanes.
        rows: Their schedule.
        routines: What was run.
        edges: Of the periods.
        unknowns: Those of the forward pass at the horizon, with the axes unknown, lane.
        record: What that pass wrote down, with the axes lane, edge, entry.
        reserves: The same for the backward pass.
        atoms: The moments of the book's payments on dates, by cell.
        by_panel: Those of the payments that are in no cell, by period and power.
        by_piece: For each unknown that is handed in piece by piece, its values, with the axes piece, lane.
        stopped: When each lane stopped short, or nan.
        steps: The number of Runge-Kutta steps.
    """

    index: Ints
    lanes: Lanes
    rows: Schedule
    routines: Routines
    edges: Floats
    unknowns: Floats
    record: Floats
    reserves: Floats
    atoms: Floats
    by_panel: Floats
    by_piece: list[Floats]
    stopped: Floats
    steps: int


class Sweeper:
    """It keeps what it has recorded and tabulated. That changes no figure, so threads may share it."""

    def __init__(self, model: Submodel, tolerance: float) -> None:
        self.model = model
        self._tolerance = tolerance * _STEP_SHARE * (_UNSEEN_JUMPS if model.jumps_with_reserves else 1)
        self._recorded: dict[Singularities, Routines] = {}
        self._chain_tables = {one.basis: ChainTables(one.scope.chain) for one in model.family}

    def batches(self, lanes: Lanes) -> Iterator[Swept]:
        """Lanes with like horizons go together."""
        order, done, singular = np.argsort(-lanes.horizon, kind="stable"), 0, Singularities()
        while done < len(lanes):
            index = order[done : done + self._batch_size(lanes.horizon[order[done]])]
            done += index.size
            part = lanes.in_blocks(index)
            rows = Schedule(self.model, part.scope, part.horizon)
            singular |= rows.singularities()
            swept = self._sweep(index, part, rows, self.routines(singular))
            # Routines that guard no value are faster. They fail on a bad one even where no life meets it.
            if not singular.bad_values and not np.isnan(swept.stopped).all():
                singular = replace(singular, bad_values=True)
                swept = self._sweep(index, part, rows, self.routines(singular))
            yield swept

    def routines(self, singular: Singularities) -> Routines:
        from .machine.routines import Routines

        if singular not in self._recorded:
            self._recorded[singular] = Routines(self.model, singular, self._tolerance)
        return self._recorded[singular]

    def _batch_size(self, horizon: float) -> int:
        model = self.model
        if any(formula.opaque for formula in model.formulas()) and _functions(self.routines(Singularities())):
            return 1
        cells_a_year = 2 + len(model.intensities) / 2 + model.wanted.monthly * 12 + model.listed_dates_a_year
        return WIDTH * math.ceil(_CELLS / (10 + horizon * cells_a_year) / WIDTH)

    def _tables(self, routines: Routines, rows: Schedule) -> tuple[list[Floats], Floats]:
        """The tables of time, and the times at which they jump or bend."""
        model, longest = self.model, float(rows.horizon.max())
        knots = [one.scope.chain.knots for one in model.family if one.scope.chain is not None]
        marks = np.unique(np.concatenate([rows.marks(), *knots]))
        tables: dict[Hashable, Floats] = {}
        if functions := _functions(routines):
            scope, end = rows.scope.of_lanes(0), max(longest, 1e-6)
            jumps = np.append(lane_jumps(model, scope, np.array([end])), marks)
            edges = np.union1d(np.append(np.arange(end), end), jumps[jumps < end])
            tables = {key: function_table(key[0], key[1], scope, edges) for key in functions}
            marks = np.unique(np.concatenate([marks, *(table[:, 0] for table in tables.values())]))
        for key in routines.inputs.tables:
            if isinstance(key, OfChain):
                tables[key] = self._chain_tables[key.basis](key.name, longest)
        return [tables[key] for key in routines.inputs.tables], marks[marks < longest]

    def _sweep(self, index: Ints, lanes: Lanes, rows: Schedule, routines: Routines) -> Swept:
        from .machine import kernels, loading

        wanted = self.model.wanted
        edges = period_edges(float(lanes.horizon.max()), monthly=wanted.monthly)
        if not (wanted.cash_flows or wanted.year_ends or wanted.derivatives or accounts_of(self.model).carried):
            edges = edges[[0, -1]]
        tables, marks = self._tables(routines, rows)
        marks = marks[np.abs(marks - edges[np.searchsorted(edges, marks - SAME_TIME)]) > SAME_TIME]
        # The machine code must outlive the sweep.
        code, _machine_code = loading.code_of(routines, tables, lanes.horizon.sum() * self.model.cuts_a_year / WIDTH)
        tracks = loading.tracks_of(routines, rows, marks)
        given: dict[Hashable, Floats] = {("factor", n): row for n, row in enumerate(lanes.factors)}
        given |= {("book", n): row for n, row in enumerate(lanes.book)}
        fixed = loading.fixed_inputs(routines.inputs, given, rows)
        periods = np.column_stack([edges, *panel_coordinate(panel_of(edges + SAME_TIME))])
        length = math.ceil(edges[-1] * (4 + 2 * self.model.cuts_a_year)) + 10
        steps = kernels.TAPE_IS_FULL
        while steps == kernels.TAPE_IS_FULL:
            atoms = np.zeros((wanted.cash_flows * round(edges[-1]) * CELLS_A_YEAR, CELL_MOMENTS))
            forward, backward = _first_values(routines, rows, lanes, edges)
            by_panel = np.zeros((edges.size * self._is_panel_enough(), DEGREE + 1, WIDTH))
            pieces = _blank_pieces(routines, rows)
            failed, singular = np.empty(len(lanes)), routines.forward.singular
            ways = singular.bad_values, self._goes_forward(singular)
            batch = kernels.Batch(
                lanes.horizon, *fixed, periods, forward, backward, failed, atoms, by_panel, pieces, *ways
            )
            # A register that straddles two cache lines takes twice as long to load.
            registers = aligned(np.zeros(routines.registers * WIDTH)).reshape(-1, WIDTH)
            passes = routines.forward_places, routines.backward_places
            tape = _blank_tape(routines, length)
            steps = kernels.sweep(code, *passes, registers, routines.tableau, self._tolerance, tracks, batch, tape)
            length *= 4
        batch.failed[index.size :] = np.nan
        return Swept(
            index=index,
            lanes=lanes,
            rows=rows,
            routines=routines,
            edges=edges,
            unknowns=forward.unknowns,
            record=forward.record.transpose(2, 0, 1),
            reserves=backward.record.transpose(2, 0, 1),
            atoms=atoms,
            by_panel=by_panel.sum(axis=2),
            by_piece=np.split(pieces.sums, pieces.registers[:, -1])[1:],
            stopped=batch.failed,
            steps=steps,
        )

    def _goes_forward(self, singular: Singularities) -> bool:
        """Reserves alone need no forward pass, unless it has to show whether a life meets a bad value."""
        wanted = self.model.wanted
        return wanted.cash_flows or not wanted.year_ends or singular.bad_values or singular.bad_steps

    def _is_panel_enough(self) -> bool:
        """Only the jumps of a chain need the times of the payments more finely."""
        chain = self.model.scope.chain
        return self.model.wanted.cash_flows and (chain is None or chain.phases == 1)


def _functions(routines: Routines) -> list[tuple[Formula, int]]:
    return [key for key in routines.inputs.tables if isinstance(key, tuple)]


def _first_values(routines: Routines, rows: Schedule, lanes: Lanes, edges: Floats) -> tuple[Values, Values]:
    """Those of the forward pass and of the backward pass, with room for their records."""
    from .machine.kernels import Values

    units, sizes = unit_sizes(rows, lanes), routines.forward.sizes
    first, scales = routines.forward.first_values(rows, lanes, units)
    forward = Values(first, floors_of(scales), np.empty((edges.size, sizes.total - sizes.recorded, len(lanes))))
    count = routines.backward_places.fed
    floors = floors_of(np.tile(money_size(units, lanes), (count, 1)))
    record = np.full((edges.size, count, len(lanes)), np.nan)
    if lanes.restarts is not None:
        year_ends = np.flatnonzero(edges % 1 == 0)[: len(lanes.restarts)]
        record[year_ends, : lanes.restarts.shape[1]] = lanes.restarts[: year_ends.size]
    return forward, Values(np.zeros((count, len(lanes))), floors, record)


def _blank_pieces(routines: Routines, rows: Schedule) -> Pieces:
    from .machine.tallies import Pieces

    registers, count = [], 0
    for *own, track in routines.forward.by_piece:
        registers.append([*own, count])
        count += rows.track(track).shape[0]
    return Pieces(np.array(registers, dtype=np.int64).reshape(-1, 4), np.zeros((count, rows.horizon.size)))


def _blank_tape(routines: Routines, length: int) -> Tape:
    from .machine.kernels import MARKS
    from .machine.tape import Tape

    at_start, at_end = routines.forward.reserve_registers()
    reads_reserves = max(at_start, at_end) >= 0
    length *= routines.backward is not None
    width = routines.row_registers.size + 2 * reads_reserves * routines.backward_places.fed
    rows, marks = np.empty((length, width, WIDTH)), np.empty((length, MARKS), dtype=np.int64)
    return Tape(routines.row_registers, rows, marks, at_start, at_end, _STABLE_ROW if at_start >= 0 else np.inf)
