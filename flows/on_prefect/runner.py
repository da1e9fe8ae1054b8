"""Runs the tasks of the pipeline as Prefect tasks."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar
from uuid import UUID

from prefect import Task
from prefect.client.schemas.objects import RunInput, TaskRun, TaskRunResult
from prefect.states import State
from prefect.task_engine import run_task
from prefect.utilities.annotations import quote

from thiele.errors import MissingInputError
from thiele.tasks.inputs import check_inputs, copy_inputs

from ..runner import Pending, Runner, value_of
from ..terminal import say
from .as_task import as_task
from .progress_bar import progress

if TYPE_CHECKING:
    from .cluster import Cluster

Made = TypeVar("Made")


class PrefectRunner(Runner):
    """The runner inside a flow.

    Args:
        retries: How often to look again for an input that has not arrived.
        retry_delay: Seconds between those looks.
        cluster: Where the chunks of a book go, if not to threads.
    """

    def __init__(self, retries: int = 0, retry_delay: float = 0, cluster: Cluster | None = None) -> None:
        super().__init__(progress)
        self.retries = retries
        self.retry_delay = retry_delay
        self.cluster = cluster

    def call(
        self, task: Callable[..., Made], name: str, arguments: Sequence[Any], after: Pending[Any] | None = None
    ) -> tuple[Made, UUID | None]:
        prefect_task = as_task(task, name)
        if self.retries and task in (check_inputs, copy_inputs):
            prefect_task = prefect_task.with_options(
                retries=self.retries, retry_delay_seconds=self.retry_delay, retry_condition_fn=self._waits
            )
        given = inspect.signature(task).bind(*arguments).arguments
        values = inspect.signature(task).bind(*map(value_of, arguments)).arguments
        edges = {name: _edges(argument) for name, argument in given.items()}
        edges[next(iter(edges))] |= _edges(after)
        # Quoted, with the edges stated: Prefect would otherwise find them by walking through every large object.
        parameters = {name: quote(value) for name, value in values.items()}
        state: Any = run_task(prefect_task, parameters=parameters, dependencies=edges, return_type="state")
        return state.result(), state.state_details.task_run_id

    def start_chunk(self, task: Callable[..., Made], name: str, shared: Any, chunk: Any) -> Callable[[], Made]:
        if self.cluster:
            return self.cluster.start(task, name, shared, chunk)
        return super().start_chunk(task, name, shared, chunk)

    def chunk_workers(self) -> int:
        return self.cluster.threads() if self.cluster else super().chunk_workers()

    def other_machines(self) -> list[dict[str, Any]]:
        return self.cluster.workers_used() if self.cluster else []

    def _waits(self, task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
        error = state.data
        if not isinstance(error, MissingInputError) or task_run.run_count > self.retries:
            return False
        again = f"retry {task_run.run_count} of {self.retries} in {self.retry_delay:g} s"
        say(f"  Waiting for {error.file or 'an input'}: {again}, since {error.problem}", stderr=True)
        return True


def _edges(argument: Any) -> set[RunInput]:
    """The task runs that made an argument, which is a tuple for `*arguments`."""
    parts = argument if isinstance(argument, tuple) else [argument]
    return {TaskRunResult(id=part.run_id) for part in parts if isinstance(part, Pending) and part.run_id}
