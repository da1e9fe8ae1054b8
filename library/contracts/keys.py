"""Reads the keys that transitions, payments and policies have in common. An error names its key as the place."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .. import limits
from ..errors import InputError, located, suggest
from ..formulas.parse import FormulaLike, parse
from ..formulas.tree import Formula

Jump = tuple[str, str]  # from a state to a state

_CONDITIONS = ("==", ">=", ">", "<=", "<", "and", "or", "not")


def label(jump: Jump) -> str:
    return " -> ".join(jump)


@contextmanager
def within(section: str) -> Iterator[None]:
    """Put `section` before the place of an input error."""
    try:
        yield
    except InputError as error:
        error.place = f"{section}.{error.place}".rstrip(".")
        raise


def read_states(state: str | Sequence[str]) -> tuple[str, ...]:
    return read_names(state, "state")


def read_names(value: str | Sequence[str], key: str) -> tuple[str, ...]:
    names = _names(value, key)
    _check_distinct(names, key)
    return names


def read_jumps(transition: str | Sequence[str]) -> tuple[Jump, ...]:
    jumps = []
    for text in _names(transition, "transition"):
        ends = [end.strip() for end in text.split("->")]
        if len(ends) != 2 or not all(ends):
            raise InputError(f"'{text}' is not a transition", 'Write it as "active -> dead".', place="transition")
        jumps.append((ends[0], ends[1]))
    _check_distinct(jumps, "transition")
    return tuple(jumps)


def read_formula(source: FormulaLike, key: str) -> Formula:
    with located(place=key):
        return parse(source)


def read_formulas(owner: object, keys: Sequence[str]) -> dict[str, Formula]:
    """Those of the keys that are given."""
    return {key: read_formula(source, key) for key in keys if (source := getattr(owner, key)) is not None}


def read_frequency(frequency: float, of_what: str) -> float:
    if not (isinstance(frequency, numbers.Real) and 0 < frequency <= limits.FREQUENCY):
        cure = f"Give the number of {of_what} a year, above 0 and at most {limits.FREQUENCY}."
        raise InputError(f"the frequency is {frequency!r}", cure, place="frequency")
    return frequency


def read_date_condition(source: FormulaLike) -> Formula:
    at = read_formula(source, "at")
    if at.op != "name":  # which may be a named formula
        check_date_condition(at, "at")
    return at


def check_date_condition(at: Formula, place: str) -> None:
    if at.opaque or at.reserves or "r" in at.names or at.op not in _CONDITIONS:
        raise InputError("`at` is not a condition on time", 'Write it as "age == 65" or "duration == 10".', place=place)


def check_choice(value: str | None, choices: Sequence[str], key: str) -> None:
    if value is not None and value not in choices:
        raise InputError(f"unknown {key} '{value}'", suggest(str(value), choices), place=key)


def _names(value: str | Sequence[str], key: str) -> tuple[str, ...]:
    names = (value,) if isinstance(value, str) else tuple(value)
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"`{key}` names nothing", "Give a name in quotes, or a list of them.", place=key)
    return tuple(name.strip() for name in names)


def _check_distinct(items: Sequence[object], key: str) -> None:
    if len(set(items)) < len(items):
        raise InputError(f"`{key}` lists the same entry twice", "Remove the repeat.", place=key)
