"""The reserves that rows which read the time in state are expected to hold at each year's end, under changed cases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...contracts.case import Case
from ...numerics.arrays import Floats, Ints
from ...numerics.tolerances import SAME_TIME
from ...rules.faults import Fault
from ...solvers.batch.year_ends import BatchYearEnds, PolicyColumns
from ...solvers.semi_markov.passes import run_means
from ...solvers.semi_markov.run_off import Census
from ...solvers.semi_markov.solver import Figure, StaySolver
from ...solvers.semi_markov.tabulate import Tabulator
from ...solvers.year_ends import Values, year_count
from ..changed_reserves import row_error
from ..rows import Rows, as_strings, horizons
from .families import Families, Policy
from .models import Model, model_of
from .moments import sizes_of_units
from .routes import for_plain_case, without_stay
from .run_off import follow_all, weighed_terms
from .sharing import Sharing, Sheet
from .sheets import settled


class StayRowsYearEnds:
    """The `YearEnds` of some `rows`, with these `numbers` in the file, under the base `case`."""

    def __init__(self, case: Case, rows: Rows, numbers: Ints, tolerance: float) -> None:
        self.case, self.rows, self.numbers, self.tolerance = case, rows, numbers, tolerance
        self.horizon = horizons(case, rows.scope(case), len(rows)).clip(0.0)
        self.restarts = not case.reads_own_reserve

    def held(self, case: Case, values: Values = None) -> Floats:
        return self._held([case], values)

    def held_after(self, first_year: Case, lasting: Case, values: Values = None) -> Floats:
        return self._held([lasting, first_year], values)

    def _held(self, cases: Sequence[Case], values: Values) -> Floats:
        rows = replace(self.rows, columns={**self.rows.columns, **(values or {})})
        base, *models = (model_of(case, self.rows.columns.keys()) for case in (self.case, *cases))
        if models[0].terms != models[-1].terms:  # the one restarts from the other, term for term
            models = [model_of(case, frozenset()) for case in cases]
        given = models[0].factors(rows.scope(cases[0]), len(rows))
        factors = np.where(np.isfinite(given), given, 0.0)
        held = np.zeros((year_count(float(self.horizon.max())), len(self.case.contract.states), len(rows)))

        def solve(policy: Policy) -> Sheet | Fault:
            return self._sheet(policy, base, models, np.abs(factors[:, policy.rows]).mean(axis=1))

        for piece in Sharing(Families([base, *models], rows, self.horizon, 1), solve, self.tolerance):
            if piece.fault:
                raise row_error(self.numbers[piece.rows[0]], piece.fault)
            units = piece.by_row("held")
            for row, term in np.argwhere(units.any(axis=(1, 2)) & ~np.isfinite(given[:, piece.rows].T)).tolist():
                raise row_error(self.numbers[piece.rows[row]], f"`{models[0].terms[term][1]}` is not a number")
            held[: units.shape[1], :, piece.rows] = np.einsum("rysk,kr->ysr", units, factors[:, piece.rows])
        return held

    def _sheet(self, policy: Policy, base: Model, models: Sequence[Model], sizes: Floats) -> Sheet | Fault:
        """By year, state and term. Under a chain each path is weighted by its discount factor."""
        distinct = list(dict.fromkeys([base, *models]))
        own, *others = (model.setup.for_policy(policy.columns, policy.state) for model in distinct)
        layout, chain, horizon = own.layout, own.problem.scope.chain, own.problem.horizon
        years = np.arange(float(year_count(float(self.horizon[policy.rows].max()))))
        times = np.minimum(years[years <= horizon + SAME_TIME], horizon)
        prices = chain.price(times) if chain is not None and chain.phases > 1 else None

        def solve(tables: Sequence[Tabulator]) -> tuple[Floats, bool]:
            census, found = Census.of(tables[0].mesh, layout, times), None
            followed, _ = follow_all(tables[0], [int(prices is not None)], census)
            for table in (tables[distinct.index(model)] for model in models):
                records = census.records(table, layout)
                found = run_means(table, records._replace(replacements=found.recorded) if found else records)
            assert found is not None
            entries = weighed_terms(followed, base, models[0], found.recorded)[:, 0]
            return census.summed(entries, layout.model.base, times.size), followed.found.is_settled and found.is_settled

        def yardstick(values: Floats) -> Floats:
            return sizes_of_units(np.abs(values).max(axis=(0, 1)), sizes)

        solver = StaySolver(own, self.tolerance)
        found = settled(solver, Figure("the projection", solve, yardstick), policy.lives, times, others)
        if isinstance(found, Fault):
            return found
        held = np.zeros((years.size, *found[0].shape[1:]))
        held[: times.size] = found[0] if prices is None else found[0] / prices[:, None, None]
        return Sheet({"held": held}, {"held": yardstick(held)}, solver.errors["means"])


class PlainRowsYearEnds:
    """The `YearEnds` of rows that never read the time in state. `slow` is for a case that cannot be made plain."""

    def __init__(self, slow: StayRowsYearEnds) -> None:
        self._slow, rows = slow, for_plain_case(slow.case, slow.rows)
        columns = {name: as_strings(column) for name, column in rows.columns.items()}
        policies = PolicyColumns(columns, rows.state, slow.horizon, lambda lane: f"row {slow.numbers[lane]}")
        self.restarts = slow.restarts
        self._base = without_stay(slow.case)
        self._quick = BatchYearEnds(self._base, policies, slow.tolerance) if self._base else None

    def held(self, case: Case, values: Values = None) -> Floats:
        if self._quick and (plain := self._plain(case)):
            return self._quick.held(plain, values)
        return self._slow.held(case, values)

    def held_after(self, first_year: Case, lasting: Case, values: Values = None) -> Floats:
        if self._quick and (first := self._plain(first_year)) and (later := self._plain(lasting)):
            return self._quick.held_after(first, later, values)
        return self._slow.held_after(first_year, lasting, values)

    def _plain(self, case: Case) -> Case | None:
        return self._base if case is self._slow.case else without_stay(case)
