"""The geometry of the state diagram: states around an ellipse, and an arrow for each transition."""

from __future__ import annotations

import math
import textwrap
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

Jump = tuple[str, str]

_MOST_NAMED, _MOST_DRAWN = 6, 24
_WIDTH, _LINE, _LETTERS = 380, 15, 13
_BOX, _DISC = complex(54, 22), complex(14, 14)  # half the width and half the height


@dataclass(frozen=True)
class Node:
    name: str
    role: Literal["start", "open", "final"]
    box: tuple[float, float, float, float]
    lines: Sequence[tuple[float, float, str]]


@dataclass(frozen=True)
class Diagram:
    """If `numbered`, the names did not fit and the boxes hold numbers instead.

    The `dashed` arrows are taken on dates only, and `crosses` are the points that mark those with a factor.
    """

    view_box: str
    nodes: Sequence[Node]
    arrows: Sequence[str]
    numbered: bool
    dashed: Sequence[str] = ()
    crosses: Sequence[tuple[float, float]] = ()


def state_diagram(
    states: Sequence[str],
    jumps: Sequence[Jump],
    start: str | None,
    *,
    dated: Collection[Jump] = (),
    with_factor: Collection[Jump] = (),
) -> Diagram | None:
    """Nothing if there are too many states for a picture to help."""
    if not 1 < len(states) <= _MOST_DRAWN:
        return None
    labels = [textwrap.wrap(state, _LETTERS, break_long_words=False) for state in states]
    numbered = len(states) > _MOST_NAMED or not all(map(_fits, labels))
    if numbered:
        labels = [[str(number)] for number, _ in enumerate(states, 1)]
    half = _DISC if numbered else _BOX
    centres = dict(zip(states, _ring(len(states), half), strict=True))
    sources = {source for source, _ in jumps}
    nodes = [
        _node(state, "start" if state == start else "open" if state in sources else "final", centre, half, label)
        for (state, centre), label in zip(centres.items(), labels, strict=True)
    ]
    pairs = dict.fromkeys(jumps)
    ends = {jump: _arrow(centres[jump[0]], centres[jump[1]], half, jump[::-1] in pairs) for jump in pairs}
    arrows = {jump: _path(*ends[jump]) for jump in pairs}
    heights = [centre.imag for centre in centres.values()]
    top, bottom = min(heights) - half.imag - 8, max(heights) + half.imag + 8
    return Diagram(
        f"{-_WIDTH / 2:.0f} {top:.0f} {_WIDTH} {bottom - top:.0f}",
        nodes,
        list(arrows.values()),
        numbered,
        dashed=[arrows[jump] for jump in pairs if jump in dated],
        crosses=[_beside(*ends[jump]) for jump in pairs if jump in with_factor],
    )


def _fits(lines: list[str]) -> bool:
    def width(letter: str) -> float:
        if unicodedata.east_asian_width(letter) in "WF" or letter in "MW@%":
            return 1.9
        return 1.5 if letter in "mw" else 0.6 if letter in "iljtfr " else 1.3 if letter.isupper() else 1.1

    return len(lines) <= 2 and all(sum(map(width, line)) <= _LETTERS + 0.5 for line in lines)


def _ring(count: int, half: complex) -> list[complex]:
    """Clockwise from the upper left."""
    across = _WIDTH / 2 - half.real - 6
    down = 85 if count <= 4 else 115 if count <= _MOST_NAMED else 150
    angles = [math.pi * ((2 * index - 1) / count - 0.5) for index in range(count)]
    return [complex(across * math.cos(angle), down * math.sin(angle)) for angle in angles]


def _node(name: str, role: Literal["start", "open", "final"], centre: complex, half: complex, label: list[str]) -> Node:
    corner, first = centre - half, centre.imag + 4.5 - _LINE * (len(label) - 1) / 2
    lines = [(round(centre.real, 1), round(first + _LINE * index, 1), line) for index, line in enumerate(label)]
    return Node(name, role, (round(corner.real, 1), round(corner.imag, 1), 2 * half.real, 2 * half.imag), lines)


def _arrow(source: complex, target: complex, half: complex, two_way: bool) -> tuple[complex, complex]:
    """From the edge of one box to that of the other, and to one side if another arrow comes back."""
    along = (target - source) / abs(target - source)
    aside = -5j * along if two_way else 0j

    def edge(direction: complex) -> complex:
        sides = ((half.real + 3, direction.real, aside.real), (half.imag + 3, direction.imag, aside.imag))
        return aside + direction * min((math.copysign(size, way) - off) / way for size, way, off in sides if way)

    return source + edge(along), target + edge(-along)


def _beside(tail: complex, head: complex) -> tuple[float, float]:
    """Where a letter stands, a third of the way along an arrow: two arrows may cross at their middles."""
    point = tail + (head - tail) / 3 - 9j * (head - tail) / abs(head - tail)
    return round(point.real, 1), round(point.imag + 4.5, 1)


def _path(tail: complex, head: complex) -> str:
    return f"M{tail.real:.1f} {tail.imag:.1f}L{head.real:.1f} {head.imag:.1f}"
