"""Reading a file on trial. A key that it leaves open takes a value for the sample, and is left to the user."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ...errors import InputError
from ..files.grid import Grid
from ..files.keys import OpenKeysError

Result = TypeVar("Result")
Keys = dict[str, Any]

_MOST_TRIES = 4


@dataclass(frozen=True)
class Trial(Generic[Result]):
    """`result` was read with `keys`, which include an answer to each of the `questions` that the reader asked."""

    result: Result
    keys: Keys
    questions: list[OpenKeysError] = field(default_factory=list)


def try_reading(read: Callable[[Keys], Result], keys: Keys) -> Trial[Result]:
    """Call `read` with the keys, and with the first answers that work to whatever it asks."""
    try:
        return Trial(read(keys), keys)
    except OpenKeysError as error:
        question = error
    # An answer that is asked for again did not help.
    if not question.choices or question.choices.keys() & keys.keys():
        raise question
    failures: list[InputError] = []
    for values in itertools.islice(itertools.product(*question.choices.values()), _MOST_TRIES):
        try:
            trial = try_reading(read, keys | dict(zip(question.choices, values, strict=True)))
        except InputError as failure:
            failures.append(failure)
        else:
            return Trial(trial.result, trial.keys, [question, *trial.questions])
    raise failures[0] if failures else question


def with_decimal(contents: Result, keys: Keys) -> Result:
    """The contents of a file, with the decimal mark that the trial has come to."""
    if isinstance(contents, Grid):
        contents.decimal = keys.get("decimal")
    return contents
