"""The reserves of rows under an edited case, each up to a horizon of its own."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...contracts.case import Case
from ...formulas.tree import Formula
from ...numerics.arrays import Bools, Floats
from ...numerics.tolerances import SAME_TIME
from ..chunks import FIGURES, Chunk, ChunkResult
from ..rows import Rows

# Values chunks, under a label that says what for.
ChunkMapper = Callable[[Sequence[Chunk], str], Sequence[ChunkResult]]

_YEARS_LEFT = "years left"  # with a space, so that it is no name of the user's
_FEWEST_ROWS, _MOST_ROWS = 2500, 25_000
_CHUNKS = 16


@dataclass(frozen=True)
class RowReserves:
    """`paid` is for all lives, by product. The others are for one life, and nan for a row with a fault."""

    reserve: Floats
    gross: Floats
    products: Floats  # product, row
    paid: Floats

    def weighted(self, weights: Floats) -> Floats:
        """The reserve with each product multiplied. `weights` has the axes product, row."""
        return np.asarray((weights * self.products).sum(axis=0))


@dataclass(frozen=True)
class Revaluer:
    """The cut into chunks depends on the rows alone, so the workers change no digit."""

    mapper: ChunkMapper
    tolerance: float

    def __call__(self, label: str, case: Case, rows: Rows, years: Floats, chosen: Bools | bool = True) -> RowReserves:
        """Value the `chosen` rows, which have `years` to their horizons. The others, and those past it, get 0."""
        size, products = len(rows), len(case.contract.products)
        found = RowReserves(np.zeros(size), np.zeros(size), np.zeros((products, size)), np.zeros(products))
        index = np.flatnonzero(chosen & (years >= -SAME_TIME))
        if not index.size:
            return found
        case = replace(case, policy=replace(case.policy, horizon=Formula("name", value=_YEARS_LEFT)))
        rows = rows.with_column(_YEARS_LEFT, years.clip(0.0))
        index = index[np.lexsort((rows.columns["age"][index], years[index], rows.state[index]))]
        size = min(max(index.size // _CHUNKS, _FEWEST_ROWS), _MOST_ROWS)
        chunks = [
            Chunk(case, None, None, variance=False, tolerance=self.tolerance, rows=rows.take(part), index=part)
            for part in np.array_split(index, math.ceil(index.size / size))
        ]
        for chunk, result in zip(chunks, self.mapper(chunks, label), strict=True):
            figures = dict(zip(FIGURES, result.figures, strict=True))
            found.reserve[chunk.index], found.gross[chunk.index] = figures["reserve"], figures["gross"]
            found.products[:, chunk.index] = result.products
            if result.flows is not None:
                found.paid[:] += result.flows.by_year(discounted=False).sum(axis=0)
        return found
