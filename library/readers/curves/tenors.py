"""Maturities written as tenors, alone or within a header, and the units of plain ones."""

from __future__ import annotations

import calendar
import datetime
import re
from functools import lru_cache
from typing import Literal, NamedTuple

from ... import limits
from ...words import mentions, words
from ..files.time_words import words_for

TimeUnit = Literal["years", "half-years", "quarters", "months", "weeks", "days", "business days"]
PER_YEAR: dict[TimeUnit, float] = {
    "years": 1.0,
    "half-years": 2.0,
    "quarters": 4.0,
    "months": 12.0,
    "weeks": 365 / 7,
    "days": 365.0,
    "business days": 252.0,
}
MATURITY_WORDS = (
    "maturity maturities mat tenor tenors term terms ttm lobetid loebetid loptid laufzeit restlaufzeit maturite "
    "echeance looptijd plazo scadenza redemption expiry"
)

_UNIT_WORDS: dict[TimeUnit, str] = {
    "years": "y yr yrs year years a ar aar an ans annee annees j jahr jahre jahren jaar ano anos anni 年 年物",
    "months": f"{words_for('month')} mon md ヶ月 カ月 か月 个月",
    "weeks": words_for("week"),
    "days": f"{words_for('day')} d dag tag jour",
}
# Units that head a column of plain maturities and are no part of a tenor, each with the unit that its name contains.
_HEADER_UNITS: dict[TimeUnit, tuple[str, str]] = {
    "half-years": (words_for("half-year"), "years"),
    "quarters": (words_for("quarter"), ""),
    "business days": ("business_days working_days trading_days dias_uteis", "days"),
}
_UNIT_OF = {word: unit for unit, vocabulary in _UNIT_WORDS.items() for word in vocabulary.split()}
# Overnight and tomorrow-next deposits. S/N is left out: it also heads serial numbers.
_DAYS_TO_END = {"ON": 1, "O/N": 1, "OVERNIGHT": 1, "T/N": 2}
# In GOV.5YR the point is a joint, and in `Spot .5Y` a decimal point.
_NUMBER = r"(\d+(?:[.,]\d+)?|(?<![^\s(])\.\d+)"
_WORD = r"([^\d\s_.,\-]+)\.?"
# A number that ends a span, a ratio or a fraction, as in "1-30 years", "30/360 days" and "0p5y", is no tenor.
_NUMBER_THEN_WORD = re.compile(rf"(?<!\d)(?<!\d[-/\u2013.,p]){_NUMBER}[\s_-]*([^\W\d_]+)")
_WORD_THEN_NUMBER = re.compile(rf"(?i)(?<![a-z])(year|month)[\s_]*{_NUMBER}")
_SPAN = re.compile(r"(?i)(?:\b(?:to|over|under|above|below|bis)|[<>=])\s*$")
_CODE_IN_BRACKETS = re.compile(r"\((\w+(?:\.\w+){2,})\)$")
_BEFORE_UNIT = re.compile(r"^(?:maturity|tenor|term)(?:in)?(?=[a-z]{4})")  # termmonths
_JOINTS = " _.,-/:\u2013"
_LETTER = re.compile(r"[^\d\s_.,\-]")
_LONGEST_TENOR, _LONGEST_HEADER = 30, 400


class Tenor(NamedTuple):
    """A tenor, and the text on either side of it in its cell."""

    years: float
    before: str = ""
    after: str = ""

    @property
    def curve(self) -> str:
        """The cell without its tenor, which is what the points of one curve share."""
        return " ".join(f"{self.before.rstrip(_JOINTS)} {self.after.lstrip(_JOINTS)}".replace("()", "").split())

    def is_worded_like(self, text: str) -> bool:
        """Whether the text has something else where this has its tenor, as GOV.LONG.YLD beside GOV.5YR.YLD."""
        return text.startswith(self.before) and text.endswith(self.after)


class _Mention(NamedTuple):
    start: int
    end: int
    years: float
    unit: TimeUnit


def _unit(word: str) -> TimeUnit | None:
    # "år" in a code page other than the one assumed.
    return "years" if re.fullmatch(r"[^\x00-\x7f]{1,3}[rR]", word) else _UNIT_OF.get("".join(words(word)))


def is_time_unit(text: str) -> bool:
    """Whether the cell holds nothing but the unit of a tenor, such as `MO` or `Years`."""
    return text.removesuffix(".").isalpha() and _unit(text) is not None


def _years(number: str, unit: TimeUnit) -> float:
    return float(number.replace(",", ".")) / PER_YEAR[unit]


