"""Numbers as people write them, a whole column at a time."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...numerics.arrays import Bools, Floats

_SAMPLE = 2000
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_CURRENCY = r"(?:[$€£¥]|kr\.?|DKK|EUR|USD|GBP|CHF|SEK|NOK)"
_SPACE = "[ \u00a0\u202f\u2009'\u2019]"
# A thousand and more to some, a little over one to others.
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_LOOKS_NUMERIC = re.compile(
    rf"[(+\-\u2212\u2013]?{_CURRENCY}? ?-?(?:\d+(?:(?:[.,]|{_SPACE})\d{{3}})*(?:[.,]\d*)?|[.,]\d+){_EXPONENT}"
    rf"\s?(?:%|‰|{_CURRENCY})?\)?"
)


class AmbiguousNumberError(Exception):
    """The cell at `index` reads two ways, and nothing shows which mark is the decimal one."""

    def __init__(self, index: int) -> None:
        self.index = index


def looks_numeric(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    return text.isdecimal() or _LOOKS_NUMERIC.fullmatch(text) is not None


def _pattern(mark: str) -> str:
    point, group = (r"\.", ",") if mark == "." else (",", r"\.")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}})"
    return rf"^[+-]?(?:{whole}(?:{point}\d*)?|{point}\d+){_EXPONENT}$"


def _matches(text: pa.Array, pattern: str) -> Bools:
    return np.asarray(pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False))


def _bare(text: pa.Array) -> tuple[pa.Array, Floats | float]:
    """The text without currency, spaces between thousands or a percent sign; and what to divide it by."""
    if not _matches(text, r"[^0-9.,eE+\-]").any():
        return text, 1.0
    divisor = np.where(_matches(text, "%$"), 100.0, np.where(_matches(text, "‰$"), 1000.0, 1.0))
    for pattern, replacement in (
        ("[\u2212\u2013]", "-"),
        (r"^\(([^+-]*)\)$", r"-\1"),
        (rf"^(-?){_CURRENCY}{_SPACE}?", r"\1"),
        (rf"{_SPACE}?(?:%|‰|{_CURRENCY})$", ""),
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    spaced = _matches(text, rf"^[+-]?\d{{1,3}}(?:{_SPACE}\d{{3}})+(?:[.,]\d*)?$")
    if spaced.any():
        text = pc.if_else(spaced, pc.replace_substring_regex(text, _SPACE, ""), text)
    return text, divisor


def marks_shown(text: pa.Array) -> set[str]:
    """The decimal marks that some cell proves, since it is a number under that mark alone."""
    text, _ = _bare(text)
    point, comma = _matches(text, _pattern(".")), _matches(text, _pattern(","))
    return {mark for mark, proof in ((".", point & ~comma), (",", comma & ~point)) if proof.any()}


def _plain_numbers(text: pa.Array) -> Floats | None:
    """The usual long column, quickly: every cell is a bare number, and any point is surely a decimal point."""
    if len(text) <= _SAMPLE:
        return None
    try:
        values = pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    sure = marks_shown(text[:_SAMPLE]) == {"."} or not pc.any(pc.match_substring(text, ".")).as_py()
    return np.where(np.isfinite(values), values, np.nan) if sure else None


def parse_numbers(text: pa.Array, stated: str | None, elsewhere: Callable[[int], str | None]) -> Floats:
    """The cells as numbers, with NaN for the rest.

    The decimal mark is the stated one, else the one that the column proves, else the one found `elsewhere`, which is
    told the first cell that reads two ways.
    """
    if stated != "," and (values := _plain_numbers(text)) is not None:
        return values
    text, divisor = _bare(text)
    valid = {mark: _matches(text, _pattern(mark)) for mark in ".,"}
    mark = stated
    if mark is None:
        points, commas = (valid["."] & ~valid[","]).sum(), (valid[","] & ~valid["."]).sum()
        mark = "," if commas > points else "."
        if bool(points) == bool(commas) and (either := np.flatnonzero(_matches(text, _EITHER))).size:
            mark = None if points else elsewhere(int(either[0]))
            if mark is None:
                raise AmbiguousNumberError(int(either[0]))
    text = pc.replace_substring(pc.if_else(valid[mark], text, "nan"), "," if mark == "." else ".", "")
    if mark == ",":
        text = pc.replace_substring(text, ",", ".")
    values = pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False) / divisor
    return np.where(np.isfinite(values), values, np.nan)
