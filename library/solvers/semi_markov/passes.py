"""Runs the backward and the forward equations through a mesh."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Floats, Ints
from ...numerics.indices import Indices, singles
from ...rules.timing import AFTER_THE_DATE
from .gauss import rule_of
from .kernels.workspace import RATE_OF_JUMP, SPEED, Flow, Grid, Watch, Work
from .tabulate import Tabulator


class Records(NamedTuple):
    """Each is of a row, on the first date of a panel, just `before` one of its steps."""

    panel: Ints
    before: Ints | int
    row: Ints
    replacements: Floats | None = None  # what the rows hold from there on, with the axes of what is recorded


@dataclass(frozen=True)
class Backward:
    """E[U^m] / m! for each slot m."""

    recorded: Floats  # record, slot, phase
    at_birth: Floats  # row, slot, phase: for a spread cohort, at its entry
    at_entry: Floats  # panel, state, slot, phase, node
    is_settled: bool


@dataclass(frozen=True)
class Forward:
    recorded: Floats  # record, track, phase
    paid: Floats  # panel, product, track, node
    paid_on_dates: Floats  # panel, timing, product, track
    is_settled: bool


def run_backward(
    table: Tabulator, records: Records, indices: Indices, weight: Floats, scaled: Ints, until: Floats | None = None
) -> Backward:
    """Present value v takes `weight[leg, v]` of each leg up to `until[v]`; `scaled[jump, v]` marks its factors."""
    from .kernels.backward import backward
    from .kernels.series import AMOUNT, INSIDE, LUMP, Series, System, Values

    layout, nodes, phases = table.problem.layout, table.mesh.nodes, table.problem.initial.size
    powers, states, grid = indices.powers, len(layout.model.base), _grid(table)
    factorials = indices.factorials()
    terms = indices.products[indices.products[:, 1] > 0]
    ends = np.full(powers.shape[1], np.inf) if until is None else table.mesh.edges[table.mesh.panel_of(until)]
    series = Series(
        indices.degree,
        np.ascontiguousarray(terms[:, 1:]),
        np.searchsorted(terms[:, 0], np.arange(len(powers) + 1)),
        np.ascontiguousarray((weight[:, None] ** powers).prod(axis=2) / factorials),
        np.ascontiguousarray(scaled @ powers.T),
        np.where(powers > 0, ends, np.inf).min(axis=1),
    )
    slots, points = len(powers), phases * nodes
    values = Values(
        np.zeros((grid.row[-1], slots, phases)),
        np.zeros((table.mesh.panels, states, slots, points)),
        np.zeros((grid.row[-1], slots, phases)),
        np.zeros((states, slots, points)),
        np.zeros((states, slots, phases)),
        np.zeros((AMOUNT + 1, slots, points)),
    )
    values.y[:, 0] = values.series[LUMP, 0] = values.series[INSIDE, 0] = 1.0
    (watch, order), rule = _watch(table, records, values.y), rule_of(nodes, backward=True)
    watch.recorded[:, 0] = 1.0
    flow, work, is_settled = _flow(table.problem.generator), _work(table), True
    for block in table.blocks(backward=True):
        is_settled &= backward(System(layout.tables, rule, flow, grid, block, series, values, work), watch)
    at_entry = values.at_entry.reshape(-1, states, slots, phases, nodes)
    return Backward(watch.recorded[order], values.y, at_entry, is_settled)


def run_forward(
    table: Tabulator,
    records: Records,
    power: Ints,
    scaled: Ints,
    phases: Floats | None = None,
    lives: Floats | None = None,
) -> Forward:
    """From the mesh's first life, or so many of each of its `lives`, with these chances of the `phases`.

    A track has a column of `scaled`.
    """
    from .kernels.forward import forward
    from .kernels.masses import Masses, System, Tracks

    problem, mesh = table.problem, table.mesh
    layout, initial, grid = problem.layout, problem.initial if phases is None else phases, _grid(table)
    by_phase, by_point = (power.size, initial.size), (power.size, initial.size * mesh.nodes)
    states, products = len(layout.model.base), len(layout.model.products)
    masses = Masses(
        m=np.zeros((grid.row[-1], *by_phase)),
        paid=np.zeros((mesh.panels, products, power.size, mesh.nodes)),
        paid_on_dates=np.zeros((mesh.panels, AFTER_THE_DATE, products, power.size)),
        entering=np.zeros((states, *by_point)),
        last_round=np.zeros((states, *by_point)),
        from_older=np.zeros((states, *by_point)),
        paid_by_older=np.zeros((products, power.size, mesh.nodes)),
        saved=np.zeros((states, *by_phase)),
        held=np.zeros((states, *by_phase)),
        source=np.zeros(by_point),
        exposed=np.zeros(by_point),
    )
    counts = np.ones(1) if lives is None else lives
    np.add.at(masses.m, mesh.life_rows(layout)[: counts.size], counts[:, None, None] * initial)
    (watch, order), tracks = _watch(table, records, masses.m), Tracks(power, np.ascontiguousarray(scaled))
    rule, flow, work, is_settled = rule_of(mesh.nodes), _flow(problem.generator, forward=True), _work(table), True
    for block in table.blocks(backward=False):
        is_settled &= forward(System(layout.tables, rule, flow, grid, block, tracks, masses, work), watch)
    return Forward(watch.recorded[order], masses.paid, masses.paid_on_dates, is_settled)


def run_means(table: Tabulator, records: Records) -> Backward:
    """The slots after the first are the products."""
    layout = table.problem.layout
    return run_backward(table, records, singles(layout.by_product.shape[1]), layout.by_product, layout.scales_product)


def _grid(table: Tabulator) -> Grid:
    mesh, layout = table.mesh, table.problem.layout
    entered = np.concatenate([each.entered for each in mesh.cohorts])
    weight = np.concatenate([each.weight for each in mesh.cohorts])
    return Grid(table.edges, mesh.outline.is_timed, entered, weight, mesh.rows(layout), mesh.entry_rows(layout))


def _flow(generator: Floats, *, forward: bool = False) -> Flow:
    moves = (generator.T if forward else generator) - np.diag(np.diagonal(generator))
    phase, other = np.nonzero(moves)
    bounds = np.searchsorted(phase, np.arange(len(moves) + 1))
    return Flow(-np.diagonal(generator), bounds, np.ascontiguousarray(other), moves[phase, other])


def _work(table: Tabulator) -> Work:
    nodes, phases = table.mesh.nodes, table.problem.initial.size
    now = np.repeat(table.problem.layout.tables.numbers[:, None], nodes * phases, axis=1)
    work = Work(
        now, np.zeros((nodes, nodes)), np.zeros((RATE_OF_JUMP + 1, nodes * phases)), np.zeros(phases, dtype=bool)
    )
    work.rows[SPEED] = 1.0
    return work


def _watch(table: Tabulator, records: Records, like: Floats) -> tuple[Watch, Ints]:
    """With the place of each record in it."""
    moments = records.panel * (AFTER_THE_DATE + 1) + records.before
    order = np.argsort(moments, kind="stable")
    bounds = np.searchsorted(moments[order], np.arange(table.mesh.panels * (AFTER_THE_DATE + 1) + 1))
    recorded = np.zeros((order.size, *like.shape[1:]))
    replacements = recorded[:0] if records.replacements is None else records.replacements[order]
    return Watch(bounds, records.row[order], recorded, replacements), np.argsort(order)
