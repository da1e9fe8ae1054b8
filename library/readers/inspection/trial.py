"""Reading a file on trial: each key that it leaves open takes its likeliest value, and is marked for the user."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ...errors import InputError
from ...words import toml_value
from ..files.keys import Choices, OpenKeysError, alternatives

Result = TypeVar("Result")

# These pick one thing of several. The other keys say what the numbers mean.
_PICKS = ("sheet", "header_row", "name", "column", "part", "year")
_SHOWN = 3
_MOST_TRIES = 4


@dataclass
class Trial(Generic[Result]):
    """`result` was read with `keys`. `choices` has the other values of those that were open, and `findings` say why."""

    result: Result
    keys: dict[str, Any]
    choices: dict[str, Choices] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)

    def lines(self) -> list[str]:
        """The keys as TOML."""
        return [f"{key} = {toml_value(value)}{self._remark(key)}" for key, value in self.keys.items()]

    def _remark(self, key: str) -> str:
        if key not in self.choices:
            return ""
        others = self.choices[key]
        if key == "date":
            return "  # CHECK: the curve's date; without this line it is valuation_date"
        if key in _PICKS:
            brief = others and len(others) <= _SHOWN and len(str(others)) < 60
            return f"  # or {alternatives(others)}" if brief else "  # or another: see above"
        return "  # CHECK: the file does not say" + (f"; it could be {alternatives(others)}" if others else "")


def try_reading(read: Callable[[dict[str, Any]], Result], keys: dict[str, Any]) -> Trial[Result]:
    try:
        return Trial(read(keys), keys)
    except OpenKeysError as error:
        question = error
    failures = []
    for values in itertools.islice(itertools.product(*question.choices.values()), _MOST_TRIES):
        answer = dict(zip(question.choices, values, strict=True))
        try:
            # An answer that is asked for again did not help.
            if answer.keys() & keys.keys():
                raise question
            trial = try_reading(read, keys | answer)
        except InputError as failure:
            failures.append(failure)
            continue
        for key, value in answer.items():
            trial.choices[key] = tuple(other for other in question.choices[key] if other != value)
        trial.findings.insert(0, f"{question.problem[0].upper()}{question.problem[1:]}. {question.cure}")
        return trial
    raise failures[0]


@dataclass(frozen=True)
class Description:
    """What `thiele inspect` says of a file. `lines` and `remarks` are for the run file."""

    holds: str
    notes: Sequence[str]
    sample: list[list[str]]
    lines: list[str]
    findings: Sequence[str] = ()
    warnings: Sequence[str] = ()
    remarks: list[str] = field(default_factory=list)
