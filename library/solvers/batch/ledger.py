"""Adds up what the sweep writes down for each lane: a book's cash flows, lives and reserves through time.

The sums are kept for *cells*. Cell 0 is the whole book, and the others are groups of its rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ...numerics.arrays import Floats, Ints
from .accounts import Account, accounts_of
from .backward import is_discounted
from .cash_flows import DEGREE, Flows, panel_of, period_edges
from .submodel import Submodel
from .sums import add_up
from .sweep import Swept
from .unknowns import Unknowns


@dataclass(frozen=True)
class RunOff:
    """The first axis is the cell. A period is a year or a month; a year's end counts from time 0.

    A row counts among the lives up to its horizon, that included.
    """

    plain: Floats  # cell, period, product
    discounted: Floats
    reserves: Floats  # cell, year's end
    lives: Floats  # cell, year's end, state
    # Cell, year's end, basis of the contract: the reserve on it, weighted with the valuation's chances and factors.
    # It is nan for a basis that no value depends on, if that cannot be solved for some row.
    bases: Floats
    # The same axes: today's value of that reserve less the valuation's. It is 0 unless lives and interest are coupled.
    margins: Floats

    @classmethod
    def total(cls, parts: Sequence[RunOff]) -> RunOff:
        return cls(*(_padded_sum([getattr(part, field.name) for part in parts]) for field in fields(cls)))


@dataclass(frozen=True)
class Members:
    """The rows that some lanes stand for. The last axis is the row."""

    lane: Ints
    count: Floats
    factors: Floats  # term
    cells: Ints  # grouping
    cell_count: int


class Ledger:
    """For the lanes of one submodel, whose longest horizon is given."""

    def __init__(self, model: Submodel, members: Members, horizon: float) -> None:
        self._model, self._members, self._horizon = model, members, horizon
        self._edges = period_edges(horizon, monthly=model.wanted.monthly)
        parts = Unknowns(model)
        self._entries = slice(parts.recorded, parts.kept)
        self._sums = np.zeros((members.cell_count, self._edges.size, parts.kept - parts.recorded))
        self._reserves = np.zeros((members.cell_count, self._edges.size, 1 + len(model.process.contract.bases)))
        self._priced = np.zeros_like(self._reserves)
        self._atoms = Flows.empty(horizon, 0, model.random).atoms
        self._by_panel = np.zeros((self._edges.size, DEGREE + 1))

    def add(self, swept: Swept) -> None:
        members, size = self._members, swept.index.size
        place = np.full(members.lane.max() + 1, -1)
        place[swept.index] = np.arange(size)
        rows = np.flatnonzero(place[members.lane] >= 0)
        lanes, counts = place[members.lane[rows]], members.count[rows]
        by_lane = self._weights(swept.lanes.book[:, :size], np.bincount(lanes, counts, size).astype(float))
        whole = np.einsum("lke,le->ke", swept.record[:size], by_lane)
        self._sums[0, : len(whole)] += whole
        for cells in members.cells[:, rows]:
            if (cells == cells[0]).all():
                self._sums[cells[0], : len(whole)] += whole
            else:
                add_up(swept.record, lanes, cells, self._weights(members.factors[:, rows] * counts, counts), self._sums)
        if self._model.looks_back and self._model.wanted.reserves:
            self._add_reserves(swept, rows, lanes)
        self._atoms[: len(swept.atoms)] += swept.atoms
        self._by_panel[: len(swept.by_panel)] += swept.by_panel

    def _add_reserves(self, swept: Swept, rows: Ints, lanes: Ints) -> None:
        from .machine.tallies import add_rows

        model, members = self._model, self._members
        found = [(expected_reserves(model, swept), self._reserves)]
        if model.coupled and model.projected:
            found.append((expected_reserves(model, swept, priced=True), self._priced))
        for expected, sums in found:
            weights = np.repeat(members.count[rows, None], expected.shape[2], axis=1)
            for cells in (np.zeros_like(rows), *members.cells[:, rows]):
                add_rows(expected, lanes, np.ascontiguousarray(cells), weights, sums)

    def flows(self) -> Flows:
        """Those of the whole book."""
        parts, model = self._parts(), self._model
        flows = Flows.empty(self._horizon, len(model.process.products), model.random)
        moments = parts.moments[:, 0].T if parts.moments.size else 0.0
        # A period's tallies are written down at its end.
        moments = moments + np.roll(self._by_panel, 1, axis=0)
        tallies = np.hstack([self._by_product(parts.plain)[0], self._by_product(parts.discounted)[0], moments])
        np.add.at(flows.tallies, panel_of(self._middles()), tallies)
        return Flows(flows.tallies, self._atoms, model.random)

    def run_off(self) -> RunOff:
        parts, model, year_ends = self._parts(), self._model, self._edges % 1 == 0
        periods = (self._middles() * (12 if model.wanted.monthly else 1)).astype(np.int64)
        firsts = np.flatnonzero(np.diff(periods, prepend=-1))
        flows = [np.add.reduceat(self._by_product(flow), firsts, axis=1) for flow in (parts.plain, parts.discounted)]
        lives = np.zeros((*self._sums.shape[:2], len(model.process.contract.states)))
        for state, chance in zip([*model.states, *model.idle], [*parts.lives.sum(axis=1), *parts.idle], strict=True):
            lives[..., model.process.base[state]] += chance
        reserves = self._reserves[..., 0] if model.solves_own_reserves else self._still_to_come(parts)
        is_solved = np.array([name in model.projected for name in model.process.contract.bases], dtype=bool)
        bases = np.where(is_solved, self._reserves[..., 1:], np.nan)
        margins = self._priced[..., 1:] - self._priced[..., :1]
        return RunOff(*flows, *(values[:, year_ends] for values in (reserves, lives, bases, margins)))

    def _still_to_come(self, parts: Unknowns) -> Floats:
        """Under one discount factor for all, the expected reserve is the value of the later expected payments."""
        model, by_period = self._model, parts.discounted.sum(axis=0)
        if not (model.wanted.reserves and model.states):
            return np.zeros(by_period.shape)
        later = parts.on_edge.sum(axis=0)
        later[:, :-1] += np.cumsum(by_period[:, :0:-1], axis=1)[:, ::-1]
        if model.scope.chain is not None:
            discount = model.scope.chain.price(self._edges)
        else:
            discount = np.exp(-model.scope.at(0.0)(model.forces[0].formula) * self._edges)
        return np.divide(later, discount, out=np.zeros(later.shape), where=discount > 0)

    def _weights(self, amounts: Floats, counts: Floats) -> Floats:
        """What multiplies each entry of a record. The moments are the book's already, and serve only cell 0."""
        weights = Unknowns.of_lanes(self._model, counts.size)
        weights.plain[:] = weights.discounted[:] = amounts
        weights.on_edge[:] = amounts[: len(weights.on_edge)]
        weights.moments[:] = 1.0
        weights.lives[:] = weights.idle[:] = counts
        return np.asarray(weights.flat[self._entries].T)

    def _parts(self) -> Unknowns:
        """The sums, with the axes cell and edge after each part's own."""
        return recorded_parts(self._model, self._sums)

    def _middles(self) -> Floats:
        """Of the period that ends at each edge. What is paid at time 0 belongs to the first."""
        middles = (self._edges[:-1] + self._edges[1:]) / 2
        return np.concatenate([middles[:1], middles])

    def _by_product(self, by_term: Floats) -> Floats:
        """The axes become cell, edge, product."""
        flows = np.zeros((*by_term.shape[1:], len(self._model.process.products)))
        for term, flow in zip(self._model.terms, by_term, strict=True):
            flows[..., term.product] += flow
        return flows


