"""What a header or a title says that a curve's numbers mean."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ...interest.curves.quotes import Compounding
from ...words import mentions, squeezed, words
from ..files.dates import DateOrder
from ..files.headers import Unit, stated_unit
from .keys import Quote

_QUOTE_WORDS: dict[Quote, str] = {
    "price": "price prices discount_factor discount_factors df zcb pris kurs preis prix diskontfaktor "
    "diskonteringsfaktor",
    "instantaneous": "instantaneous",
    "forward": "forward forwards fwd fwds",
    "par": "par",
    "zero": "zero zeros spot zc nulkupon nulkuponrente spotrente nullkupon",
}
# In French, par is "by" or "per".
_FRENCH_PAR = re.compile(r"(?i)\bpar (?:an|ann.e|mois|jour|maturit[ée]|.ch.ance|dur.e|pays|devise|l[ae]?)s?\b")
_COMPOUNDING_WORDS: dict[Compounding, str] = {
    "continuous": "continuous|continuously|cont",
    "semiannual": "semi ?annual(?:ly)?|half yearly",
    "quarterly": "quarterly",
    "monthly": "monthly",
    "annual": "(?<!semi )(?<!half )(?:annual(?:ly)?|yearly)",
}


@dataclass(frozen=True)
class Conventions:
    """`source` says who vouches for them."""

    source: str = field(default="", compare=False)
    quote: Quote | None = None
    unit: Unit | None = None
    compounding: Compounding | None = None
    date_order: DateOrder | None = None


def stated_quote(text: str) -> Quote | None:
    text = _FRENCH_PAR.sub(" ", text)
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
    return Conventions(source, stated_quote(text), stated_unit(text), _stated_compounding(text))
