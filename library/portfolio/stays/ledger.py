"""Adds up the sheets of a book's policies: its cash flows, lives and reserves through time, by cell."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...numerics.arrays import Bools, Floats
from ...solvers.batch.cash_flows import DEGREE, Flows, panel_of
from ...solvers.batch.ledger import RunOff
from ...solvers.batch.setting import Wanted
from ..groups import Cells
from ..projection import MONTHS
from .models import Model
from .run_off import held_name
from .sharing import Piece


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
        lives, cells = piece.weights * self._count[piece.rows, None], self._cells[:, piece.rows]
        amounts = [lives[:, :, None] * each[:, piece.rows].T[:, None] for each in self._factors]  # row, sheet, term
        weights = {"lives": lives[:, :, None], "paid": amounts[0], "moments": amounts[0], "atoms": amounts[0]}
        weights |= {held_name(number): own for number, own in enumerate(amounts) if self._wanted.reserves}
        whole = _of_crowd(piece, weights) if piece.crowd else _summed(piece, weights, slice(None))
        self._flows.tallies[: len(whole["moments"]), -DEGREE - 1 :] += whole.pop("moments").sum(axis=-1)
        self._flows.atoms[: len(whole["atoms"])] += whole.pop("atoms").sum(axis=-1)
        weights = {name: weights[name] for name in whole}
        for own in cells:
            distinct = np.unique(own).tolist()
            for cell in distinct:  # the rows of a crowd are all in the same cells
                self._add_to(cell, whole if len(distinct) == 1 else _summed(piece, weights, own == cell))

    def _add_to(self, cell: int, sums: Mapping[str, Floats]) -> None:
        years = len(sums["lives"])
        self._paid[cell, :, : sums["paid"].shape[1]] += sums["paid"] @ self._to_product
        self._lives[cell, :years] += sums["lives"]
        for number in range(len(self._factors) * self._wanted.reserves):
            self._held[cell, :years, :, number] += sums[held_name(number)].sum(axis=-1)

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


def _summed(piece: Piece, weights: Mapping[str, Floats], rows: Bools | slice) -> dict[str, Floats]:
    """Each figure, summed over these rows and the sheets. The `weights` are by row, sheet and term."""
    sums = {}
    for name, own in weights.items():
        values = np.moveaxis(piece.stacked(name), 0, -2)
        # A basis's factor may lack a value where its term is never paid.
        sums[name] = np.where(values == 0, 0.0, values * own[rows].sum(axis=0)).sum(axis=-2)
    return sums


def _of_crowd(piece: Piece, weights: Mapping[str, Floats]) -> dict[str, Floats]:
    """As `_summed`. The equations are linear, so one forward pass gives the sum for one set of weights."""
    sums = {name: np.zeros(piece.sheets[0].figures[name].shape) for name in weights}
    for number, sheet in enumerate(piece.sheets):
        assert sheet.summed is not None
        passes: dict[bytes, dict[str, Floats]] = {}
        for name, own in weights.items():
            for term, of_rows in enumerate(own[:, number].T):
                lives, place = np.zeros(piece.crowd), slice(None) if own.shape[2] == 1 else term
                lives[piece.lives] = np.nan_to_num(of_rows)
                if (key := lives.tobytes()) not in passes:
                    passes[key] = sheet.summed(lives)
                is_lacking = np.isnan(of_rows).any() and sheet.figures[name][..., place].any()
                sums[name][..., place] += np.nan if is_lacking else passes[key][name][..., place]
    return sums
