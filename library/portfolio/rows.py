"""Values many rows of a book at once: sorts them into kinds, and lets alike rows share a lane."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..contracts.case import Case
from ..errors import InputError
from ..formulas.evaluate import Scope
from ..model.features import Feature, features_of
from ..model.horizon import cut_horizon
from ..model.jump_process import JumpProcess
from ..numerics.arrays import Bools, Floats, Ints
from ..rules.faults import Fault, FaultKind
from ..rules.horizons import horizon_faults
from ..solvers.batch.cash_flows import Flows
from ..solvers.batch.factors import Switches, split_payments
from ..solvers.batch.submodel import Setting, Submodel, Wanted
from ..solvers.batch.sweep import FORWARD_EQUATIONS, Lanes, Sweeper

_SMALL_KIND = 64  # rarer kinds are solved together, since each kind has a cost of its own
_LONGEST_PERPETUITY = 20_000


@dataclass(frozen=True)
class Rows:
    """Policies as arrays. `columns` has `age`, `duration` and the names that formulas use."""

    columns: Mapping[str, Any]
    state: Ints
    count: Floats

    def __len__(self) -> int:
        return self.state.size

    def take(self, index: Any) -> Rows:
        return Rows(
            {name: column[index] for name, column in self.columns.items()}, self.state[index], self.count[index]
        )

    def with_column(self, name: str, values: Floats) -> Rows:
        return replace(self, columns={**self.columns, name: values})

    def scope(self, case: Case) -> Scope:
        return case.scope({name: as_strings(column) for name, column in self.columns.items()})

    def single(self, case: Case, row: int) -> Case:
        """The case of one row on its own. A value that is missing is one that its kind of contract does not read."""
        values = {name: as_strings(column[row : row + 1]).item() for name, column in self.columns.items()}
        state = case.contract.states[self.state[row]]
        policy = replace(case.policy, age=values.pop("age"), duration=values.pop("duration"), state=state)
        return replace(case, policy=policy).with_parameters(
            {name: 0.0 if pd.isna(v) else v for name, v in values.items()}
        )


@dataclass(frozen=True)
class Figures:
    """For one life of each row. `units` has the present value of a unit of each term, and `factors` the row's units."""

    units: Floats
    factors: Floats
    variance: Floats
    interest_variance: Floats
    flows: Flows
    faults: dict[int, Fault]
    horizon: float
    steps: int
    at_horizon: Floats  # state, row: the chance of being in it then, if it leads to a payment and cash flows are wanted

    @property
    def reserve(self) -> Floats:
        """Nan for a row with a fault."""
        reserves: Floats = (self.units * self.factors).sum(axis=0)
        reserves[list(self.faults)] = np.nan
        return reserves

    @property
    def gross(self) -> Floats:
        """What the reserve would be if no term offset another."""
        return np.asarray(np.abs(self.units * self.factors).sum(axis=0))


def as_strings(values: Any) -> Any:
    """Categories as fixed-width strings, which formulas compare quickly; numbers as they are."""
    if not isinstance(values, pd.Categorical):
        return values
    words = [*values.categories, ""]
    # One long cell must not widen a million others.
    return np.array(words, dtype=str if max(map(len, words)) <= 32 else object)[values.codes]


def horizons(case: Case, scope: Scope, size: int) -> Floats:
    return np.broadcast_to(scope.at(0.0)(case.horizon_formula), size)


def switched_on(process: JumpProcess, scope: Scope, size: int) -> Bools:
    """Which edges, and then which legs, each row can use; the axes are those, and the row."""
    switches = Switches(scope)
    used = [switches.is_on(edge.intensity) for edge in process.edges]
    used += [switches.is_on(leg.mean) & (switches.can_be(leg.at, True) if leg.at else True) for leg in process.legs]
    return np.array([np.broadcast_to(flags, size) for flags in used])


def alike(columns: Sequence[Any], size: int) -> tuple[Ints, Ints]:
    """Number the distinct rows of these columns. Returns each row's number, and the first row that has each."""
    numbers, count = np.zeros(size, dtype=np.int64), 1
    for column in columns:
        if count < size and (column != column[0]).any():
            codes, values = pd.factorize(column, use_na_sentinel=False)
            numbers, distinct = pd.factorize(numbers * len(values) + codes)
            count = len(distinct)
    first = np.empty(count, dtype=np.int64)
    first[numbers[::-1]] = np.arange(size)[::-1]
    return numbers, first


