"""Where the policy is later, what it is paid on the way, and which reserves it is then expected to hold.

The functions that take a `Tabulator` work at one level. The others raise the level until their figures settle.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.features import Feature
from ...numerics.arrays import Floats, Ints
from ...numerics.tolerances import NO_CHANCE
from ...rules.timing import CLOSING, PIVOT
from .gauss import rule_of
from .layout import Layout
from .mesh import Mesh
from .outline import Lives
from .passes import Forward, Records, run_forward, run_means
from .setup import Setup
from .solver import Figure, StaySolver, by_largest
from .tabulate import Tabulator

_RARE = 1e-2  # a smaller probability is judged against this
_NO_ROWS = np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Census:
    """All who can be in some state at each of some times: an entry for each time, cohort and member of its group."""

    time: Ints
    panel: Ints
    cohort: Ints
    state: Ints  # of the layout's jump process

    @staticmethod
    def of(mesh: Mesh, layout: Layout, times: Floats) -> Census:
        panels = mesh.panel_of(times)
        begins = np.concatenate([each.panel + (each.weight > 0) for each in mesh.cohorts])
        cohort, state = np.nonzero(mesh.group[:, None] == layout.model.base)
        time, row = np.nonzero(begins[cohort] <= panels[:, None])
        return Census(time, panels[time], cohort[row], state[row])

    def records(self, table: Tabulator, layout: Layout) -> Records:
        """For the problem of `table`, where the census was taken for this `layout`."""
        own = table.problem.layout
        states = np.array([own.model.counterpart(layout.model, state) for state in range(len(layout.model.base))])
        return Records(self.panel, PIVOT, table.mesh.rows(own)[self.cohort] + own.tables.position[states[self.state]])

    def summed(self, values: Floats, labels: Sequence[int], times: int) -> Floats:
        """The entries' `values`, which are on the first axis, by time and by the label of their state."""
        count = max(labels) + 1
        cell = self.time * count + np.array(labels)[self.state]
        sums = [np.bincount(cell, column, times * count) for column in values.reshape(cell.size, -1).T]
        return np.stack(sums, axis=-1, dtype=float).reshape(times, count, *values.shape[1:])


@dataclass(frozen=True)
class Followed:
    """A forward pass with a track for each power of the discount factor and each way in which factors act.

    No factor acts on the first.
    """

    found: Forward
    of_product: Ints  # power, product: its track


def follow(
    table: Tabulator, powers: Sequence[int], records: Records | None = None, lives: Floats | None = None
) -> Followed:
    """From the policy, or from so many of each of the mesh's `lives`. The `records` are of a `Census`."""
    scales = table.problem.layout.scales_product
    ways = list(dict.fromkeys([(0,) * len(scales), *map(tuple, scales.T.tolist())]))
    scaled = np.tile(np.array(ways, dtype=np.int64).reshape(len(ways), -1).T, len(powers))
    records = records or Records(_NO_ROWS, PIVOT, _NO_ROWS)
    found = run_forward(table, records, np.repeat(powers, len(ways)), scaled, lives=lives)
    of_product = np.array([ways.index(tuple(way)) for way in scales.T.tolist()], dtype=np.int64)
    return Followed(found, np.add.outer(len(ways) * np.arange(len(powers)), of_product))


def paid_by_year(mesh: Mesh, followed: Followed, ends: Floats) -> Floats:
    """The axes are power, year, product. A year has the steps of its last date up to CLOSING."""
    found, products = followed.found, np.arange(followed.of_product.shape[1])
    closing = found.paid_on_dates[:, : CLOSING + 1].sum(axis=1)
    within = found.paid.sum(axis=3) + found.paid_on_dates[:, CLOSING + 1 :].sum(axis=1)
    flows, last = np.zeros((ends.size + 1, *within.shape[1:])), mesh.panel_of(ends)
    np.add.at(flows, np.searchsorted(last, np.arange(mesh.panels)), closing)
    np.add.at(flows, np.searchsorted(last, np.arange(mesh.panels), side="right"), within)
    return np.moveaxis(flows[:-1, products, followed.of_product], 1, 0)


