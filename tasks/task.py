"""What makes a function a task."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])
Shared = TypeVar("Shared")
Chunk = TypeVar("Chunk")
Made = TypeVar("Made")

TITLES: dict[Callable[..., Any], str] = {}


def task(title: str) -> Callable[[Function], Function]:
    """Declare a task. The terminal and Prefect show it under its `title`."""

    def declared(function: Function) -> Function:
        TITLES[function] = title
        return function

    return declared


def name_of(function: Callable[..., Any], label: str = "") -> str:
    """The name of one run of a task. The `label` tells it from the others, as a scenario's name does."""
    return f"{TITLES[function]} {label}".strip()


class Workers(Protocol):
    """The threads, or the cluster, on which a task has the chunks of a book valued."""

    def map(
        self, function: Callable[[Shared, Chunk], Made], shared: Shared, chunks: Sequence[Chunk], label: str = ""
    ) -> list[Made]:
        """Run the task `function(shared, chunk)` for each chunk, and give what they made in the chunks' order."""
