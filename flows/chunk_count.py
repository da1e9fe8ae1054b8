"""How many of a book's chunks are done, and how long the rest will take."""

from __future__ import annotations

import time

_MINUTES_FROM = 100  # seconds


class ChunkCount:
    def __init__(self, name: str, total: int) -> None:
        self.name = name
        self.total = total
        self.done = 0
        self._started = time.monotonic()

    def advance(self) -> None:
        self.done += 1

    @property
    def percent(self) -> float:
        return 100 * self.done / self.total

    def __str__(self) -> str:
        so_far = f"{self.name}: {self.done:,} of {self.total:,} chunks"
        if not 0 < self.done < self.total:
            return so_far
        left = (time.monotonic() - self._started) / self.done * (self.total - self.done)
        return (
            f"{so_far}, about {left:.0f} s left"
            if left < _MINUTES_FROM
            else f"{so_far}, about {left / 60:.0f} min left"
        )
