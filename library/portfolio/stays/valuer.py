"""Values the rows of a book whose contract reads the time in state, and gives the same `Figures` as any other."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...contracts.case import Case
from ...errors import InputError
from ...formulas.evaluate import Scope
from ...formulas.tree import TIME_IN_STATE, ReserveOf
from ...model.features import Feature, features_of
from ...model.reserve_calls import is_read_by_phase
from ...numerics.arrays import Floats, Ints
from ...rules.faults import Fault, FaultKind
from ...rules.horizons import horizon_faults
from ...solvers.batch.cash_flows import Flows
from ...solvers.batch.ledger import RunOff
from ...solvers.batch.setting import Wanted
from ..bad_rows import sound_rows
from ..groups import Cells
from ..projection import MONTHS
from ..rows import Rows, horizons
from ..valuer import Figures, Valuer
from .families import Families
from .ledger import Ledger
from .models import Model, model_of
from .routes import for_plain_case, horizon_reads_stay, rows_that_read_stay, without_stay
from .sharing import Piece, Sharing
from .sheets import Sheets


class StayValuer:
    """Its terms are those of the solver by time in state, and then those of the solver of Markov books."""

    def __init__(self, case: Case, columns: Sequence[str], wanted: Wanted, tolerance: float) -> None:
        self.case, self.wanted, self.tolerance = case, wanted, tolerance
        self._model = model_of(case, set(columns))
        self.process = self._model.process
        self._bases = [_projected(case, name, columns) for name in case.contract.bases if wanted.reserves]
        self._markov: Valuer | None = None
        if plain := without_stay(case):
            with contextlib.suppress(InputError):  # what that solver refuses is solved by time in state
                self._markov = Valuer(plain, [*columns, *[TIME_IN_STATE] * horizon_reads_stay(case)], wanted, tolerance)
        self._product = [*self._model.product, *(term.product for term in (self._markov.terms if self._markov else ()))]
        chain, is_coupled = case.scope().chain, Feature.RANDOM_RATE in features_of(case, endless=False)
        self._chain = chain if wanted.variance and chain and chain.phases > 1 and not is_coupled else None

    @property
    def shape_names(self) -> set[str]:
        return (
            self._model.names | self.case.horizon_formula.names | (self._markov.shape_names if self._markov else set())
        )

    def by_product(self, figures: Figures) -> Floats:
        return np.asarray(np.eye(len(self.process.products))[self._product].T @ (figures.units * figures.factors))

    def factors(self, scope: Scope, size: int) -> Floats:
        own, plain = self._model.factors(scope, size), replace(scope, values={TIME_IN_STATE: 0.0, **scope.values})
        return np.vstack([own, self._markov.factors(plain, size)]) if self._markov else own

    def value(self, rows: Rows, cells: Cells | None = None) -> Figures:
        cells, found = cells or Cells.none(len(rows)), []
        is_timed = rows_that_read_stay(self.case, rows) | (self._markov is None)
        if (timed := np.flatnonzero(is_timed)).size:
            found.append((timed, 0, self._by_time_in_state(rows.take(timed), cells.take(timed))))
        if self._markov and (plain := np.flatnonzero(~is_timed)).size:
            figures = self._markov.value(for_plain_case(self.case, rows.take(plain)), cells.take(plain))
            found.append((plain, len(self._model.terms), figures))
        return _joined(found, len(self._product), len(rows))

    def _by_time_in_state(self, rows: Rows, cells: Cells) -> Figures:
        size, scope, wanted = len(rows), rows.scope(self.case), self.wanted
        stated = horizons(self.case, scope, size)
        features_of(self.case, endless=bool((stated == np.inf).any()))  # which refuses an infinite horizon by name
        faults = horizon_faults(stated)
        sound = sound_rows(faults, size)
        horizon, given = np.zeros(size), self._model.factors(scope, size)
        horizon[sound] = stated[sound].clip(0.0)
        factors = np.where(np.isfinite(given), given, 0.0)
        on_bases = [each.factors(rows.scope(each.case), size) if each else np.ones((1, size)) for each in self._bases]
        ledger = Ledger(self._model, [factors, *on_bases], rows.count, cells, wanted, float(horizon.max()))
        sheets = Sheets(self._model, wanted, self.tolerance, self._bases, factors, horizon, self._chain)
        models = [self._model, *filter(None, self._bases)]
        units, variances = np.zeros(factors.shape), np.zeros((2, size))
        at_horizon, unfollowed = np.zeros((len(self.process.base), size)), set[str]()
        error, is_rough = 0.0, np.zeros(size, dtype=bool)
        # Under a chain each row needs its own cash flow, for the part of its variance that comes from interest.
        apart = None if self._chain else list(cells.of_rows)
        families = Families(models, rows, horizon, MONTHS if wanted.monthly else 1, apart)
        for piece in Sharing(families, sheets, self.tolerance):
            index = piece.rows
            if piece.fault:
                faults.update({row: piece.fault for row in index.tolist() if row not in faults})
                continue
            units[:, index], error = piece.by_row("units").T, max(error, piece.error)
            is_rough[index] = any(sheet.misses_tolerance for sheet in piece.sheets)
            for variance, name in zip(variances, ("variance", "interest"), strict=True):
                variance[index] = _variances(piece, name, factors[:, index]) if wanted.variance else 0.0
            if wanted.cash_flows:
                ledger.add(piece)
                at_horizon[:, index] = piece.by_row("at_horizon").T
                unfollowed.update(*(sheet.unfollowed for sheet in piece.sheets))
        for term, row in np.argwhere(~np.isfinite(given) & (units != 0)).tolist():
            product, factor = self._model.terms[term]
            problem = f"`{factor}` in '{self.process.products[product]}' is not a number"
            faults.setdefault(row, Fault(FaultKind.OUT_OF_RANGE, problem))
        units[:, list(faults)] = np.nan
        return Figures(
            units=units,
            factors=factors,
            variance=variances[0],
            interest_variance=variances[1],
            flows=ledger.flows(random=self._chain is not None),
            run_off=ledger.run_off() if wanted.cash_flows else None,
            faults=faults,
            horizon=float(horizon.max()),
            steps=0,
            at_horizon=at_horizon,
            unfollowed=frozenset(unfollowed),
            error=error,
            rough=np.flatnonzero(is_rough),
        )


def _projected(case: Case, name: str, columns: Sequence[str]) -> Model | None:
    """The model of a basis; None if its reserve cannot be weighted with the valuation's chances."""
    try:
        is_read_by_phase(case, ReserveOf(name, case.contract.states[0]))
        basis = case.on_basis(name)
        return None if (basis.fixed | case.fixed) & case.horizon_formula.names else model_of(basis, set(columns))
    except InputError:
        return None


