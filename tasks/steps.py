"""A Prefect task for each step of a run, named after the step's function."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.states import State

from thiele.errors import MissingInputError
from thiele.runs.direct_runner import TITLES


def input_may_yet_arrive(task: Task[..., Any], task_run: object, state: State[Any]) -> bool:
    return isinstance(state.data, MissingInputError)


def as_task(function: Callable[..., Any], body: Callable[..., Any] | None = None) -> Task[..., Any]:
    """The task of a step. `body`, if given, is called in the step's place."""
    # Prefect's cache key sees neither the content of files nor the library's code, so it can serve stale figures.
    return Task(
        body or function,
        name=function.__name__,
        description=TITLES[function],
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=0,
    )


TASKS = {function: as_task(function) for function in TITLES}
