"""Adds up the sheets of a book's policies: its cash flows, lives and reserves through time, by cell."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Floats
from ...solvers.batch.cash_flows import DEGREE, Flows, panel_of
from ...solvers.batch.ledger import RunOff
from ...solvers.batch.setting import Wanted
from ..groups import Cells
from ..projection import MONTHS
from .models import Model
from .sharing import Piece
from .sheets import held_name


class Ledger:
    """`factors` has those of each row, by term, for the valuation's `model` and then for each basis of the contract."""

    def __init__(
        self, model: Model, factors: Sequence[Floats], count: Floats, cells: Cells, wanted: Wanted, horizon: float
    ) -> None:
        self._factors, self._count, self._wanted = factors, count, wanted
        self._cells = np.vstack([np.zeros(count.size, dtype=np.int64), cells.of_rows])
        contract, self._years = model.case.contract, math.floor(horizon) + 1
        self._to_product = np.eye(len(contract.products))[model.product]
        periods = self._years * (MONTHS if wanted.monthly else 1)
        self._paid = np.zeros((cells.count, 2, periods, len(contract.products)))
        self._lives = np.zeros((cells.count, self._years + 1, len(contract.states)))
        self._held = np.zeros((cells.count, self._years + 1, 2, 1 + len(contract.bases)))
        self._flows = Flows.empty(horizon, len(contract.products), random=False)

    def add(self, piece: Piece) -> None:
        lives = piece.weights * self._count[piece.rows, None]
        amounts = [lives[:, :, None] * each[:, piece.rows].T[:, None] for each in self._factors]  # row, sheet, term
        for name, sums in (("moments", self._flows.tallies[:, -DEGREE - 1 :]), ("atoms", self._flows.atoms)):
            values = np.einsum("sk,sapk->ap", amounts[0].sum(axis=0), piece.stacked(name))
            sums[: len(values)] += values
        paid, chances = piece.stacked("paid"), piece.stacked("lives")
        held = [piece.stacked(held_name(number)) for number in range(len(amounts) * self._wanted.reserves)]
        years = chances.shape[1]
        for cells in self._cells[:, piece.rows]:
            for cell in np.unique(cells).tolist():
                own = [each[cells == cell].sum(axis=0) for each in amounts]
                self._paid[cell, :, : paid.shape[2]] += np.einsum("sk,sapk->apk", own[0], paid) @ self._to_product
                self._lives[cell, :years] += np.tensordot(lives[cells == cell].sum(axis=0), chances, 1)
                for number, reserves in enumerate(held):
                    # A factor may lack a value where its term is never paid.
                    terms = np.where(reserves == 0, 0.0, own[number][:, None, None] * reserves)
                    self._held[cell, :years, :, number] += terms.sum(axis=(0, 3))

    def flows(self, *, random: bool) -> Flows:
        """Only whole years are read from its totals, so the first year's are all in its first panel."""
        by_year = self._paid[0].reshape(2, self._years, -1, self._paid.shape[3]).sum(axis=2)
        self._flows.tallies[panel_of(np.arange(float(self._years))), : -DEGREE - 1] = np.hstack(list(by_year))
        return Flows(self._flows.tallies, self._flows.atoms, random)

    def run_off(self) -> RunOff:
        plain, priced = self._held[:, :, 0], self._held[:, :, 1]
        bases = plain[..., 1:] if self._wanted.reserves else np.full(plain[..., 1:].shape, np.nan)
        margins = priced[..., 1:] - priced[..., :1]
        return RunOff(self._paid[:, 0], self._paid[:, 1], plain[..., 0], self._lives, bases, margins)
