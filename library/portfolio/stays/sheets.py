"""All that a book wants of one policy, for a unit of each term, from one mesh.

The level of accuracy is raised until the policy's means and variances settle. The cash flows, the lives and the
reserves of later years are then found at that level.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...interest.chains.chain import Dynamics
from ...numerics.arrays import Floats, Ints
from ...numerics.indices import indices_below, singles
from ...numerics.tolerances import SAME_TIME
from ...rules.faults import Fault, fault_of
from ...rules.timing import PIVOT
from ...solvers.batch.cash_flows import CELL_MOMENTS, CELLS_A_YEAR, DEGREE, panel_coordinate, panel_edges, panel_of
from ...solvers.batch.setting import Wanted
from ...solvers.semi_markov.outline import Lives
from ...solvers.semi_markov.passes import Records, run_backward, run_means
from ...solvers.semi_markov.run_off import Census, Followed, follow, paid_by_year, paid_in_time
from ...solvers.semi_markov.setup import Setup
from ...solvers.semi_markov.solver import Figure, StaySolver
from ...solvers.semi_markov.tabulate import Tabulator
from ...solvers.single.factor_groups import joint_series, parts_under
from ..interest_risk import variance_of_payments
from .models import Model
from .sharing import Policy, Sheet

_NEAR_ZERO = 0.01  # of the policy's payments: a smaller term is judged against this
_LEAST_SPREAD = 0.003  # of the same, for a standard deviation
_HIGHER = 10  # variances may have this many times the error of means
_NO_CHANCE = 1e-30  # a state that is left at once keeps a trace of its lives, and may have no reserve


class Sheets:
    """Solves policies for the rows of one book. The `bases` are None where they cannot be projected.

    Args:
        model, bases, wanted, tolerance: What is asked.
        factors: Those of the model's terms, by term and row.
        horizon: Each row's.
        chain: The one under which each policy's variance is split, if any.
    """

    def __init__(
        self,
        model: Model,
        bases: Sequence[Model | None],
        wanted: Wanted,
        tolerance: float,
        factors: Floats,
        horizon: Floats,
        chain: Dynamics | None,
    ) -> None:
        self._model, self._bases, self._wanted, self._tolerance = model, bases, wanted, tolerance
        self._factors, self._horizon, self._chain = factors, horizon, chain

    def mix(self, rows: Ints) -> Floats:
        """By term, the present values whose covariances are solved: a lone row's own, or else each term's."""
        return self._factors[:, rows] if rows.size == 1 else np.eye(len(self._factors))

    def __call__(self, policy: Policy) -> Sheet | Fault:
        """No value depends on the projected bases, so one that cannot be solved is left out."""
        found = self._solve(policy, self._bases)
        if isinstance(found, Fault) and any(self._bases) and isinstance(self._solve(policy, []), Sheet):
            bases = [
                basis if basis and isinstance(self._solve(policy, [basis]), Sheet) else None for basis in self._bases
            ]
            return self._solve(policy, bases)
        return found

    def _solve(self, policy: Policy, bases: Sequence[Model | None]) -> Sheet | Fault:
        solver = StaySolver(self._model.setup.for_policy(policy.columns, policy.state), self._tolerance)
        others = [basis.setup.for_policy(policy.columns, policy.state) for basis in bases if basis]
        moments = _Moments(self.mix(policy.rows) if self._wanted.variance else None, self._sizes(policy))
        years, horizon = math.floor(self._horizon[policy.rows].max()) + 1, solver.setup.problem.horizon
        ends = np.arange(1, years * 12 + 1) / 12 if self._wanted.monthly else np.arange(1.0, years + 1)
        dates = np.append(panel_edges(0.0), ends) if self._wanted.cash_flows else np.empty(0)
        found = settled(solver, moments.figure(), dates[dates < horizon], others)
        if isinstance(found, Fault):
            return found
        values, tables = found
        figures, sizes = moments.named(values)
        sheet = Sheet(figures, sizes, solver.errors["means"], bool(solver.warnings))
        if not self._wanted.cash_flows:
            return sheet
        with np.errstate(all="ignore"):
            return self._with_run_off(sheet, policy, tables, bases, ends)

    def _sizes(self, policy: Policy) -> Floats:
        return np.asarray(np.abs(self._factors[:, policy.rows]).mean(axis=1))

    def _with_run_off(
        self, sheet: Sheet, policy: Policy, tables: Sequence[Tabulator], bases: Sequence[Model | None], ends: Floats
    ) -> Sheet:
        table, years = tables[0], round(ends[-1])
        mesh, layout, horizon = table.mesh, table.problem.layout, table.problem.horizon
        reached = math.floor(horizon + SAME_TIME) + 1
        census = Census.of(mesh, layout, np.append(np.minimum(np.arange(float(reached)), horizon), horizon))
        followed, unfollowed = follow_all(table, [0, 1], census)
        chances = census.summed(followed.found.recorded[:, 0].sum(axis=1), range(len(layout.model.base)), reached + 1)
        lives = _padded(chances[:-1] @ np.eye(layout.groups)[layout.model.base], years + 1)
        paid = paid_by_year(mesh, followed, np.minimum(ends, horizon))
        figures = {"paid": paid, "lives": lives, "at_horizon": chances[-1] * layout.tables.pays}
        figures |= self._timed(table, followed, years, policy)
        least = sheet.sizes["units"] / years
        sizes = {"paid": np.maximum(np.abs(paid).max(axis=1, keepdims=True), least), "lives": np.ones(1)}
        solved = iter(tables)
        for number, model in enumerate([self._model, *bases] if self._wanted.reserves else []):
            if model:
                other = next(solved)
                reserves = run_means(other, census.records(other, layout)).recorded
                entries = weighed_terms(followed, self._model, model, reserves)
                held = _padded(census.summed(entries, [0] * len(layout.model.base), reached + 1)[:-1, 0], years + 1)
                figures[held_name(number)], sizes[held_name(number)] = held, np.abs(held).max(axis=0)
            else:
                figures[held_name(number)] = np.full((years + 1, 2, 1), np.nan)
        return replace(sheet, figures=sheet.figures | figures, sizes=sheet.sizes | sizes, unfollowed=unfollowed)

    def _timed(self, table: Tabulator, followed: Followed, years: int, policy: Policy) -> dict[str, Floats]:
        """The moments that `Flows` keeps, by term; and the covariances that come from the chain."""
        times, paid = paid_in_time(table.mesh, followed)
        amounts = paid[:, 1] if self._chain is None else paid[:, 0] * self._chain.shift_factor(times)[:, None]
        between, dated = slice(None, -table.mesh.panels), slice(-table.mesh.panels, None)
        panel, cell = panel_of(times[between]), np.minimum(times[dated] * CELLS_A_YEAR, years * CELLS_A_YEAR - 1)
        scale, offset = panel_coordinate(panel)
        cell = cell.astype(np.int64)
        in_panel, in_cell = scale * times[between] + offset, 2 * (times[dated] * CELLS_A_YEAR - cell) - 1
        panels = panel_edges(years - 1.0).size - 1
        found = {
            "moments": _power_sums(np.minimum(panel, panels - 1), panels, in_panel, DEGREE + 1, amounts[between]),
            "atoms": _power_sums(cell, years * CELLS_A_YEAR, in_cell, CELL_MOMENTS, amounts[dated]),
        }
        if self._chain is not None:
            order = np.argsort(times, kind="stable")
            found["interest"] = _covariances(times[order], amounts[order] @ self.mix(policy.rows), self._chain)
        return found


def held_name(number: int) -> str:
    """That of the reserves of the valuation, which is number 0, or of a basis. Their axes are year, power, term."""
    return f"held {number}"


def settled(
    solver: StaySolver, figure: Figure, dates: Floats, others: Sequence[Setup]
) -> tuple[Floats, Sequence[Tabulator]] | Fault:
    """The figure of the solver's policy, with the tables of the last level; or why it has none."""
    tried: list[Sequence[Tabulator]] = [[]]

    def solve(tables: Sequence[Tabulator]) -> tuple[Floats, bool]:
        tried[0] = tables
        return figure.solve(tables)

    try:
        values, _ = solver.solve(replace(figure, solve=solve), Lives.of_policy(solver.setup.problem), dates, others)
    except InputError as error:
        return fault_of(error)
    return values, tried[0]


