"""What the lives of one mesh are paid, where they get to, and which reserves they then hold, by term."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ...interest.chains.chain import Dynamics
from ...numerics.arrays import Floats, Ints
from ...numerics.tolerances import NO_CHANCE, SAME_TIME
from ...solvers.batch.cash_flows import CELL_MOMENTS, CELLS_A_YEAR, DEGREE, panel_coordinate, panel_edges, panel_of
from ...solvers.semi_markov.passes import run_means
from ...solvers.semi_markov.run_off import Census, Followed, follow, paid_by_year, paid_in_time
from ...solvers.semi_markov.tabulate import Tabulator
from ..interest_risk import variance_of_payments
from .models import Model


def held_name(number: int) -> str:
    """That of the reserves of the valuation, which is number 0, or of a basis. Their axes are year, power, term."""
    return f"held {number}"


class PolicyRunOff:
    """The forward pass of a policy whose level has settled.

    Args:
        table: That of the valuation.
        accounts: The models whose reserves are wanted, the valuation's first, with their tables. A basis that is
            left out has no table, and may have no model.
        ends: Those of the periods.
        chain: If given, the moments of the cash flow lack the random part of its discount, as `Flows` describes.
        mix: Under that chain, the present values `terms @ mix` are those whose covariances are given.
    """

    def __init__(
        self,
        table: Tabulator,
        accounts: Sequence[tuple[Model | None, Tabulator | None]],
        ends: Floats,
        chain: Dynamics | None,
        mix: Floats,
    ) -> None:
        self._table, self._ends, self._chain, self._mix = table, ends, chain, mix
        self._years, layout, horizon = round(ends[-1]), table.problem.layout, table.problem.horizon
        self._times = np.append(np.arange(math.floor(horizon + SAME_TIME) + 1.0).clip(max=horizon), horizon)
        self._census = census = Census.of(table.mesh, layout, self._times)
        self._models = [model for model, _ in accounts]
        self._reserves = [run_means(own, census.records(own, layout)).recorded if own else None for _, own in accounts]
        self.unfollowed: frozenset[str] = frozenset()

    def __call__(self, lives: Floats) -> dict[str, Floats]:
        """For so many of each of the mesh's lives."""
        table, census, layout = self._table, self._census, self._table.problem.layout
        followed, self.unfollowed = follow_all(table, [0, 1], census, lives)
        states = range(len(layout.model.base))
        chances = census.summed(followed.found.recorded[:, 0].sum(axis=1), states, self._times.size)
        figures = {
            "paid": paid_by_year(table.mesh, followed, np.minimum(self._ends, table.problem.horizon)),
            "lives": self._by_year(chances @ np.eye(layout.groups)[layout.model.base]),
            "at_horizon": chances[-1] * layout.tables.pays,
        }
        for number, (model, reserves) in enumerate(zip(self._models, self._reserves, strict=True)):
            held = np.full((self._years + 1, 2, len(model.terms) if model else 1), np.nan)
            if model and reserves is not None and (own := self._models[0]):
                entries = weighed_terms(followed, own, model, reserves)
                held = self._by_year(census.summed(entries, [0 for _ in states], self._times.size)[:, 0])
            figures[held_name(number)] = held
        return figures | self._in_time(followed)

    def _by_year(self, values: Floats) -> Floats:
        """From the times of the census, whose last is the horizon, to the end of every year."""
        padded = np.zeros((self._years + 1, *values.shape[1:]))
        padded[: len(values) - 1] = values[:-1]
        return padded

    def _in_time(self, followed: Followed) -> dict[str, Floats]:
        """The moments that `Flows` keeps, by term; and the covariances that come from the chain."""
        mesh, cells, panels = self._table.mesh, self._years * CELLS_A_YEAR, panel_edges(self._years - 1.0).size - 1
        times, paid = paid_in_time(mesh, followed)
        amounts = paid[:, 1] if self._chain is None else paid[:, 0] * self._chain.shift_factor(times)[:, None]
        between, dated = slice(None, -mesh.panels), slice(-mesh.panels, None)
        panel = np.minimum(panel_of(times[between]), panels - 1)
        cell = np.minimum(times[dated] * CELLS_A_YEAR, cells - 1).astype(np.int64)
        scale, offset = panel_coordinate(panel)
        in_panel, in_cell = scale * times[between] + offset, 2 * (times[dated] * CELLS_A_YEAR - cell) - 1
        found = {
            "moments": _power_sums(panel, panels, in_panel, DEGREE + 1, amounts[between]),
            "atoms": _power_sums(cell, cells, in_cell, CELL_MOMENTS, amounts[dated]),
        }
        if self._chain is not None:
            order = np.argsort(times, kind="stable")
            found["interest"] = _covariances(times[order], amounts[order] @ self._mix, self._chain)
        return found


def follow_all(
    table: Tabulator, powers: Sequence[int], census: Census, lives: Floats | None = None
) -> tuple[Followed, frozenset[str]]:
    """Lives stay where the way on cannot be valued, and nothing more is paid. Also gives the states where they do."""
    layout = table.problem.layout
    followed = follow(table, powers, census.records(table, layout), lives)
    if not (np.isnan(followed.found.recorded).any() or np.isnan(followed.found.paid).any()):
        return followed, frozenset()
    states = frozenset(layout.model.contract.states[layout.columns[column].group] for column in table.gaps)
    filled = Tabulator(table.problem, table.mesh, only=-1)
    return follow(filled, powers, census.records(filled, layout), lives), states


def weighed_terms(followed: Followed, own: Model, other: Model, reserves: Floats) -> Floats:
    """By entry of a census, power and term of `other`: the lives of `own`, times their factors and those `reserves`."""
    lives = followed.found.recorded[:, followed.of_product[:, np.searchsorted(own.product, other.product)]]
    return np.asarray(np.where(np.abs(lives) <= NO_CHANCE, 0.0, lives * reserves[:, None, 1:]).sum(axis=3))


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
