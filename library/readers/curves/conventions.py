"""What a curve's numbers mean: from the run file, the file's own words or a publisher's layout, but never a guess."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import get_args

from ...interest.curves.quotes import Compounding
from ...numerics.arrays import Floats
from ...words import mentions, squeezed, words
from ..files.dates import DateOrder
from ..files.grid import Grid
from ..files.headers import Unit, stated_unit
from ..files.keys import Choices
from .keys import Quote
from .layout import ECB_TENORS, Layout, Series

_QUOTE_WORDS: dict[Quote, str] = {
    "price": "price prices discount_factor discount_factors df zcb pris kurs preis prix diskontfaktor "
    "diskonteringsfaktor",
    "instantaneous": "instantaneous",
    "forward": "forward forwards fwd fwds",
    "par": "par",
    "zero": "zero zeros spot zc nulkupon nulkuponrente spotrente nullkupon",
}
_COMPOUNDING_WORDS: dict[Compounding, str] = {
    "continuous": "continuous|continuously|cont",
    "semiannual": "semi ?annual(?:ly)?|half yearly",
    "quarterly": "quarterly",
    "monthly": "monthly",
    "annual": "(?<!semi )(?<!half )(?:annual(?:ly)?|yearly)",
}
_TREASURY_TENOR = re.compile(r"[12346]mo|1point5month|(?:[12357]|[123]0)yr")
_FEDERAL_RESERVE: dict[str, tuple[Quote, Compounding]] = {
    "SVENY": ("zero", "continuous"),
    "SVENPY": ("par", "semiannual"),
    "SVENF": ("instantaneous", "continuous"),
}
_CENTRAL_BANK: dict[str, Quote] = {"SR": "zero", "IF": "instantaneous"}


@dataclass(frozen=True)
class Conventions:
    """`source` says who vouches for them."""

    source: str = field(default="", compare=False)
    quote: Quote | None = None
    unit: Unit | None = None
    compounding: Compounding | None = None
    date_order: DateOrder | None = None


def stated_quote(text: str) -> Quote | None:
    found = [quote for quote, vocabulary in _QUOTE_WORDS.items() if mentions(text, vocabulary)]
    if squeezed(text) in ("discount", "pt", "p0t", "p0pointt", "bt"):
        return "price"
    if found in (["price", "zero"], ["instantaneous", "forward"]):
        found = found[:1]
    if found == ["price"] and mentions(text, "rate rates yield yields"):
        return None
    return found[0] if len(found) == 1 else None


def _stated_compounding(text: str) -> Compounding | None:
    """An `annual rate` may be compounded in any way, so the text must speak of compounding."""
    text = " ".join(words(text))
    found = {
        compounding
        for compounding, how in _COMPOUNDING_WORDS.items()
        if re.search(rf"\b(?:{how}) comp(?:ound\w*)?\b|\bcompound\w* (?:{how})\b", text)
    }
    if re.search(r"\bcontinuous(?:ly)?\b", text):
        found.add("continuous")
    if re.search(r"(?<!semi )\b(?:annual|yearly) effective\b|\beffective (?:annual|yearly)\b", text):
        found.add("annual")
    return found.pop() if len(found) == 1 else None


def stated_conventions(text: str, source: str) -> Conventions:
    per_hundred = mentions(text, "per_100") and not stated_unit(text)
    return Conventions(
        source, stated_quote(text), "percent" if per_hundred else stated_unit(text), _stated_compounding(text)
    )


def likely_conventions(values: Floats) -> dict[str, Choices]:
    """What to offer for each key that is left open. The size of the values only orders the offers."""
    falling = values.size > 1 and 0.9 < values[0] < 1.1 and 0 < values[-1] < values[0]
    return {
        "quote": ("price", "zero", "forward", "par") if falling else ("zero", "price", "forward", "par"),
        "unit": ("percent", "decimal") if abs(values).max() > 0.3 and not falling else ("decimal", "percent"),
        "compounding": get_args(Compounding),
    }


def publisher(grid: Grid, layout: Layout, series: Series) -> Conventions | None:
    """The conventions of a publisher whose layout this is."""
    code = series.labels[-1] if series.labels else ""
    if code in _FEDERAL_RESERVE:
        quote, compounding = _FEDERAL_RESERVE[code]
        return Conventions("the Federal Reserve's codes", quote, "percent", compounding)
    if code in _CENTRAL_BANK and layout.label == ECB_TENORS:
        return Conventions("the European Central Bank's codes", _CENTRAL_BANK[code], "percent", "continuous")
    if not layout.across:
        return None
    tenors = [squeezed(grid.cells[layout.axis][column]) for column in series.columns]
    label, title = squeezed(layout.label), layout.header.title
    if label == "date" and len(tenors) >= 9 and all(map(_TREASURY_TENOR.fullmatch, tenors)):
        return Conventions("the US Treasury's layout", "par", "percent", "semiannual", "month-first")
    if label == "years" and mentions(title, "uk") and mentions(title, "curve") and mentions(title, "maturity"):
        titled = stated_quote(title)
        if titled in ("zero", "instantaneous"):
            return Conventions("the Bank of England's layout", titled, "percent", "continuous")
    if label == "dato" and len(tenors) >= 100 and all(re.fullmatch(rf"{i}\D+r", t) for i, t in enumerate(tenors, 1)):
        return Conventions("the Danish FSA's layout", "zero", "percent", "annual", "day-first")
    return None
