"""Each policy's own equivalence premium, solved for all rows at once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..contracts.case import Case
from ..model.linearity import is_linear
from ..numerics.arrays import Bools, Floats, Ints
from ..rules.faults import Fault, FaultKind
from ..rules.premium_search import Outcome, find_premiums
from ..solvers.batch.submodel import Wanted
from .bad_rows import sound_rows
from .rows import Rows, Valuer


@dataclass(frozen=True)
class RowPremiums:
    """`values` is nan for a policy whose value does not depend on the premium, such as an annuity in payment."""

    values: Floats
    has_rival: Bools  # another value may also balance the policy
    faults: dict[int, Fault]


def solve_premiums(case: Case, rows: Rows, name: str, tolerance: float) -> RowPremiums:
    valuer = Valuer(case, [*rows.columns, name], Wanted(), tolerance / 10)
    first = valuer.value(rows.with_column(name, np.zeros(len(rows))))
    # Without a premium a formula may have no value, as in 1 / P; but no premium brings an age into a table.
    faults = {row: fault for row, fault in first.faults.items() if fault.kind == FaultKind.OUTSIDE_TABLE}
    searched = sound_rows(faults, len(rows))

    def means(chosen: Ints, premiums: Floats) -> Floats:
        index = searched[chosen]
        priced = rows.take(index).with_column(name, premiums)
        if name in valuer.shape_names:
            return valuer.value(priced).reserve
        # The premium is only in the factors, so the value of a unit need not be solved again.
        units = first.units[:, index]
        return np.asarray(np.where(units == 0, 0.0, valuer.factors(priced.scope(case), index.size) * units).sum(axis=0))

    found = find_premiums(means, first.reserve[searched], linear=is_linear(case, name), tolerance=tolerance)
    for policy in np.flatnonzero(~np.isin(found.outcome, (Outcome.SOLVED, Outcome.INDEPENDENT))).tolist():
        row = int(searched[policy])
        has_no_value = found.outcome[policy] == Outcome.NO_VALUE and row in first.faults
        faults[row] = first.faults[row] if has_no_value else found.fault(policy, name)
    values, has_rival = np.full(len(rows), np.nan), np.zeros(len(rows), dtype=bool)
    values[searched], has_rival[searched] = found.values, ~np.isnan(found.rival[0])
    return RowPremiums(values, has_rival, faults)
