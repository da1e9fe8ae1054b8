"""Comparing the words that people write, and listing them in messages."""

from __future__ import annotations

import functools
import json
import re
import unicodedata
from collections.abc import Iterable, Sequence

MOST_LISTED = 60

_TOTALS = ("total", "totals", "grandtotal", "sum", "average", "mean", "ialt", "summe", "gesamt", "totaal")
_LONGEST_NAME = 2000
_REMEMBERED = 2**16  # each header of a wide file is compared with many vocabularies
_LETTERS = str.maketrans({"æ": "ae", "ø": "o", "%": " percent ", "‰": " permille ", "μ": " mu "})


def words(text: str) -> list[str]:
    """The words and numbers of a text, without case, accents or punctuation."""
    return _spaced(text[:_LONGEST_NAME]).split()


@functools.lru_cache(_REMEMBERED)
def _spaced(text: str) -> str:
    """The words, each between two spaces."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    plain = unicodedata.normalize("NFKD", text).casefold().translate(_LETTERS)
    found = re.findall(r"[^\W\d_]+|\d+", "".join(letter for letter in plain if not unicodedata.combining(letter)))
    return f" {' '.join(found)} "


@functools.lru_cache(_REMEMBERED)
def squeezed(text: str) -> str:
    """A name as it is compared: `Sum assured` is `sum_assured`."""
    # A sign or a decimal mark is part of the name: -100bp is not +100bp, nor 1.5 15.
    text = re.sub(r"(?<!\w)-(?=\d)", " minus ", re.sub(r"(?<=\d)[.,](?=\d)", " point ", text))
    return "".join(words(text))


def mentions(text: str, vocabulary: str) -> bool:
    """Whether the text has one of the vocabulary's words; an underscore there joins the words of a phrase."""
    return _any_of(vocabulary).search(_spaced(text[:_LONGEST_NAME])) is not None


@functools.lru_cache(_REMEMBERED)
def _any_of(vocabulary: str) -> re.Pattern[str]:
    phrases = [re.escape(f" {phrase.replace('_', ' ')} ") for phrase in vocabulary.split()]
    return re.compile("|".join(phrases) or "(?!)")


def names_total(line: Iterable[str]) -> bool:
    """Whether a row starts with a word such as Total."""
    return squeezed(next(filter(None, line), "")) in _TOTALS


def quoted(text: str) -> str:
    """A TOML string."""
    return json.dumps(text, ensure_ascii=False)


def toml_value(value: object) -> str:
    """A text, number, truth value or date as a run file spells it."""
    if isinstance(value, bool):
        return str(value).lower()
    return quoted(value) if isinstance(value, str) else str(value)


def listed(names: Iterable[str], most: int = MOST_LISTED) -> str:
    """The first `most` names in quotes, and a count of the rest."""
    shown = [quoted(name[:100]) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def either(texts: Sequence[str]) -> str:
    """The texts as `a, b or c`."""
    *others, last = texts
    return f"{', '.join(others)} or {last}" if others else last


def column_letters(index: int) -> str:
    """A spreadsheet's name for the column that is `index` from the left."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def column_index(letters: str) -> int:
    """The inverse of `column_letters`."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[::-1])) - 1
