"""All that a book wants of one policy, for a unit of each term, from one mesh.

The level of accuracy is raised until the means and variances of all its lives settle. The cash flows, the lives and the
reserves of later years are then found at that level.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...interest.chains.chain import Dynamics
from ...numerics.arrays import Floats
from ...rules.faults import Fault, fault_of
from ...solvers.batch.cash_flows import panel_edges
from ...solvers.batch.setting import Wanted
from ...solvers.semi_markov.outline import Lives
from ...solvers.semi_markov.setup import Setup
from ...solvers.semi_markov.solver import Figure, StaySolver
from ...solvers.semi_markov.tabulate import Tabulator
from ..projection import MONTHS
from .families import Policy
from .models import Model
from .moments import Moments
from .run_off import PolicyRunOff, held_name
from .sharing import Sheet


@dataclass(frozen=True)
class Sheets:
    """Solves policies for the rows of one book.

    Attributes:
        model, wanted, tolerance: What is asked.
        bases: Those that are projected; None for one that cannot be.
        factors: Those of the model's terms, by term and row.
        horizon: Each row's.
        chain: The one under which each policy's variance is split, if any.
    """

    model: Model
    wanted: Wanted
    tolerance: float
    bases: Sequence[Model | None]
    factors: Floats
    horizon: Floats
    chain: Dynamics | None

    def __call__(self, policy: Policy) -> Sheet | Fault:
        """No value depends on the projected bases, so one that cannot be solved is left out."""
        found = self._solve(policy, self.bases)
        if isinstance(found, Fault) and any(self.bases) and isinstance(self._solve(policy, []), Sheet):
            bases = [each if each and isinstance(self._solve(policy, [each]), Sheet) else None for each in self.bases]
            return self._solve(policy, bases)
        return found

    @property
    def _accounts(self) -> list[Model | None]:
        return [self.model, *self.bases] if self.wanted.reserves else []

    def _solve(self, policy: Policy, bases: Sequence[Model | None]) -> Sheet | Fault:
        solver = StaySolver(self.model.setup.for_policy(policy.columns, policy.state), self.tolerance)
        others = [basis.setup.for_policy(policy.columns, policy.state) for basis in bases if basis]
        factors = self.factors[:, policy.rows]
        # A lone row has the variance of its own payments, and others the covariances of the terms.
        mix = factors if policy.rows.size == 1 else np.eye(len(factors))
        moments = Moments(mix if self.wanted.variance else mix[:, :0], np.abs(factors).mean(axis=1))
        years, a_year = math.floor(self.horizon[policy.rows].max()) + 1, MONTHS if self.wanted.monthly else 1
        ends = np.arange(1, years * a_year + 1) / a_year
        dates = np.append(panel_edges(0.0), ends) if self.wanted.cash_flows else np.empty(0)
        found = settled(solver, moments.figure(), policy.lives, dates[dates < solver.setup.problem.horizon], others)
        if isinstance(found, Fault):
            return found
        figures, sizes = moments.named(found[0])
        sheet = Sheet(figures, sizes, solver.errors["means"], frozenset(figures), bool(solver.warnings))
        if not self.wanted.cash_flows:
            return sheet
        tables_of = dict(zip([self.model, *filter(None, bases)], found[1], strict=True))
        accounts = [(model, tables_of.get(model) if model else None) for model in self._accounts]
        with np.errstate(all="ignore"):
            return _with_run_off(sheet, PolicyRunOff(found[1][0], accounts, ends, self.chain, mix), len(accounts))


def _with_run_off(sheet: Sheet, run_off: PolicyRunOff, accounts: int) -> Sheet:
    units = sheet.sizes["units"]
    figures = run_off(np.full(len(units), 1 / len(units)))
    least = units.mean(axis=0) / len(figures["lives"])
    sizes = {"paid": np.maximum(np.abs(figures["paid"]).max(axis=1, keepdims=True), least), "lives": np.ones(1)}
    sizes |= {name: np.abs(figures[name]).max(axis=0) for name in map(held_name, range(accounts))}
    summed = run_off if len(units) > 1 else None
    return replace(
        sheet, figures=sheet.figures | figures, sizes=sheet.sizes | sizes, unfollowed=run_off.unfollowed, summed=summed
    )


def settled(
    solver: StaySolver, figure: Figure, lives: Lives, dates: Floats, others: Sequence[Setup]
) -> tuple[Floats, Sequence[Tabulator]] | Fault:
    """The figure of these lives, with the tables of the last level; or why it has none."""
    tried: list[Sequence[Tabulator]] = [[]]

    def solve(tables: Sequence[Tabulator]) -> tuple[Floats, bool]:
        tried[0] = tables
        return figure.solve(tables)

    try:
        values, _ = solver.solve(replace(figure, solve=solve), lives, dates, others)
    except InputError as error:
        return fault_of(error)
    return values, tried[0]
