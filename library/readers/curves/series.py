"""Where a curve lies in a grid, and which of a file's tenors belong to one curve."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...words import column_letters, squeezed
from ..files.grid import Grid
from ..files.headers import Header
from .tenors import Tenor, find_tenor

Place = tuple[int, int]

JOINED = " + "
_UNNAMED = "plain tenors"
MOST_LEFT_OUT = 100


@dataclass(frozen=True)
class Axis:
    """The maturities of one block of cells, which its curves share.

    Attributes:
        across: Whether they run along a row, and not down a column.
        places: The cell of each maturity.
        lines: For each maturity the column of its values if `across`, and else their row.
        label: The text that heads the maturities.
        header: The block's header and title.
        about: What else the block says of its values, such as a row or column of units.
        years: The maturities, if the keys and not the cells give them.
        left_out: Headers that look as if they belonged here, but do not.
    """

    across: bool
    places: Sequence[Place]
    lines: Sequence[int]
    label: str
    header: Header
    about: str = ""
    years: Sequence[float] | None = None
    left_out: Sequence[str] = ()

    def texts(self, grid: Grid) -> list[str]:
        return [grid.cells[row][column] for row, column in self.places]


class Series(NamedTuple):
    """A curve, or the part of it in one block: its labels, the text of its date, and its row or column."""

    labels: tuple[str, ...]
    date: str
    axis: Axis
    line: int

    @property
    def name(self) -> str:
        return " / ".join(self.labels)

    def places(self) -> Iterator[Place]:
        """The cell of each value."""
        for line in self.axis.lines:
            yield (self.line, line) if self.axis.across else (line, self.line)

    def where(self, grid: Grid) -> str:
        return f"row {grid.rows[self.line]}" if self.axis.across else f"column {column_letters(self.line)}"


def filled_forward(texts: Iterable[str]) -> list[str]:
    """Each empty cell takes the text before it, as merged cells and groups of rows mean it to."""
    filled = [""]
    for text in texts:
        filled.append(text or filled[-1])
    return filled[1:]


class Family(NamedTuple):
    """The texts that differ only in their tenor, and those that look as if they should be among them."""

    labels: tuple[str, ...]
    members: set[str]
    left_out: list[str]


def families(texts: Iterable[str]) -> list[Family]:
    """The curves among headers such as `Spot 1Y`, `Spot 2Y`, `Par 1Y` and `Par 2Y`.

    Where no tenor comes twice, as in `3M bill`, `2Y note` and `5Y note`, all of them together are a candidate too.
    """
    found = {text: find_tenor(text) for text in dict.fromkeys(texts) if text}
    tenors = {text: tenor for text, tenor in found.items() if tenor}
    groups: dict[str, dict[str, Tenor]] = {}
    for text, tenor in tenors.items():
        groups.setdefault(squeezed(tenor.curve), {})[text] = tenor
    lone = [item for group in groups.values() if len(group) == 1 for item in group.items()][:MOST_LEFT_OUT]
    others = [text for text, tenor in found.items() if not tenor][:MOST_LEFT_OUT]
    curves, names = [], []
    for group in groups.values():
        first = next(iter(group.values()))
        names.append(first.curve or (_UNNAMED if len(groups) > 1 else ""))
        if len(group) > 1 or len(groups) == 1:
            years = {tenor.years for tenor in group.values()}
            left_out = [text for text, tenor in lone if tenor.years not in years]
            left_out += [text for text in others if first.curve and first.is_worded_like(text)]
            curves.append(Family(tuple(filter(None, names[-1:])), set(group), left_out))
    if len(groups) > 1 and len({tenor.years for tenor in tenors.values()}) == len(tenors):
        curves.append(Family((JOINED.join(names),), set(tenors), []))
    return curves