class Valuer:
    """Values rows that have the given columns under one case, keeping the equations of each kind that it meets."""

    def __init__(self, case: Case, columns: Sequence[str], wanted: Wanted, tolerance: float) -> None:
        self.case, self.wanted, self.tolerance = case, wanted, tolerance
        self.process = JumpProcess(case)
        self.columns = frozenset(columns)
        self._scope = case.scope()
        self.terms = split_payments(self.process, self._scope, self.columns)
        reads_rate = Feature.RANDOM_RATE in features_of(case, endless=False)
        self._setting = Setting(self.process, self._scope, self.columns, self.terms, wanted, reads_rate)
        self._sweepers: dict[bytes, Sweeper] = {}

    @cached_property
    def shape_names(self) -> set[str]:
        """The names on which the value of a unit depends."""
        everything = np.ones(len(self.process.edges) + len(self.process.legs), dtype=bool)
        model = self._model(everything, np.arange(len(self.case.contract.states)))
        return model.names() | self.case.horizon_formula.names

    def factors(self, scope: Scope, size: int) -> Floats:
        at = scope.at(0.0)
        return np.array([np.broadcast_to(at(term.factor), size) for term in self.terms]).reshape(len(self.terms), size)

    def value(self, rows: Rows) -> Figures:
        size, scope = len(rows), rows.scope(self.case)
        stated = horizons(self.case, scope, size)
        FORWARD_EQUATIONS.require(features_of(self.case, endless=bool((stated == np.inf).any())))
        horizon, faults = self._horizons(rows, scope, stated)
        # A factor may lack a value where its term is never paid, as in a column that another kind of contract uses.
        factors = self.factors(scope, size)
        lacking = ~np.isfinite(factors)
        factors[lacking] = 0.0
        units, variances = np.zeros(factors.shape), np.zeros((2, size))
        flows, steps, at_horizon = [], 0, np.zeros((len(self.process.base), size))
        for sweeper, index in self._kinds(rows, scope):
            keys = [rows.columns[name][index] for name in sorted(sweeper.model.names())]
            keys += [horizon[index], rows.state[index], *(factors[:, index] if self.wanted.variance else ())]
            lane, first = alike(keys, index.size)
            first = index[first]
            book = np.array([np.bincount(lane, row) for row in factors[:, index] * rows.count[index]], dtype=float)
            book = book.reshape(len(self.terms), first.size)
            lanes = Lanes(scope.of_lanes(first), rows.state[first], horizon[first], factors[:, first], book)
            solution = sweeper.solve(lanes)
            units[:, index] = solution.units[:, lane]
            variances[:, index] = solution.variance[lane], solution.interest_variance[lane]
            for row in np.flatnonzero(np.isin(lane, list(solution.faults))).tolist() if solution.faults else ():
                faults.setdefault(int(index[row]), solution.faults[int(lane[row])])
            if self.wanted.cash_flows:
                at_horizon[np.array(sweeper.model.states, dtype=int)[:, None], index] = solution.at_horizon[:, lane]
            flows.append(solution.flows)
            steps += solution.steps
        for term, row in np.argwhere(lacking & (units != 0)).tolist():
            product = self.case.contract.products[self.terms[term].product]
            problem = f"`{self.terms[term].factor}` in '{product}' is not a number"
            faults.setdefault(row, Fault(FaultKind.OUT_OF_RANGE, problem))
        longest = np.inf if (stated == np.inf).any() else float(horizon.max())
        return Figures(
            units, factors, variances[0], variances[1], Flows.total(flows), faults, longest, steps, at_horizon
        )

    def _horizons(self, rows: Rows, scope: Scope, stated: Floats) -> tuple[Floats, dict[int, Fault]]:
        """Each row's horizon, with an infinite one cut where the rest no longer matters, and a faulty one as 0."""
        years = stated.copy()
        faults = horizon_faults(years)
        if (endless := np.flatnonzero(years == np.inf)).size:
            generator = np.zeros((1, 1)) if scope.chain is None else scope.chain.intensities
            names = sorted({name for formula in self.process.formulas() for name in formula.names} & self.shape_names)
            group, firsts = alike([rows.columns[name][endless] for name in names if name in rows.columns], endless.size)
            for number, first in enumerate(endless[firsts]):
                own = replace(scope.of_lanes(first), phase=np.arange(len(generator)))
                years[endless[group == number]] = cut = cut_horizon(self.process, own, generator)[0]
                if cut > _LONGEST_PERPETUITY:
                    problem = f"payments still matter after {_LONGEST_PERPETUITY:,} years"
                    raise InputError(problem, "Give a finite horizon.", place="policy.horizon")
        years[list(faults)] = 0.0
        return years.clip(0.0), faults

    def _kinds(self, rows: Rows, scope: Scope) -> Iterator[tuple[Sweeper, Ints]]:
        used = switched_on(self.process, scope, len(rows))
        kind, _ = alike(list(used), len(rows))
        kind = np.where(np.bincount(kind)[kind] < _SMALL_KIND, -1, kind)
        for number in np.unique(kind):
            index = np.flatnonzero(kind == number)
            own, starts = np.asarray(used[:, index].any(axis=1)), np.unique(rows.state[index])
            key = own.tobytes() + starts.tobytes()
            if key not in self._sweepers:
                self._sweepers[key] = Sweeper(self._model(own, starts), self.tolerance)
            yield self._sweepers[key], index

    def _model(self, used: Bools, starts: Ints) -> Submodel:
        edges, legs = (np.flatnonzero(part).tolist() for part in np.split(used, [len(self.process.edges)]))
        return Submodel(self._setting, starts.tolist(), edges, legs)
