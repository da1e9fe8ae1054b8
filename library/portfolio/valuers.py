"""Chooses what values a book's rows: the solver of Markov books, or that by time in state."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Protocol

from ..contracts.case import Case
from ..contracts.same_case import SameCase
from ..formulas.evaluate import Scope
from ..model.jump_process import JumpProcess
from ..model.stays import any_basis_needs_stays, needs_stays
from ..numerics.arrays import Floats
from ..solvers.batch.setting import Wanted
from .groups import Cells
from .rows import Rows
from .valuer import Figures, Valuer

_KEPT_VALUERS = 8


class RowValuer(Protocol):
    """What a book asks of either. `Valuer` describes these."""

    process: JumpProcess

    @property
    def shape_names(self) -> set[str]: ...

    def factors(self, scope: Scope, size: int) -> Floats: ...

    def by_product(self, figures: Figures) -> Floats: ...

    def value(self, rows: Rows, cells: Cells | None = None) -> Figures: ...


def new_valuer(case: Case, columns: Sequence[str], wanted: Wanted, tolerance: float) -> RowValuer:
    if any_basis_needs_stays(case) if wanted.reserves else needs_stays(case):
        from .stays.valuer import StayValuer

        return StayValuer(case, columns, wanted, tolerance)
    return Valuer(case, columns, wanted, tolerance)


def valuer_for(case: Case, columns: Iterable[str], wanted: Wanted, tolerance: float) -> RowValuer:
    """The same one for all the chunks of a book that this process values, so that equations are recorded once."""
    return _kept_valuer(SameCase(case), tuple(columns), wanted, tolerance)


def markov_valuer_for(case: Case, columns: Iterable[str], wanted: Wanted, tolerance: float) -> Valuer:
    """The same, for a caller that has ruled out the time in state and needs the rows' kinds."""
    valuer = valuer_for(case, columns, wanted, tolerance)
    assert isinstance(valuer, Valuer)
    return valuer


@lru_cache(maxsize=_KEPT_VALUERS)
def _kept_valuer(same: SameCase, columns: tuple[str, ...], wanted: Wanted, tolerance: float) -> RowValuer:
    return new_valuer(same.case, columns, wanted, tolerance)
