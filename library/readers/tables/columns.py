"""The runs of values that a grid holds, and how they belong together: in blocks, by year and by duration."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...words import mentions
from ..files.headers import Header
from .keys import Kind
from .spans import ONWARD, Span
from .vocabulary import is_select_word, read_duration, stated_kind, years_within

Place = tuple[int, int]

_FORMULA = re.compile(r"(?P<function>[^\W\d_]+)_?\(?(?:(?P<select>\[x(?:[-\u2212]\d+)?\])|x)(?:\+(?P<year>\d+))?\)?")
_BLOCK_HEADING = re.compile(r"(?i)\(?(?:ages? \d+ ?(?:[-\u2013]|to) ?\d+\+?|continued|cont\.?|cont'd)\)?")


@dataclass(frozen=True)
class Column:
    """One run of values, down or across, with the places of its cells and the ages or durations that they are for.

    `labels` are its headers and tags, and `family` those of them that name neither its years nor its `duration`.
    `letters` say where it is: a letter for each block of a column, or "row 5". `year_label` is what the file wrote of
    its years.
    """

    labels: tuple[str, ...]
    family: tuple[str, ...]
    letters: tuple[str, ...]
    age_label: str
    spans: Sequence[Span]
    age_places: Sequence[Place]
    places: Sequence[Place]
    years: range | None = None
    year_label: str = ""
    duration: Span | None = None

    @property
    def name(self) -> str:
        return " / ".join(self.labels)

    @property
    def own(self) -> str:
        return self.labels[-1] if self.labels else ""

    @property
    def letter(self) -> str:
        return self.letters[0]

    @property
    def where(self) -> str:
        if self.letter.startswith("row"):
            return self.letter
        return f"column{'s' * (len(self.letters) > 1)} {', '.join(self.letters)}"

    @property
    def kind(self) -> Kind | None:
        """The kind of rate that its labels name."""
        return stated_kind(self.own) or stated_kind(self.name)


@dataclass(frozen=True)
class RateColumns:
    """All the runs of values in a grid, under its header."""

    header: Header
    columns: list[Column]


def arranged(header: Header, columns: list[Column], *, by_age: bool) -> RateColumns:
    """The columns with their blocks joined, and with the years and durations that their labels name."""
    columns = _with_years(_joined(columns))
    return RateColumns(header, _with_durations(_with_formulas(columns)) if by_age else columns)


def _joined(columns: list[Column]) -> list[Column]:
    """Blocks side by side, under the same headers, are one column where the ages of one go on in the next."""
    joined: list[Column] = []
    latest: dict[object, int] = {}
    for column in columns:
        labels = tuple(label for label in column.labels if not _BLOCK_HEADING.fullmatch(label))
        key = (labels, column.years, column.duration)
        if key in latest and _goes_on(before := joined[latest[key]], column):
            joined[latest[key]] = replace(
                before,
                labels=labels,
                family=tuple(label for label in before.family if label in labels),
                letters=(*before.letters, *column.letters),
                spans=[*before.spans, *column.spans],
                age_places=[*before.age_places, *column.age_places],
                places=[*before.places, *column.places],
            )
        else:
            latest[key] = len(joined)
            joined.append(column)
    return joined


def _goes_on(before: Column, column: Column) -> bool:
    earlier, later = sorted((before.spans, column.spans), key=min)
    end = max(earlier)
    return min(later).first in (end.last, end.last + 1) and max(later) > end and min(later) > min(earlier)


def _with_years(columns: list[Column]) -> list[Column]:
    """Labels that differ in nothing but a year, such as `qx 2025` and `qx 2026`, are one table by year."""
    dated = [_dated(column) for column in columns]
    counts = Counter(family for family, _ in {(column.family, column.years) for column in dated if column.years})
    return [new if counts[new.family] > 1 else old for old, new in zip(columns, dated, strict=True)]


def _dated(column: Column) -> Column:
    for label in () if column.years else reversed(column.family):
        if found := years_within(label):
            years, rest = found
            family = tuple(filter(None, (rest if other == label else other for other in column.family)))
            return replace(column, family=family, years=years, year_label=label)
    return column


def _formula(column: Column) -> re.Match[str] | None:
    return _FORMULA.fullmatch(column.own.replace(" ", "").replace("{", "").replace("}", ""))


def is_by_own_age(column: Column) -> bool:
    """Whether it is headed qx, which is the rate at its row's age, where qx+2 would go on from the select rates."""
    match = _formula(column)
    return bool(match and not match["select"] and not match["year"])


def _with_formulas(columns: list[Column]) -> list[Column]:
    """Durations from headers such as q[x], q[x]+1 and qx+2, the last of which is of the ultimate rates."""
    if not any("[" in column.own for column in columns):
        return columns
    found = []
    for column in columns:
        if match := _formula(column):
            year = int(match["year"] or 0)
            duration = Span(year, year) if match["select"] else ONWARD
            upper = tuple(label for label in column.family[:-1] if not is_select_word(label))
            column = replace(column, family=(*upper, f"{match['function']}x"), duration=duration)
        found.append(column)
    return _in_company(columns, found)


def _with_durations(columns: list[Column]) -> list[Column]:
    """Durations from labels such as 1, 2 and Ultimate."""
    found = []
    for column in columns:
        label = next((label for label in reversed(column.family) if read_duration(label)), None)
        if label is not None and column.duration is None:
            family = tuple(other for other in column.family if other != label and not is_select_word(other))
            column = replace(column, family=family, duration=read_duration(label))
        found.append(column)
    return _in_company(columns, found)


def _in_company(columns: list[Column], found: list[Column]) -> list[Column]:
    """The columns as found where their family starts a select period, and else as they were."""
    durations: dict[tuple[str, ...], set[Span]] = {}
    for column in found:
        if column.duration:
            durations.setdefault(column.family, set()).add(column.duration)
    selects = {family for family, spans in durations.items() if len(spans) > 1 and min(spans).first <= 1}
    return [new if new.family in selects else old for old, new in zip(columns, found, strict=True)]


def counts_completed_years(column: Column) -> bool:
    """Whether the header says that durations are the time gone by, so that 1 is the second year."""
    return mentions(column.age_label, "completed complete curtate elapsed")
