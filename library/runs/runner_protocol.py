"""What the pipeline asks of whatever runs it. Prefect is one runner, and a plain call is another."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, TypeVar

S = TypeVar("S")
C = TypeVar("C")
T = TypeVar("T")


class Runner(Protocol):
    """Every function given to a runner is a key of the `TITLES` in `valuation_steps` or in `folder_steps`."""

    def step(self, function: Callable[..., T], /, *args: Any) -> T:
        """Call `function(*args)` in this process."""

    def map(self, function: Callable[[S, C], T], shared: S, chunks: Sequence[C], /) -> Iterable[T]:
        """Call `function(shared, chunk)` for each chunk, anywhere, and give the results in the chunks' order."""