def _variances(piece: Piece, name: str, factors: Floats) -> Floats:
    """Each row's, from the covariances of the terms; a lone row was solved with its own factors."""
    if name not in piece.sheets[0].figures:
        return np.zeros(piece.rows.size)
    if piece.rows.size == 1 and not piece.crowd:
        return piece.by_row(name)[:, 0, 0]
    return np.asarray(np.einsum("rab,ar,br->r", piece.by_row(name), factors, factors))


def _joined(found: Sequence[tuple[Ints, int, Figures]], terms: int, size: int) -> Figures:
    """Each part has the places of its rows, and that of its first term."""
    units, factors, variances = np.zeros((terms, size)), np.zeros((terms, size)), np.zeros((2, size))
    at_horizon, parts = np.zeros((len(found[0][2].at_horizon), size)), [part for _, _, part in found]
    for index, first, part in found:
        own = slice(first, first + len(part.units))
        units[own, index], factors[own, index], at_horizon[:, index] = part.units, part.factors, part.at_horizon
        variances[:, index] = part.variance, part.interest_variance
    run_offs = [part.run_off for part in parts if part.run_off]
    return Figures(
        units=units,
        factors=factors,
        variance=variances[0],
        interest_variance=variances[1],
        flows=Flows.total([part.flows for part in parts]),
        run_off=RunOff.total(run_offs) if run_offs else None,
        faults={int(index[row]): fault for index, _, part in found for row, fault in part.faults.items()},
        horizon=max(part.horizon for part in parts),
        steps=sum(part.steps for part in parts),
        at_horizon=at_horizon,
        unfollowed=frozenset().union(*(part.unfollowed for part in parts)),
        error=parts[0].error,
        rough=np.concatenate([index[part.rough] for index, _, part in found]),
    )
