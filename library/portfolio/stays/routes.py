"""Sends the rows that never read the time in state to the solver of Markov books, which is far quicker."""

from __future__ import annotations

from functools import lru_cache

from ...contracts.case import Case
from ...contracts.same_case import SameCase
from ...formulas.tree import STAY, TIME_IN_STATE
from ...model.stays import any_basis_needs_stays
from ...numerics.arrays import Bools
from ..required_columns import can_read
from ..rows import Rows

_KEPT_CASES = 32


def rows_that_read_stay(case: Case, rows: Rows) -> Bools:
    return can_read(STAY, case, rows.scope(case), rows.state)


def without_stay(case: Case) -> Case | None:
    """The case in which `time_in_state` is a plain parameter; None if an edit has written the clock into it."""
    return _without_stay(SameCase(case))


@lru_cache(maxsize=_KEPT_CASES)
def _without_stay(same: SameCase) -> Case | None:
    plain = same.case.with_parameters({TIME_IN_STATE: 0.0})
    return None if any_basis_needs_stays(plain) else plain


def for_plain_case(case: Case, rows: Rows) -> Rows:
    """The rows as `without_stay(case)` needs them: its horizon still reads each row's own time in state."""
    return rows.with_column(TIME_IN_STATE, rows.columns[STAY]) if horizon_reads_stay(case) else rows


def horizon_reads_stay(case: Case) -> bool:
    return STAY in case.horizon_formula.names
