"""Finds the rows that need a key which a lookup lacks, before the work on the whole book begins."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping

import numpy as np

from ..contracts.case import Case
from ..formulas.evaluate import Scope
from ..formulas.lookups import lookups_in, missing_key
from ..formulas.tree import Formula
from ..model.jump_process import JumpProcess
from ..numerics.arrays import Ints
from ..numerics.tolerances import NUDGE
from ..rules.faults import Fault, FaultKind
from ..solvers.batch.setting import Wanted
from .bad_rows import Faults
from .required_columns import reads_part
from .rows import Rows, horizons
from .valuers import new_valuer

_BATCH = 25_000
_TOLERANCE = 1e-3


def key_faults(case: Case, rows: Rows, index: Ints, premium: str | None) -> Faults:
    """Follows the rows of `index` that lack a key now or at the horizon: no life may come to need it."""
    places = {node: place for place, formula in case.formulas() for node in lookups_in(formula)}
    places = {node: place for node, place in places.items() if not node.reserves and not node.names & {"r", premium}}
    faults: Faults = {}
    for start in range(0, index.size if places else 0, _BATCH):
        batch = index[start : start + _BATCH]
        own = rows.take(batch)
        own = own if premium is None else own.with_column(premium, np.ones(batch.size))
        faults |= {int(batch[row]): [fault] for row, fault in _faults(case, own, places).items()}
    return faults


def _faults(case: Case, rows: Rows, places: Mapping[Formula, str]) -> dict[int, Fault]:
    scope = rows.scope(case)
    suspects = _suspects(case, rows, scope, places)
    if not suspects:
        return {}
    chosen = sorted(suspects)
    failed = new_valuer(case, list(rows.columns), Wanted(), _TOLERANCE).value(rows.take(np.array(chosen))).faults
    faults = {}
    for row in (chosen[among] for among, fault in failed.items() if fault.kind == FaultKind.OUT_OF_RANGE):
        node, t = suspects[row]
        if error := missing_key(node, scope.of_lanes(row).at(t), 0):
            faults[row] = Fault(FaultKind.OUT_OF_RANGE, error.problem, error.cure, places[node])
    return faults


def _suspects(case: Case, rows: Rows, scope: Scope, nodes: Iterable[Formula]) -> dict[int, tuple[Formula, float]]:
    """For each row a call that its kind of contract reads, and a time at which that has no value."""
    process, size = JumpProcess(case), len(rows)
    last = np.nan_to_num(horizons(case, scope, size) - NUDGE, posinf=0.0).clip(0.0)
    suspects: dict[int, tuple[Formula, float]] = {}
    for t, node in itertools.product((np.zeros(size), last), nodes):
        if (lacking := np.isnan(scope.at(t)(node))).any():
            for row in np.flatnonzero(lacking & reads_part(node.__eq__, process, scope, rows.state)).tolist():
                suspects.setdefault(row, (node, float(t[row])))
    return suspects
