"""Runs the steps in this process, with the chunks of a book on all its cores."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import Any, TypeVar

from ..contracts.scenarios import CHANGE
from ..numerics.cores import cores
from . import folder_steps, valuation_steps

S = TypeVar("S")
C = TypeVar("C")
T = TypeVar("T")

TITLES = folder_steps.TITLES | valuation_steps.TITLES

# Called with a title and a number of chunks (None for one step); yields a function that counts one chunk as done.
Progress = Callable[[str, int | None], AbstractContextManager[Callable[[], None]]]


@contextmanager
def silent(title: str, total: int | None) -> Iterator[Callable[[], None]]:
    yield lambda: None


class LocalRunner:
    """The runner of `--direct` and of Python. `progress` shows each step as it runs."""

    def __init__(self, progress: Progress = silent) -> None:
        self.progress = progress

    def step(self, function: Callable[..., T], /, *args: Any) -> T:
        with self.progress(TITLES[function], None):
            return function(*args)

    def map(self, function: Callable[[S, C], T], shared: S, chunks: Sequence[C], /) -> Iterator[T]:
        pool = ThreadPoolExecutor(cores())
        try:
            yield from self.in_order(
                function, lambda chunk: pool.submit(function, shared, chunk).result, chunks, cores()
            )
        finally:
            pool.shutdown(cancel_futures=True)

    def in_order(
        self, function: Callable[..., T], start: Callable[[C], Callable[[], T]], chunks: Sequence[C], workers: int
    ) -> Iterator[T]:
        """The results in the order of the chunks. Few are under way at once, which bounds memory and the time to stop.

        `start` begins one chunk and returns the function that waits for its result.
        """
        under_way: deque[Callable[[], T]] = deque()
        with self.progress(TITLES[function].replace("a change", CHANGE.get()), len(chunks)) as advance:
            for done in range(len(chunks)):
                while len(under_way) <= 2 * workers and done + len(under_way) < len(chunks):
                    under_way.append(start(chunks[done + len(under_way)]))
                result = under_way.popleft()()
                advance()
                if done + 1 < len(chunks):
                    yield result
        # Outside the bar, which would stay open for a caller that asks for no more than it expects.
        if chunks:
            yield result
