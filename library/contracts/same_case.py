"""A case as the key of a cache."""

from __future__ import annotations

from dataclasses import dataclass

from .case import Case


@dataclass(frozen=True, eq=False)
class SameCase:
    """It equals only a key of that very case."""

    case: Case

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SameCase) and other.case is self.case

    def __hash__(self) -> int:
        return id(self.case)
