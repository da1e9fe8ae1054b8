"""Reads the keys that transitions, payments and policies have in common. An error names its key as the place."""

from __future__ import annotations

from collections.abc import Sequence

from ..errors import InputError, located, suggest
from ..formulas.parse import FormulaLike, parse
from ..formulas.tree import Formula

Jump = tuple[str, str]  # from a state to a state


def label(jump: Jump) -> str:
    return " -> ".join(jump)


def read_states(state: str | Sequence[str]) -> tuple[str, ...]:
    states = _names(state, "state")
    _check_distinct(states, "state")
    return states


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