def tenor_years(text: str) -> float | None:
    """The years in a tenor that has its unit, such as 6M, 10 Yr, 10 år, 1Y6M, Year 3 or ON."""
    if days := _DAYS_TO_END.get(text.upper()):
        return days / PER_YEAR["days"]
    if len(text) > _LONGEST_TENOR or not _LETTER.search(text):
        return None
    if match := re.fullmatch(rf"P?{_NUMBER}[\s_-]*{_WORD}(?:\s*{_NUMBER}[\s_-]*{_WORD})?", text):
        parts = [(match[1], match[2])] + ([(match[3], match[4])] if match[3] else [])
    elif match := re.fullmatch(rf"{_WORD}[\s_]*{_NUMBER}", text):
        parts = [(match[2], match[1])] if match[1].lower() in ("y", "m") or len(match[1]) > 1 else []
    else:
        return None
    units = [_unit(word) for _, word in parts]
    # 5Y5Y and 6M1Y are forward periods, not sums.
    if not parts or None in units or (len(units) == 2 and units != ["years", "months"]):
        return None
    return sum(_years(number, unit) for (number, _), unit in zip(parts, filter(None, units), strict=True))


@lru_cache(maxsize=limits.COLUMNS)
def find_tenor(text: str) -> Tenor | None:
    """The tenor anywhere in a cell, as in 10Y, SR_10Y, GOV.5YR.YLD or `Yield at 10-year constant maturity`.

    A cell that speaks of two different tenors, as a spread or a forward period does, has none.
    """
    if (years := tenor_years(text)) is not None:
        return Tenor(years)
    if len(text) > _LONGEST_HEADER:
        return None
    if match := re.fullmatch(r"ZC(\d{3,4})YR", text.upper()):  # the Bank of Canada counts hundredths of a year
        return Tenor(int(match[1]) / 100, "ZC")
    if match := re.fullmatch(r"(SVEN(?:Y|PY|F)|DGS)(\d\d?)", text.upper()):  # the Federal Reserve leaves out the unit
        return Tenor(float(match[2]), match[1])
    # Descriptions vary within one curve where the codes after them do not.
    if (match := _CODE_IN_BRACKETS.search(text)) and (tenor := find_tenor(match[1])):
        return tenor
    found = _mentions(text)
    if len({round(mention.years, 9) for mention in found}) != 1 or found[0].years > limits.HORIZON_YEARS:
        return None
    ends, starts = [mention.end for mention in found], [mention.start for mention in found[1:]]
    rest = [text[end:start] for end, start in zip(ends, [*starts, len(text)], strict=True)]
    before = text[: found[0].start]
    is_forward_period = any(not piece.strip(" xX") for piece in rest[:-1])
    return None if is_forward_period or _SPAN.search(before) else Tenor(found[0].years, before, "".join(rest))


def _mentions(text: str) -> list[_Mention]:
    """Each number that has a unit of time. Years and then months are one."""
    found: list[_Mention] = []
    for match in _NUMBER_THEN_WORD.finditer(text):
        unit = _unit(match[2])
        # In codes such as FZCY25D and R10.A, and in prose, these letters are seldom units.
        ends_a_code = text[: match.start()][-1:].isalpha() and match[2] in ("D", "A")
        if unit is None or ends_a_code or match[0].lower().endswith(" a"):
            continue
        mention = _Mention(*match.span(), _years(match[1], unit), unit)
        if found and (found[-1].unit, unit) == ("years", "months") and text[found[-1].end : mention.start] in ("", " "):
            whole = found.pop()
            mention = _Mention(whole.start, mention.end, whole.years + mention.years, unit)
        found.append(mention)
    if not found and (named := _WORD_THEN_NUMBER.search(text)):
        unit = _UNIT_OF[named[1].lower()]
        found.append(_Mention(*named.span(), _years(named[2], unit), unit))
    return found


def stated_time_units(label: str) -> list[TimeUnit]:
    """The units of time that a header mentions."""
    parts = (_BEFORE_UNIT.sub("", word) for word in words(label))
    mentioned = {_UNIT_OF.get(word) for word in parts if word != "a"}
    units = [unit for unit in _UNIT_WORDS if unit in mentioned]
    for unit, (vocabulary, contained) in _HEADER_UNITS.items():
        if mentions(label, vocabulary):
            units = [other for other in units if other != contained] + [unit]
    return units


def time_units_in_title(title: str) -> list[TimeUnit]:
    """The units that a title gives the maturities, as in `Maturity in months` and `Days to maturity`."""
    maturity = "|".join(MATURITY_WORDS.split())
    unit_after = rf"\b(?:{maturity}) (?:(?:is |are )?(?:in|en|i) )?([^\W\d]{{3,}})\b(?! \d)"
    unit_before = rf"(?<!\d )\b(\w{{4,}}) to (?:{maturity})\b"
    phrases = f"{unit_after}|{unit_before}"
    found = (match for line in title.split(" ; ") for match in re.findall(phrases, " ".join(words(line))))
    return stated_time_units(" ".join(map("".join, found)))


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
