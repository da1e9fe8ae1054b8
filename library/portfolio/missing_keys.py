"""Finds the rows that need a key which a lookup lacks, before the work on the whole book begins."""

from __future__ import annotations

import numpy as np

from ..contracts.case import Case
from ..formulas.evaluate import Scope
from ..formulas.lookups import lookups_in, missing_key
from ..formulas.tree import Formula
from ..numerics.arrays import Floats, Ints
from ..numerics.tolerances import NUDGE
from ..rules.faults import Fault, FaultKind
from ..solvers.batch.submodel import Wanted
from .bad_rows import Faults
from .rows import Rows, Valuer, horizons

_TOLERANCE = 1e-3


def key_faults(case: Case, rows: Rows, index: Ints, premium: str | None) -> Faults:
    """Follows the rows of `index` that lack a key now or at the horizon: their contract may never read it."""
    places = {node: place for place, formula in case.formulas() for node in lookups_in(formula)}
    known = [node for node in places if not node.reserves and not node.names & {"r", premium}]
    if not known or not index.size:
        return {}
    rows = rows.take(index)
    rows = rows if premium is None else rows.with_column(premium, np.ones(index.size))
    scope = rows.scope(case)
    last = np.nan_to_num(horizons(case, scope, index.size) - NUDGE, posinf=0.0).clip(0.0)
    suspects: dict[int, tuple[Formula, Floats]] = {}
    for t in (np.zeros(index.size), last):
        for node in known:
            for row in np.flatnonzero(np.broadcast_to(np.isnan(scope.at(t)(node)), index.size)).tolist():
                suspects.setdefault(row, (node, t))
    if not suspects:
        return {}
    chosen = np.array(sorted(suspects))
    failed = Valuer(case, list(rows.columns), Wanted(), _TOLERANCE).value(rows.take(chosen)).faults
    faults: Faults = {}
    for row, fault in ((int(chosen[among]), fault) for among, fault in failed.items()):
        node, t = suspects[row]
        if fault.kind == FaultKind.OUT_OF_RANGE and (found := _fault(node, scope.of_lanes(row), t[row], places[node])):
            faults[int(index[row])] = [found]
    return faults


def _fault(node: Formula, scope: Scope, t: float, place: str) -> Fault | None:
    error = missing_key(node, scope.at(t).value, 0)
    return None if error is None else Fault(FaultKind.OUT_OF_RANGE, error.problem, error.cure, place)
