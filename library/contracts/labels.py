"""Labels that may differ by policy: the line of business, and the category of a payment.

A label is one of a list of words, or a formula that gives one of them. Solvers take only numbers, so it is read as the
formula for the word's place in the list.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..errors import InputError, suggest
from ..formulas.parse import parse
from ..formulas.tree import Formula, number

WITH_PROFIT, OTHER_LIFE, HEALTH = LINES = ("with-profit", "other life", "health")
GUARANTEED, DISCRETIONARY, EXPENSE, PREMIUM, OTHER_INFLOW = CATEGORIES = (
    "guaranteed benefit",
    "discretionary benefit",
    "expense",
    "premium",
    "other inflow",
)
UNKNOWN = -1  # the place of any other word


def read_label(source: str, words: Sequence[str], key: str) -> Formula:
    """The formula that gives the word. It may be just the name of a parameter or a column."""
    if not isinstance(source, str):
        raise InputError(f"the {key} is {source!r}", _cure(words), place=key)
    if source in words:
        return Formula("text", value=source)
    try:
        formula: Formula | None = parse(source)
    except InputError:
        formula = None
    if formula is None or formula.op not in ("name", "text", "where") or source.lower() in words:
        raise InputError(f"unknown {key} '{source}'", _cure(words, source), place=key)
    return formula


def place_among(label: Formula, words: Sequence[str], key: str) -> Formula:
    """The formula for the place of the `label` among the `words`, or `UNKNOWN`."""
    if label.op == "where":
        condition, *branches = label.args
        return Formula("where", condition, *(place_among(branch, words, key) for branch in branches))
    if label.op == "name":
        place = number(UNKNOWN)
        for index, word in reversed(list(enumerate(words))):
            place = Formula("where", Formula("==", label, Formula("text", value=word)), number(index), place)
        return place
    if label.op != "text" or label.value not in words:
        raise InputError(f"{label} is not a {key.rpartition('.')[2]}", _cure(words, str(label.value)), place=key)
    return number(words.index(label.value))


def _cure(words: Sequence[str], near: str = "") -> str:
    return f"{suggest(near, words)} Or give a column or a formula that has one of those words."
