"""The line on which each key of a TOML text stands, which tomllib does not report."""

from __future__ import annotations

import re
import tomllib

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\])*"|'[^']*'|#[^\n]*|[][{},=\n]|[^][{},=\s"'#]+''',
    re.DOTALL,
)


def key_lines(text: str) -> dict[str, int]:
    """For valid TOML, the line of each place, spelled as in `payments[2].rate`."""
    return _Scanner(text).document()


def line_of(place: str, lines: dict[str, int]) -> int | None:
    """The line of a place or, where it was left out, of the nearest section around it."""
    around = [known for known in lines if f"{place}.".startswith((f"{known}.", f"{known}["))]
    return lines[max(around, key=len)] if around else None


class _Scanner:
    def __init__(self, text: str) -> None:
        self._tokens: list[tuple[str, int]] = []
        line = 1
        for token in _TOKEN.findall(text + "\n"):
            if not token.startswith("#"):
                self._tokens.append((token, line))
            line += token.count("\n")
        self._tokens.reverse()
        self._lines: dict[str, int] = {}
        self._entries: dict[str, int] = {}  # how many so far, for each [[array]]

    def document(self) -> dict[str, int]:
        section = ""
        while self._tokens:
            if self._take("["):
                section = self._header()
            elif not self._take("\n"):
                self._value(self._key(section, "="))
        return self._lines

    def _take(self, token: str) -> bool:
        found = self._tokens[-1][0] == token
        if found:
            self._tokens.pop()
        return found

    def _header(self) -> str:
        line, is_array = self._tokens[-1][1], self._take("[")
        place = self._key("", "]")
        if is_array:
            self._take("]")
            self._entries[place] = self._entries.get(place, 0) + 1
            place += f"[{self._entries[place]}]"
        self._lines[place] = line
        return place

    def _key(self, place: str, end: str) -> str:
        line, typed = self._tokens[-1][1], ""
        while not self._take(end):
            typed += self._tokens.pop()[0]
        nested = tomllib.loads(f"{typed} = 0")
        while nested:
            [(name, nested)] = nested.items()
            place += f"[{self._entries[place]}]" if place in self._entries else ""
            place += f".{name}" if place else name
            self._lines.setdefault(place, line)
        return place

    def _value(self, place: str) -> None:
        if self._take("{"):
            while not self._take("}"):
                if not (self._take(",") or self._take("\n")):
                    self._value(self._key(place, "="))
        elif self._take("["):
            entries = 0
            while not self._take("]"):
                if not (self._take(",") or self._take("\n")):
                    entries += 1
                    self._lines[f"{place}[{entries}]"] = self._tokens[-1][1]
                    self._value(f"{place}[{entries}]")
        else:
            while self._tokens[-1][0] not in (",", "]", "}", "\n"):
                self._tokens.pop()
