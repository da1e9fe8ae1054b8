"""Lets a command say why it is slow. From Python, compiling is silent."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

_waiting: list[Callable[[str], object]] = []


@contextmanager
def telling_of_compiling(tell: Callable[[str], object]) -> Iterator[None]:
    """Call `tell` with a sentence when a kernel first has to be compiled: once, and in the thread that compiles."""
    _waiting.append(tell)
    try:
        yield
    finally:
        if tell in _waiting:
            _waiting.remove(tell)


def announce(text: str) -> None:
    while _waiting:
        _waiting.pop()(text)
