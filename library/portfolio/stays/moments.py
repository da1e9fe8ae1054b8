"""The figure on which a book's policies settle their level of accuracy: each life's means and covariances."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Floats
from ...numerics.indices import indices_below, singles
from ...rules.timing import PIVOT
from ...solvers.semi_markov.passes import Records, run_backward
from ...solvers.semi_markov.solver import Figure
from ...solvers.semi_markov.tabulate import Tabulator
from ...solvers.single.factor_groups import joint_series, parts_of

_NEAR_ZERO = 0.01  # of the policy's payments: a smaller term is judged against this
_LEAST_SPREAD = 0.003  # of the same, for a standard deviation
_HIGHER = 10  # variances may have this many times the error of means


def sizes_of_units(units: Floats, factors: Floats) -> Floats:
    """What the error of each term's unit is relative to. Terms are on the last axis, and have such `factors`."""
    whole = (np.abs(units) @ factors)[..., None] / np.where(factors > 0, factors, 1.0)
    return np.where(factors > 0, np.maximum(np.abs(units), _NEAR_ZERO * whole), np.inf)


class Moments:
    """By life: the mean of each term, and then the covariances of the present values `terms @ mix`.

    `factors` are the usual sizes of the terms.
    """

    def __init__(self, mix: Floats, factors: Floats) -> None:
        self._mix, self._factors, self._terms = mix, factors, factors.size
        self._pairs = first, second = np.triu_indices(mix.shape[1])
        unit = np.eye(sum(mix.shape), dtype=np.int64)[self._terms :]
        self._tops = [tuple(top) for top in (unit[first] + unit[second]).tolist()]
        self._indices = indices_below(*self._tops) if self._tops else singles(self._terms)

    def figure(self) -> Figure:
        degree = np.repeat([1, 2], [self._terms, len(self._tops)])
        return Figure("the reserve", self._solve, self._yardstick, degree, lambda values: values[:, : self._terms])

    def named(self, values: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The figures, and what their errors are relative to."""
        sizes = self._yardstick(values)
        return (
            {"units": values[:, : self._terms], "variance": self._matrix(values)},
            {"units": sizes[:, : self._terms], "variance": _HIGHER * self._matrix(sizes)},
        )

    def _solve(self, tables: Sequence[Tabulator]) -> tuple[Floats, bool]:
        table, layout = tables[0], tables[0].problem.layout
        parts = parts_of(layout.scaled, np.hstack([layout.by_product, layout.by_product @ self._mix]))
        joint, initial = joint_series(parts, self._indices), table.problem.initial
        lives = Records(table.mesh.life_panel, PIVOT, table.mesh.life_rows(layout))
        found = run_backward(table, lives, joint.indices, parts.weight, parts.scaled)
        series = joint.merged(found.recorded[..., initial > 0] @ initial[initial > 0])
        units, (first, second) = series[:, 1 : 1 + self._terms], self._pairs
        means, products = units @ self._mix, series[:, [self._indices.slot(top) for top in self._tops]]
        covariances = np.where(first == second, 2, 1) * products - means[:, first] * means[:, second]
        return np.hstack([units, covariances]), found.is_settled

    def _yardstick(self, values: Floats) -> Floats:
        sizes, (first, second) = sizes_of_units(values[:, : self._terms], self._factors), self._pairs
        gross = np.where(np.isinf(sizes), 0.0, sizes) @ np.abs(self._mix)
        spread = np.maximum(np.sqrt(np.abs(self._matrix(values).diagonal(axis1=1, axis2=2))), _LEAST_SPREAD * gross)
        spread = np.where(np.abs(self._mix).T @ self._factors > 0, spread, np.inf)  # no row has such a term
        return np.hstack([sizes, np.nan_to_num(spread[:, first] * spread[:, second], nan=np.inf)])

    def _matrix(self, values: Floats) -> Floats:
        (first, second), count = self._pairs, self._mix.shape[1]
        matrix = np.zeros((len(values), count, count))
        matrix[:, first, second] = matrix[:, second, first] = values[:, self._terms :]
        return matrix
