"""The Prefect task of one of the functions in `tasks/`."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE


def as_task(function: Callable[..., Any], run_name: str, body: Callable[..., Any] | None = None) -> Task[..., Any]:
    """For one run of the function, which Prefect lists as `run_name`. `body`, if given, is called in its place."""
    return Task(
        body or function,
        name=function.__name__,
        description=inspect.getdoc(function),
        task_run_name=run_name.replace("{", "{{").replace("}", "}}"),  # Prefect takes it for a template
        # Prefect's cache key sees neither the content of files nor the library's code, so it can serve stale figures.
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=0,
    )
