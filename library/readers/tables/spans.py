"""The labels of ages and durations, such as `65`, `3-5` and `110+`, and the whole numbers that each stands for."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ...words import squeezed

_UNIT = r"(?: ?(?:years?|yrs?|y|quarters?|months?|mths?|weeks?|days?|år|jahre?|ans?|jaar|años?|anni|anos?|lat|歳|岁))?"
_SPAN = re.compile(
    r"(?:(?:age|policy year|year|duration|month)s? |y_?)?"
    r"(?:(?P<under>under |less than |unter |moins d(?:e |')|lt|< ?)|(?P<up_to><= ?|≤ ?|up to )"
    r"|(?P<from>>= ?|≥ ?|ge)|(?P<over>> ?|over |above |after |more than ))?"
    r"(?P<first>\d{1,3})(?:[.,]0*|st|nd|rd|th)?"
    r"(?: ?(?:[-\u2013\u2014]|to|bis|à) ?(?P<short_of>unter |under |< ?)?(?P<last>\d{1,3}))?"
    rf"{_UNIT}(?P<open> ?\+| (?:and|or|&) (?:over|older|above|more|later|up))?{_UNIT}"
)
_HALF_OPEN = re.compile(r"^\[(\d+)[,;] ?(\d+)[)\[]$")
_SCIENTIFIC = re.compile(r"\d(\.\d*)?[eE]\+?0+[012]")
_ONWARD_WORDS = "thereafter later lateryears subsequent subsequentyears yopen ultimate ult older over andover above"
# One letter against the number is a slip of the finger, or marks a footnote.
_MARKED = re.compile(r"\d+(?:[a-zA-Z]| ?[a-z]\))")
_LONGEST_LABEL = 40
# Systems write 85-999 for 85+.
_NO_END = 999


@dataclass(frozen=True, order=True)
class Span:
    """The numbers from `first` to `last`. `is_open` marks 110+, and `is_beyond` also >5, which may not hold 5.

    `down_to` is the lowest duration that a label such as <3 takes in.
    """

    first: int
    last: int
    is_open: bool = False
    is_beyond: bool = False
    down_to: int = -1


# A label such as "thereafter", which starts where the others end.
ONWARD = Span(10**6, 10**6, is_open=True)


@lru_cache(maxsize=4096)
def read_span(text: str) -> Span | None:
    """What a label in one of the usual wordings stands for."""
    text = _HALF_OPEN.sub(r"\1 to under \2", text.rstrip("*"))
    match = _SPAN.fullmatch(f"{float(text):g}" if _SCIENTIFIC.fullmatch(text) else text.lower())
    if not match:
        return None
    first = int(match["first"])
    if match["under"]:
        return Span(first - 1, first - 1, down_to=0)
    if match["up_to"]:
        return Span(first, first, down_to=min(first, 1))
    last = int(match["last"] or first) - bool(match["short_of"])
    if last < first:
        return None
    if first < last == _NO_END:
        return Span(first, first, is_open=True)
    return Span(first, last, bool(match["open"] or match["from"] or match["over"]), bool(match["over"]))


def _only_number(text: str) -> int | None:
    """The one whole number in a short label that also has words or signs."""
    match = re.fullmatch(r"(\D*)(\d{1,3})(\D*)", text)
    return int(match[2]) if match and len(text) <= _LONGEST_LABEL else None


def _wording(text: str) -> str:
    return re.sub(r"\d+", "0", text)


def read_labels(texts: Collection[str], *, any_wording: bool = False) -> dict[str, Span]:
    """The spans of those of an axis's distinct labels that can be read.

    A last number in a wording of its own is open, in any language. With `any_wording`, so that a user can vouch for
    the axis, every label that holds one number is read.
    """
    spans = {text: span for text in texts if (span := read_span(text))}
    numbers = {text: number for text in texts if text not in spans and (number := _only_number(text)) is not None}
    if any_wording and numbers:
        usual = Counter(map(_wording, numbers)).most_common(1)[0][0]
        highest = max(numbers.values())
        for text, number in numbers.items():
            if number < highest or (_wording(text) == usual and len(numbers) > 1):
                spans[text] = Span(number, number)
    if not spans:
        return spans
    last = max(span.last for span in spans.values())
    for text, number in numbers.items():
        if text not in spans and number in (last, last + 1) and not _MARKED.fullmatch(text):
            spans[text] = Span(number, number, is_open=True, is_beyond=True)
    return spans | {text: ONWARD for text in texts if squeezed(text) in _ONWARD_WORDS.split()}


def are_intervals(spans: Sequence[Span]) -> bool:
    """Whether the ordered bands share their ends, as 0-1, 1-2 do, so that each stops short of its last number."""
    # After policy years from 1, "over 5" says that the band before it holds 5.
    spans = [span for span in spans if not span.is_beyond or spans[0].first == 0]
    steps = {following.first - one.last for one, following in itertools.pairwise(spans) if one.first < one.last}
    return 0 in steps and 1 not in steps


def settled(spans: Sequence[Span]) -> list[Span]:
    """The ordered spans, each with the first and the last number that it holds."""
    intervals = are_intervals(spans)
    found: list[Span] = []
    for span in spans:
        if intervals and span.last > span.first:
            span = replace(span, last=span.last - 1)
        if found and _starts_after(found[-1], span):
            span = Span(found[-1].last + 1, found[-1].last + 1, is_open=True)
        found.append(span)
    return found


def _starts_after(previous: Span, span: Span) -> bool:
    """Whether an open span starts after the one before, whatever its number: "thereafter", >5, or 10+ after 6-10."""
    repeats_end = span.is_open and span.first == previous.last
    return span == ONWARD or (repeats_end and (span.is_beyond or previous.first < previous.last))


def counts_up(texts: Sequence[str]) -> bool:
    """Whether the labels are consecutive numbers, rising or falling."""
    spans = [span for span in map(read_span, texts) if span]
    steps = {later.first - earlier.first for earlier, later in itertools.pairwise(spans)}
    return len(spans) == len(texts) and steps in ({1}, {-1})