def recorded_parts(model: Submodel, record: Floats) -> Unknowns:
    """A record of the forward pass by its parts, with its two first axes after each part's own."""
    parts = Unknowns(model)
    flat = np.zeros((parts.flat.size, *record.shape[:2]))
    flat[parts.recorded : parts.kept] = np.moveaxis(record, 2, 0)
    return Unknowns(model, flat)


def expected_reserves(model: Submodel, swept: Swept, *, priced: bool = False) -> Floats:
    """For one life of each lane: over states and phases, the weighted chance times the reserve.

    The axes are lane, edge, and then the valuation and each of the contract's bases. If `priced`, each chance
    carries its discount factor.
    """
    names, accounts = [None, *model.process.contract.bases], accounts_of(model).by_basis
    found = np.zeros((*swept.record.shape[:2], len(names)))
    for name in (None, *model.projected):
        if name in accounts:
            found[..., names.index(name)] = _expected_reserve(model, accounts[name], swept, priced=priced)
    return found


def _expected_reserve(model: Submodel, account: Account, swept: Swept, *, priced: bool) -> Floats:
    other, places = account.model, Unknowns(model, np.arange(Unknowns(model).flat.size))
    record = np.moveaxis(swept.reserves, 2, 0)
    reserves, doubts = account.reserves(record), account.doubts(record)  # ..., state, phase, lane, edge
    by_phase = _phase_weights(model, other, swept.edges)
    by_class = places.priced if priced else places.weighted
    total = np.zeros(swept.record.shape[:2])
    for j, state in enumerate(model.states):
        if (own := other.number(other.process.counterpart(model.process, state))) is None:
            continue
        for part, values in zip(account.parts, reserves[:, own], strict=True):
            row = model.classes.singles.index(model.classes.of_product(part.product))
            entries = (by_class[row] if by_class.size else places.lives)[j] - places.recorded
            chances = np.moveaxis(swept.record[..., entries], 2, 0) * by_phase
            values = np.where(doubts[own] != 0, np.nan, values) if doubts.size else values
            total += np.where(chances != 0, chances * values, 0.0).sum(axis=0)
    return total


def _phase_weights(model: Submodel, other: Submodel, times: Floats) -> Floats:
    """What turns the chances of the `model` into weights of the unknowns of the `other`: by phase, lane, time."""
    chain = model.scope.chain
    if chain is None or model.coupled or (other.reserve_phases == 1 and not is_discounted(other)):
        return np.ones((1, 1, 1))
    chances = _phase_chances(model, times).T
    shift = chain.shift_factor(times) if is_discounted(other) else np.ones(times.size)
    return np.divide(chances, shift, out=np.zeros(chances.shape), where=shift > 0)[:, None]


def _phase_chances(model: Submodel, times: Floats) -> Floats:
    from scipy.linalg import expm

    chain = model.scope.chain
    assert chain is not None
    spans, span_of = np.unique(np.diff(chain.clock(times)), return_inverse=True)
    steps, chances = expm(spans[:, None, None] * chain.intensities), [chain.initial]
    for span in span_of:
        chances.append(chances[-1] @ steps[span])
    return np.array(chances)


def _padded_sum(arrays: Sequence[Floats]) -> Floats:
    total = np.zeros(max((array.shape for array in arrays), key=lambda shape: shape[1]))
    for array in arrays:
        total[:, : array.shape[1]] += array
    return total
