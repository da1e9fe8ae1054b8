"""Runs the steps of the pipeline as Prefect tasks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from prefect import Task
from prefect.client.schemas.objects import TaskRun
from prefect.states import State
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.utilities.annotations import quote

from thiele.numerics.cores import cores
from thiele.runs.direct_runner import TITLES, LocalRunner
from thiele.runs.folder_steps import check_inputs, copy_inputs
from thiele.tasks.steps import TASKS, input_may_yet_arrive

from .terminal import progress, say

if TYPE_CHECKING:
    from .cluster import Cluster

S = TypeVar("S")
C = TypeVar("C")
T = TypeVar("T")


def chunk_threads() -> ThreadPoolTaskRunner[Any]:
    return ThreadPoolTaskRunner(max_workers=cores())


class PrefectRunner(LocalRunner):
    """Arguments are quoted throughout: Prefect would otherwise walk through, and may copy, every large object."""

    def __init__(self, retries: int = 0, retry_delay: float = 0, cluster: Cluster | None = None) -> None:
        super().__init__(progress)
        self.retries = retries
        self.retry_delay = retry_delay
        self.cluster = cluster

    def step(self, function: Callable[..., T], /, *args: Any) -> T:
        task: Task[..., Any] = TASKS[function]
        if self.retries and function in (check_inputs, copy_inputs):
            task = task.with_options(
                retries=self.retries, retry_delay_seconds=self.retry_delay, retry_condition_fn=self._waits
            )
        with self.progress(TITLES[function], None):
            return task(*map(quote, args))

    def map(self, function: Callable[[S, C], T], shared: S, chunks: Sequence[C], /) -> Iterator[T]:
        if cluster := self.cluster:
            return self.in_order(
                function, lambda chunk: cluster.start(function, shared, chunk), chunks, cluster.threads()
            )
        task = TASKS[function]
        return self.in_order(function, lambda chunk: task.submit(quote(shared), quote(chunk)).result, chunks, cores())

    def _waits(self, task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
        waits = input_may_yet_arrive(task, task_run, state) and task_run.run_count <= self.retries
        if waits:
            again = f"retry {task_run.run_count} of {self.retries} in {self.retry_delay:g} s"
            say(f"  Waiting for {getattr(state.data, 'file', 'an input')}: {again}", stderr=True)
        return waits