def follow_all(table: Tabulator, powers: Sequence[int], census: Census) -> tuple[Followed, frozenset[str]]:
    """Lives stay where the way on cannot be valued, and nothing more is paid. Also gives the states where they do."""
    layout = table.problem.layout
    followed = follow(table, powers, census.records(table, layout))
    if not (np.isnan(followed.found.recorded).any() or np.isnan(followed.found.paid).any()):
        return followed, frozenset()
    states = frozenset(layout.model.contract.states[layout.columns[column].group] for column in table.gaps)
    filled = Tabulator(table.problem, table.mesh, only=-1)
    return follow(filled, powers, census.records(filled, layout)), states


def weighed_terms(followed: Followed, own: Model, other: Model, reserves: Floats) -> Floats:
    """By entry of a census, power and term of `other`: the lives of `own`, times their factors and those `reserves`."""
    lives = followed.found.recorded[:, followed.of_product[:, np.searchsorted(own.product, other.product)]]
    return np.asarray(np.where(np.abs(lives) <= _NO_CHANCE, 0.0, lives * reserves[:, None, 1:]).sum(axis=3))


class _Moments:
    """The mean of each term, and then the covariances of the present values `terms @ mix`.

    `sizes` are the usual factors of the terms.
    """

    def __init__(self, mix: Floats | None, sizes: Floats) -> None:
        self._terms, self._sizes = sizes.size, sizes
        self._mix = np.zeros((sizes.size, 0)) if mix is None else mix
        self._pairs = np.triu_indices(self._mix.shape[1])
        self._own = self._terms + self._pairs[0].size
        variables = self._terms + self._mix.shape[1]
        unit = np.eye(variables, dtype=np.int64)[self._terms :]
        self._tops = [tuple(top) for top in (unit[self._pairs[0]] + unit[self._pairs[1]]).tolist()]
        self._indices = indices_below(*self._tops) if self._tops else singles(variables)

    def figure(self) -> Figure:
        degree = np.where(np.arange(self._own) < self._terms, 1, 2)
        return Figure("the reserve", self._solve, self._yardstick, degree, lambda values: values[: self._terms])

    def named(self, values: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The figures and their sizes."""
        sizes = self._yardstick(values)
        return (
            {"units": values[: self._terms], "variance": self._matrix(values)},
            {"units": sizes[: self._terms], "variance": _HIGHER * self._matrix(sizes)},
        )

    def _solve(self, tables: Sequence[Tabulator]) -> tuple[Floats, bool]:
        table, layout = tables[0], tables[0].problem.layout
        parts = parts_under(layout.scaled, np.hstack([layout.by_product, layout.by_product @ self._mix]))
        joint, initial = joint_series(parts, self._indices), table.problem.initial
        life = Records(table.mesh.life_panel, PIVOT, table.mesh.life_rows(layout))
        found = run_backward(table, life, joint.indices, parts.weight, parts.scaled)
        series = joint.merged(found.recorded[0][:, initial > 0] @ initial[initial > 0])
        units, (first, second) = series[1 : 1 + self._terms], self._pairs
        means, products = units @ self._mix, series[[self._indices.slot(top) for top in self._tops]]
        covariances = np.where(first == second, 2, 1) * products - means[first] * means[second]
        return np.append(units, covariances), found.is_settled

    def _yardstick(self, values: Floats) -> Floats:
        units, (first, second) = np.abs(values[: self._terms]), self._pairs
        whole = np.divide(units @ self._sizes, self._sizes, out=np.full(units.size, np.inf), where=self._sizes > 0)
        sizes = np.maximum(units, _NEAR_ZERO * whole)
        gross = np.where(self._mix == 0, 0.0, np.abs(self._mix) * np.where(np.isinf(sizes), 0.0, sizes)[:, None])
        spread = np.maximum(np.sqrt(np.abs(np.diagonal(self._matrix(values)))), _LEAST_SPREAD * gross.sum(axis=0))
        return np.append(sizes, spread[first] * spread[second])

    def _matrix(self, values: Floats) -> Floats:
        matrix = np.zeros((self._mix.shape[1],) * 2)
        matrix[self._pairs] = matrix.T[self._pairs] = values[self._terms :]
        return matrix


def _padded(values: Floats, count: int) -> Floats:
    """Exactly so many entries on the first axis."""
    padded = np.zeros((count, *values.shape[1:]))
    padded[: len(values)] = values[:count]
    return padded


def _power_sums(place: Ints, places: int, x: Floats, powers: int, amounts: Floats) -> Floats:
    """By place, power and term."""
    sums = np.zeros((places, powers, amounts.shape[1]))
    np.add.at(sums, place, np.vander(x, powers, increasing=True)[:, :, None] * amounts[:, None])
    return sums


def _covariances(times: Floats, amounts: Floats, chain: Dynamics) -> Floats:
    """Of the values of the columns of `amounts`, from the variances of their sums."""
    sizes = np.abs(amounts).sum(axis=0)
    units = amounts / np.where(sizes > 0, sizes, 1.0)
    found = np.diag([variance_of_payments(times, unit, chain) for unit in units.T])
    for a, b in itertools.combinations(range(sizes.size), 2):
        both = variance_of_payments(times, units[:, a] + units[:, b], chain)
        found[a, b] = found[b, a] = (both - found[a, a] - found[b, b]) / 2
    return np.asarray(found * np.outer(sizes, sizes))
