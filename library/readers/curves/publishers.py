"""The layouts and codes by which a publisher vouches for what the numbers mean."""

from __future__ import annotations

import re

from ...interest.curves.quotes import Compounding
from ...words import mentions, squeezed
from ..files.grid import Grid
from .conventions import Conventions, stated_quote
from .keys import Quote
from .sdmx import ECB_TENORS
from .series import Series

_TREASURY_TENOR = re.compile(r"[12346]mo|1point5month|(?:[12357]|[123]0)yr")
_FEDERAL_RESERVE: dict[str, tuple[Quote, Compounding]] = {
    "SVENY": ("zero", "continuous"),
    "SVENPY": ("par", "semiannual"),
    "SVENF": ("instantaneous", "continuous"),
}
_CENTRAL_BANK: dict[str, Quote] = {"SR": "zero", "IF": "instantaneous"}
# The end of the key of the ECB's fitted curves, which are continuously compounded.
_CENTRAL_BANK_KEY = re.compile(r"\.SV_C_YM\.(\w+)$")


def by_code(series: Series) -> Conventions | None:
    """The conventions of a publisher whose code the curve has."""
    for code in series.labels:
        if code in _FEDERAL_RESERVE:
            quote, compounding = _FEDERAL_RESERVE[code]
            return Conventions("the Federal Reserve's codes", quote, "percent", compounding)
        key = _CENTRAL_BANK_KEY.search(code)
        kind = key[1] if key else code
        if kind in _CENTRAL_BANK and (key or series.axis.label == ECB_TENORS):
            return Conventions("the European Central Bank's codes", _CENTRAL_BANK[kind], "percent", "continuous")
    return None


def by_layout(grid: Grid, series: Series) -> Conventions | None:
    """The conventions of a publisher whose layout this is."""
    if not series.axis.across:
        return None
    tenors = list(map(squeezed, series.axis.texts(grid)))
    label, title = squeezed(series.axis.label), series.axis.header.title
    if label == "date" and len(tenors) >= 9 and all(map(_TREASURY_TENOR.fullmatch, tenors)):
        return Conventions("the US Treasury's layout", "par", "percent", "semiannual", "month-first")
    if label == "years" and mentions(title, "uk") and mentions(title, "curve") and mentions(title, "maturity"):
        titled = stated_quote(title)
        if titled in ("zero", "instantaneous"):
            return Conventions("the Bank of England's layout", titled, "percent", "continuous")
    if label == "dato" and len(tenors) >= 100 and all(re.fullmatch(rf"{i}\D+r", t) for i, t in enumerate(tenors, 1)):
        return Conventions("the Danish FSA's layout", "zero", "percent", "annual", "day-first")
    return None