def paid_in_time(mesh: Mesh, followed: Followed) -> tuple[Floats, Floats]:
    """Times, and what is paid at each by power and product. These stand for the payments in any smooth sum."""
    found, products = followed.found, np.arange(followed.of_product.shape[1])
    nodes = mesh.edges[:-1, None] + np.diff(mesh.edges)[:, None] * rule_of(mesh.nodes).nodes
    paid = np.concatenate(
        [np.moveaxis(found.paid, 3, 1).reshape(nodes.size, products.size, -1), found.paid_on_dates.sum(axis=1)]
    )
    return np.append(nodes, mesh.edges[:-1]), paid[:, products, followed.of_product]


def weighed(followed: Followed, reserves: Floats) -> Floats:
    """For each entry of the census and each power, the lives times their factors times their `reserves`."""
    lives = followed.found.recorded[:, followed.of_product]
    return np.asarray(np.where(np.abs(lives) <= NO_CHANCE, 0.0, lives * reserves[:, None, 1:]).sum(axis=(2, 3)))


def chances(solver: StaySolver, times: Floats, *, by_member: bool = False) -> Floats:
    """The probabilities of the contract's states, or else of the jump process's, by time, state and phase."""
    layout = solver.setup.layout
    labels = range(len(layout.model.base)) if by_member else layout.model.base

    def solve(tables: Sequence[Tabulator]) -> tuple[Floats, bool]:
        census = Census.of(tables[0].mesh, layout, times)
        followed = follow(tables[0], [0], census.records(tables[0], layout))
        return census.summed(followed.found.recorded[:, 0], labels, times.size), followed.found.is_settled

    figure = Figure("the transition probabilities", solve, lambda values: np.maximum(np.abs(values), _RARE))
    return solver.solve(figure, Lives.of_policy(solver.setup.problem), times)[0].clip(0.0)


def phase_weights(solver: StaySolver, times: Floats) -> Floats:
    """The probability of each phase given the state, by time, state and phase; where there is none, of the phase."""
    problem, chain = solver.setup.problem, solver.setup.problem.scope.chain
    if chain is None or chain.phases == 1 or not times.any():
        return np.tile(problem.initial, (times.size, problem.layout.groups, 1))
    from scipy.linalg import expm

    alone = (problem.initial @ expm(chain.clock(times)[:, None, None] * problem.generator)).clip(0.0)[:, None]
    if Feature.RANDOM_RATE not in solver.setup.features:
        return np.tile(alone, (1, problem.layout.groups, 1))
    joint = chances(solver, times)
    totals = joint.sum(axis=2, keepdims=True)
    return np.where(totals > 1e-12, joint / np.maximum(totals, 1e-300), alone)


def cash_flows(solver: StaySolver, ends: Floats) -> Floats:
    """The expected payments and their present values, each by year and product."""

    def solve(tables: Sequence[Tabulator]) -> tuple[Floats, bool]:
        followed = follow(tables[0], [0, 1])
        return paid_by_year(tables[0].mesh, followed, ends), followed.found.is_settled

    return solver.solve(Figure("the cash flows", solve, by_largest), Lives.of_policy(solver.setup.problem), ends)[0]


def held(
    solver: StaySolver, times: Floats, other: Setup, powers: Sequence[int], first_year: Setup | None = None
) -> Floats:
    """E[discount^power x factors x the reserve under `other`; state], by time, state and power.

    The chances, of the states and of the times in them, are the solver's own. With `first_year`, that setup holds from
    each of the times to the next, and `other` after it.
    """
    layout = solver.setup.layout
    others = [each for each in (other, first_year) if each is not None and each is not solver.setup]

    def solve(tables: Sequence[Tabulator]) -> tuple[Floats, bool]:
        census, lasting = Census.of(tables[0].mesh, layout, times), tables[int(other is not solver.setup)]
        followed = follow(tables[0], powers, census.records(tables[0], layout))
        found = run_means(lasting, census.records(lasting, layout))
        is_settled = followed.found.is_settled and found.is_settled
        if first_year is not None:
            first = tables[0 if first_year is solver.setup else -1]
            found = run_means(first, census.records(first, layout)._replace(replacements=found.recorded))
        values = census.summed(weighed(followed, found.recorded), layout.model.base, times.size)
        return values, is_settled and found.is_settled

    figure = Figure("the projection", solve, by_largest)
    return solver.solve(figure, Lives.of_policy(solver.setup.problem), times, others)[0]
