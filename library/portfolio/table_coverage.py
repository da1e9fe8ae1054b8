"""Finds the rows that reach an age which a table lacks, before the work on the whole book begins."""

from __future__ import annotations

import numpy as np

from ..contracts.case import Case
from ..numerics.arrays import Ints
from ..rules.faults import FaultKind
from ..solvers.batch.setting import Wanted
from ..tables.decrement import is_ever_certain
from .bad_rows import Faults
from .rows import Rows, horizons
from .valuers import new_valuer

_QUICKLY = 5000
_TOLERANCE = 1e-3


def table_faults(case: Case, rows: Rows, index: Ints, premium: str | None, *, thorough: bool) -> Faults:
    """Follows the rows of `index` for which a table ends too soon or starts too late; most of them die in time.

    Unless `thorough`, many such rows are left to the valuation itself, which finds the same faults. So are those that
    pass the end of a table in which death is certain.
    """
    nodes = {node for _, formula in case.formulas() for node in formula.walk() if node.op == "table"}
    if not nodes or not index.size:
        return {}
    rows = rows.take(index)
    rows = rows if premium is None else rows.with_column(premium, np.zeros(index.size))
    scope = rows.scope(case)
    suspect = np.zeros(index.size, dtype=bool)
    for node in (node for node in nodes if "r" not in node.names and not node.reserves):
        is_closed = is_ever_certain(scope.tables[node.value]) and not thorough
        for t in (0.0,) if is_closed else (0.0, horizons(case, scope, index.size) - 1e-6):
            suspect |= np.isnan(scope.at(t)(node)) & ~np.isnan(scope.at(t)(node.args[0]))
    chosen = np.flatnonzero(suspect)
    if not chosen.size or (chosen.size > _QUICKLY and not thorough):
        return {}
    found = new_valuer(case, list(rows.columns), Wanted(), _TOLERANCE).value(rows.take(chosen)).faults
    return {int(index[chosen[row]]): [fault] for row, fault in found.items() if fault.kind == FaultKind.OUTSIDE_TABLE}
