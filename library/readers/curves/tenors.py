"""Maturities written as tenors or dates."""

from __future__ import annotations

import calendar
import datetime
import re

from ...words import mentions, words

PER_YEAR = {"years": 1.0, "months": 12.0, "weeks": 365 / 7, "days": 365.0}

_UNIT_WORDS = {
    "years": "y yr yrs year years a ar aar an ans annee annees j jahr jahre jahren jaar ano anos anni",
    "months": "m mo mos mon mth mths month months md mdr maned maneder monat monate monaten mois maand maanden",
    "weeks": "w wk wks week weeks uge uger woche wochen",
    "days": "d day days dag dage tag tage jour jours",
}
_UNIT_OF = {word: unit for unit, vocabulary in _UNIT_WORDS.items() for word in vocabulary.split()}
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_WORD = r"([^\d\s_.,\-]+)\.?"


def _unit(word: str) -> str | None:
    # "år" in a code page other than the one assumed.
    return "years" if re.fullmatch(r"[^\x00-\x7f]{1,3}[rR]", word) else _UNIT_OF.get("".join(words(word)))


def coded_tenor(text: str) -> tuple[str, float] | None:
    """The series and the years in a code such as SR_10Y, `Spot 6M`, SVENY10, DGS3MO or ZC025YR."""
    if match := re.fullmatch(r"ZC(\d{3,4})YR", text):  # the Bank of Canada counts hundredths of a year
        return "ZC", int(match[1]) / 100
    if match := re.fullmatch(r"(SVEN(?:Y|PY|F)|DGS)(\d\d?)", text):
        return match[1], float(match[2])
    match = re.fullmatch(r"([A-Za-z][A-Za-z _]*?)[ _]?(\d\S*(?: ?[^\W\d]+)?)", text[:60])
    years = match and tenor_years(match[2])
    return (match[1], years) if match and years and tenor_years(text) is None else None


def tenor_years(text: str) -> float | None:
    """The years in a tenor that has its unit, such as 6M, 10 Yr, 10 år, 1Y6M, Year 3 or ON."""
    if text.upper() in ("ON", "O/N", "OVERNIGHT"):
        return 1 / 365
    if len(text) > 30:
        return None
    if match := re.fullmatch(rf"P?{_NUMBER}[\s_-]*{_WORD}(?:\s*{_NUMBER}\s*{_WORD})?", text):
        parts = [(match[1], match[2])] + ([(match[3], match[4])] if match[3] else [])
    elif match := re.fullmatch(rf"{_WORD}[\s_]*{_NUMBER}", text):
        parts = [(match[2], match[1])] if match[1].lower() in ("y", "m") or len(match[1]) > 1 else []
    else:
        return None
    units = [_unit(word) for _, word in parts]
    # 5Y5Y and 6M1Y are forward periods, not sums.
    if not parts or None in units or (len(units) == 2 and units != ["years", "months"]):
        return None
    pairs = zip(parts, filter(None, units), strict=True)
    return sum(float(number.replace(",", ".")) / PER_YEAR[unit] for (number, _), unit in pairs)


def stated_time_unit(label: str) -> str | None:
    """The unit that the header of plain maturities states."""
    units = [unit for unit, vocabulary in _UNIT_WORDS.items() if mentions(label, vocabulary.replace(" a ", " "))]
    return units[0] if len(units) == 1 else None


def add_months(date: datetime.date, months: int) -> datetime.date:
    """The same day some months on; the end of a month stays the end of a month."""
    year, month = divmod(date.year * 12 + date.month - 1 + months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    at_end = date.day == calendar.monthrange(date.year, date.month)[1]
    return datetime.date(year, month + 1, last if at_end else min(date.day, last))


def years_between(start: datetime.date, end: datetime.date) -> float:
    """Whole years from anniversary to anniversary, and the days of the broken year over its length."""
    years = end.year - start.year
    years -= add_months(start, 12 * years) > end
    before, after = add_months(start, 12 * years), add_months(start, 12 * years + 12)
    return years + (end - before) / (after - before)
