"""Finding a column by its header."""

from __future__ import annotations

from collections.abc import Sequence

from ...words import squeezed


class Names:
    """Headers, which a name finds if it is the same, or else if it differs only in case, spaces or punctuation."""

    def __init__(self, headers: Sequence[str]) -> None:
        self._headers = headers
        self._alike: dict[str, list[int]] = {}
        self._same: dict[str, list[int]] = {}
        for index, header in enumerate(headers):
            self._same.setdefault(header, []).append(index)
            self._alike.setdefault(squeezed(header), []).append(index)

    def indices(self, name: str) -> list[int]:
        """The places of all the headers that the name finds."""
        return self._same.get(name) or self._alike.get(squeezed(name), [])

    def find(self, name: str) -> str | None:
        """The first header that the name finds."""
        return next((self._headers[index] for index in self.indices(name)), None)
