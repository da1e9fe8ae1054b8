"""Cuts a book into chunks that carry all they need, and values one chunk."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..contracts.case import Case
from ..contracts.interest_basis import Interest
from ..model.jump_process import JumpProcess
from ..model.stays import needs_stays
from ..numerics.alike import alike
from ..numerics.arrays import Floats, Ints
from ..rules.faults import Fault
from ..solvers.batch.cash_flows import Flows
from ..solvers.batch.ledger import RunOff
from ..solvers.batch.setting import Wanted
from ..solvers.batch.used import switched_on
from ..valuation.priced_policy import check_tolerance
from .bad_rows import sound_rows
from .book import Book
from .groups import Cells, cells_of
from .near_misses import ROUGH, find_misses
from .premiums import solve_premiums
from .rows import Rows, horizons
from .valuers import valuer_for

_FEWEST_ROWS, _MOST_ROWS = 1500, 25_000
_ROWS_WITH_PYTHON = 250  # each such policy takes a search of its own for jumps
_ROWS_BY_STAY = 4000  # claims cost more than other rows, and must not all fall to one worker
_CHUNKS = 16


@dataclass(frozen=True)
class Chunk:
    """`index` has the rows' positions in the book, and `cells` their groups, if they are to be projected."""

    case: Case
    pricing: Interest | None
    premium: str | None
    variance: bool
    tolerance: float
    rows: Rows
    index: Ints
    cells: Cells | None = None
    monthly: bool = False

    def __len__(self) -> int:
        return self.index.size


@dataclass(frozen=True)
class ChunkResult:
    """`figures` has the axes of FIGURES and the row, and `products` the value of each product in their place.

    Both are for one life, and are nan for a row with a fault.
    """

    figures: Floats
    products: Floats
    faults: dict[int, Fault]
    flows: Flows | None = None
    run_off: RunOff | None = None
    horizon: float = 0.0
    # For a warning and a product, the positions of its rows in the book.
    misses: dict[tuple[str, str], Ints] = field(default_factory=dict)
    unfollowed: frozenset[str] = frozenset()
    error: float | None = None  # as in `Figures`


FIGURES = ("premium", "reserve", "gross", "variance", "interest_variance", "has_rival_premium")


def split(
    book: Book,
    case: Case,
    *,
    pricing: Interest | None = None,
    tolerance: float = 1e-7,
    size: int | None = None,
    monthly: bool = False,
) -> list[Chunk]:
    """The cut depends on the book alone, never on the workers. Alike rows are kept together, to share their work."""
    index = sound_rows(book.faults, len(book))
    rows = book.rows.take(index)
    scope = (rows if book.premium is None else rows.with_column(book.premium, np.full(index.size, np.nan))).scope(case)
    kind, _ = alike([*switched_on(JumpProcess(case), scope, index.size), rows.state], index.size)
    order = np.lexsort((rows.columns["age"], horizons(case, scope, index.size), kind))
    if size is None:
        size = min(max(index.size // _CHUNKS, _FEWEST_ROWS), _MOST_ROWS)
        size = min(size, _ROWS_BY_STAY) if needs_stays(case) else size
        size = _ROWS_WITH_PYTHON if any(formula.opaque for _, formula in case.formulas()) else size
    shared = case, pricing, book.premium, book.variance, check_tolerance(tolerance)
    cells, _ = cells_of(book.groups, len(book))
    parts = np.array_split(order, math.ceil(index.size / size))
    return [Chunk(*shared, rows.take(part), index[part], cells.take(index[part]), monthly) for part in parts]


def value_chunk(chunk: Chunk) -> ChunkResult:
    rows, faults = chunk.rows, {}
    figures = np.full((len(FIGURES), len(chunk)), np.nan)
    products = np.full((len(chunk.case.contract.products), len(chunk)), np.nan)
    if chunk.premium is not None:
        basis = chunk.case if chunk.pricing is None else replace(chunk.case, interest=chunk.pricing)
        premiums = solve_premiums(basis, rows, chunk.premium, chunk.tolerance)
        figures[0], figures[-1], faults = premiums.values, premiums.has_rival, dict(premiums.faults)
        rows = rows.with_column(chunk.premium, np.nan_to_num(premiums.values))
    wanted = Wanted(chunk.variance, cash_flows=True, reserves=chunk.cells is not None, monthly=chunk.monthly)
    valuer = valuer_for(chunk.case, rows.columns, wanted, chunk.tolerance)
    # Rows that fail spoil the summed cash flow, so the others are valued again without them.
    while (sound := sound_rows(faults, len(chunk))).size:
        valued = rows.take(sound)
        found = valuer.value(valued, chunk.cells and chunk.cells.take(sound))
        if not found.faults:
            figures[1:-1, sound] = found.reserve, found.gross, found.variance, found.interest_variance
            products[:, sound] = valuer.by_product(found)
            misses = find_misses(chunk.case, valuer.process, valued.scope(chunk.case), found)
            misses |= {(ROUGH, ""): np.isin(np.arange(sound.size), found.rough)} if found.rough.size else {}
            in_book = {key: chunk.index[sound[missed]] for key, missed in misses.items()}
            return ChunkResult(
                figures,
                products,
                faults,
                found.flows,
                found.run_off,
                found.horizon,
                in_book,
                found.unfollowed,
                found.error,
            )
        faults |= {int(sound[row]): cause for row, cause in found.faults.items()}
    return ChunkResult(figures, products, faults)
