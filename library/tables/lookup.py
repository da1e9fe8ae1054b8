"""A table of values with any number of keys, each of which is text or a number."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..errors import InputError
from .lookup_index import LookupIndex
from .lookup_layout import check_keys, entries_of

if TYPE_CHECKING:
    import pandas as pd


class Lookup:
    """Values that a formula calls by their keys, as in "recovery(job, time_in_state)". They come back as written.

    Text matches in any case. A number takes the last row whose key is not above it, among the rows that the earlier
    keys left; bands such as "3-5" or "6+" mean the same. A key below the first, or unknown text, is an error.

    Args:
        rows: A column for each key, and one for the values. Or the last key's values head the other columns.
        keys: The columns of the keys, in the order in which a formula gives them.
        value: The column of the values; by default the only other one.
        interpolate: The keys between whose rows the value is linear. Past the last row it stays.

    Attributes:
        notes: How a file was read.
        warnings: What its user should know.

    Example:
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"job": ["office", "office", "manual"], "years": [0, 2, 0], "rate": [0.9, 0.3, 0.6]})
        >>> Lookup(rows, keys=["job", "years"], value="rate")
        Lookup('rate' by job, years; 3 values)
    """

    def __init__(
        self,
        rows: pd.DataFrame,
        *,
        keys: str | Sequence[str],
        value: str | None = None,
        interpolate: str | Sequence[str] = (),
    ) -> None:
        if not hasattr(rows, "columns"):
            cure = "Give a DataFrame, or read a file with read_lookup."
            raise InputError(f"a {type(rows).__name__} is not the rows of a lookup", cure)
        self.keys = (keys,) if isinstance(keys, str) else tuple(keys)
        self.interpolate = (interpolate,) if isinstance(interpolate, str) else tuple(interpolate)
        check_keys(self.keys, self.interpolate)
        entries = entries_of(rows, self.keys, value)
        self.value = entries.name
        self._index = LookupIndex(entries, self.interpolate)
        self.notes: tuple[str, ...] = tuple(self._index.describe())
        self.warnings: tuple[str, ...] = tuple(self._index.doubts)

    def __repr__(self) -> str:
        return f"Lookup({self.value!r} by {', '.join(self.keys)}; {self._index.size:,} values)"


class UnreadLookup(Lookup):
    """Stands in for a lookup whose file has not been read, so that its calls can be checked."""

    def __init__(self, keys: Sequence[str]) -> None:
        self.keys = tuple(keys)
        self.notes = self.warnings = ()


def index_of(lookup: Lookup) -> LookupIndex | None:
    return None if isinstance(lookup, UnreadLookup) else lookup._index
