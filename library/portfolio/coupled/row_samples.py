"""Stratified samples of a book's rows, with weights that make their sums unbiased."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Floats, Ints


class Strata:
    """Lays the rows along a line, each as long as its size and beside its like, and cuts that into equal strata.

    Args:
        sizes: Roughly each row's effect on what is summed; all positive.
        kinds: Rows of one kind are kept together.
        keys: Two figures in which neighbours should be alike. The first is cut into bands, and the second orders each.
        count: The number of strata.
    """

    def __init__(self, sizes: Floats, kinds: Ints, keys: Sequence[Floats], count: int) -> None:
        self._sizes, self._count = sizes / sizes.sum(), count
        order = np.lexsort((keys[1], keys[0], kinds))
        band = np.empty(sizes.size, dtype=np.int64)
        band[order] = (np.cumsum(self._sizes[order]) - self._sizes[order] / 2) * round(np.sqrt(count))
        # Every other band runs backwards, so that a stratum on the edge of two is as even as the others.
        self._order = np.lexsort((np.where(band % 2, -keys[1], keys[1]), band, kinds))
        self._ends = np.cumsum(self._sizes[self._order])

    def draw(self, random: np.random.Generator) -> tuple[Ints, Floats]:
        """A row from each stratum, and how many rows like it each stands for. A large row may come several times."""
        points = (np.arange(self._count) + random.random(self._count)) / self._count
        rows = self._order[np.searchsorted(self._ends[:-1], points, side="right")]
        return rows, 1 / (self._count * self._sizes[rows])
