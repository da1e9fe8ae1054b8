"""Where a life can get to. A link is a pair of a source and a target."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TypeVar

State = TypeVar("State", bound=Hashable)


def reachable(starts: Iterable[State], links: Iterable[tuple[State, State]]) -> set[State]:
    """The states that can follow any of `starts`, with those among them."""
    reached, links = set(starts), list(links)
    while more := {target for source, target in links if source in reached} - reached:
        reached |= more
    return reached


def leading_to(ends: Iterable[State], links: Iterable[tuple[State, State]]) -> set[State]:
    """The states that any of `ends` can follow, with those among them."""
    return reachable(ends, [(target, source) for source, target in links])
