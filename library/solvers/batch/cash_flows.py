"""A book's expected cash flow, in a form that adds up over policies whose dates and jumps all differ.

Within each *panel*, a year or a part of the first year, it keeps the totals by product and the moments of the
continuous flow. Payments on dates keep theirs within much smaller *cells*, at least under a chain.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from ...interest.chains.chain import Dynamics
from ...numerics.arrays import Floats, Ints

DEGREE = 5
CELLS_A_YEAR = 32
CELL_MOMENTS = 4

_FIRST_YEAR = np.array([0.0, 0.125, 0.25, 0.5])
_FIT_SHARE = 0.1  # of the tolerance
_EXTRA = _FIRST_YEAR.size - 1


def panel_edges(horizon: float) -> Floats:
    """The edges of the panels, up to the first whole year after the horizon."""
    return np.concatenate([_FIRST_YEAR, np.arange(1.0, math.floor(horizon) + 2)])


def period_edges(horizon: float, *, monthly: bool) -> Floats:
    """The times at which the sweep writes down its tallies: the edges of the panels, and of the months if need be."""
    edges = panel_edges(horizon)
    return np.union1d(edges, np.arange(12 * edges[-1]) / 12) if monthly else edges


def panel_of(t: Floats) -> Ints:
    return t.astype(np.int64) + np.searchsorted(_FIRST_YEAR[1:], t, side="right")


def panel_coordinate(panel: Ints) -> tuple[Floats, Floats]:
    """The scale and the offset that take the times in each panel to -1..1."""
    edges = panel_edges(float(panel.max()))
    scale = 2 / np.diff(edges)
    return scale.take(panel), (-1 - scale * edges[:-1]).take(panel)


@dataclass(frozen=True)
class Flows:
    """The moments are those of the discounted flow. If `random`, they lack the random part of the discount."""

    tallies: Floats  # panel; then the plain flow of each product, the discounted flow of each, and the moments
    atoms: Floats  # cell, power
    random: bool

    @classmethod
    def empty(cls, horizon: float, products: int, random: bool) -> Flows:
        edges = panel_edges(horizon)
        tallies = np.zeros((edges.size - 1, 2 * products + DEGREE + 1))
        return cls(tallies, np.zeros((round(edges[-1]) * CELLS_A_YEAR, CELL_MOMENTS)), random)

    @classmethod
    def total(cls, parts: Sequence[Flows]) -> Flows:
        longest = max(parts, key=lambda part: len(part.tallies))
        tallies, atoms = np.zeros_like(longest.tallies), np.zeros_like(longest.atoms)
        for part in parts:
            tallies[: len(part.tallies)] += part.tallies
            atoms[: len(part.atoms)] += part.atoms
        return cls(tallies, atoms, longest.random)

    def by_year(self, *, discounted: bool) -> Floats:
        """The axes are year, product."""
        flows = np.hsplit(self.tallies[:, : -DEGREE - 1], 2)[discounted]
        return np.vstack([flows[: _EXTRA + 1].sum(axis=0), flows[_EXTRA + 1 :]])

    def present_values(self, chain: Dynamics | None) -> tuple[Floats, Floats]:
        """The times of `on_nodes`, and the expected present value of what is paid at each."""
        times, amounts = self.on_nodes()
        if self.random and chain is not None:
            amounts = amounts * chain.price(times) / chain.shift_factor(times)
        return times, amounts

    def change_by(self, ratio: Callable[[Floats], Floats], chain: Dynamics | None, tolerance: float) -> float | None:
        """The change in the present value if each discount factor is multiplied by `ratio(t)`.

        It is None unless the ratio is, within each panel, a polynomial of the degree that the moments resolve.
        """
        times, amounts = self.present_values(chain)
        ratios, panels = ratio(times), panel_of(times)
        for own in np.split(np.arange(times.size), np.flatnonzero(np.diff(panels)) + 1):
            x = np.interp(times[own], times[own[[0, -1]]], [-1.0, 1.0])
            fitted = legendre.legval(x, legendre.legfit(x, ratios[own], DEGREE))
            if not np.abs(fitted - ratios[own]).max() <= _FIT_SHARE * tolerance * ratios[own].min():
                return None
        return float(amounts @ (ratios - 1))

    def on_nodes(self) -> tuple[Floats, Floats]:
        """Times and amounts with the same moments: Gauss's nodes in each cell."""
        nodes, weights = legendre.leggauss(CELL_MOMENTS)
        times = (np.arange(len(self.atoms))[:, None] + (nodes + 1) / 2) / CELLS_A_YEAR
        amounts = self.atoms @ np.linalg.inv(np.vander(nodes, increasing=True))
        # The polynomial density that has a panel's moments.
        powers = np.arange(DEGREE + 1)
        sums = powers[:, None] + powers
        density = self.tallies[:, -DEGREE - 1 :] @ np.linalg.inv(np.where(sums % 2, 0.0, 2 / (sums + 1)))
        panel = panel_of(times)
        scale, offset = panel_coordinate(panel)
        x = scale * times + offset
        amounts += (density[panel] * x[..., None] ** powers).sum(axis=-1) * scale * weights / (2 * CELLS_A_YEAR)
        return times.ravel(), amounts.ravel()
