"""Runs tasks in this process, each as soon as its arguments are ready, and a book's chunks on all the cores."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import copy_context
from typing import Any, Generic, Self, TypeVar
from uuid import UUID

from thiele.numerics.cores import cores
from thiele.tasks.task import name_of

from .stopping import abandon_threads

Shared = TypeVar("Shared")
Chunk = TypeVar("Chunk")
Made = TypeVar("Made")

# Called with a name and a number of chunks (None for one task); yields a function that counts one chunk as done.
Progress = Callable[[str, int | None], AbstractContextManager[Callable[[], None]]]

_FEWEST_BRANCHES = 2
_SIGNAL_SECONDS = 0.2  # a thread that waits for ever does not hear Ctrl-C on every system


@contextmanager
def silent(name: str, total: int | None) -> Iterator[Callable[[], None]]:
    yield lambda: None


class Pending(Generic[Made]):
    """What a task will make. Given to another task as an argument, it is an edge of the graph.

    Attributes:
        run_id: Prefect's id of the task's run, where Prefect ran it.
    """

    def __init__(self) -> None:
        self.future: futures.Future[Made] = futures.Future()
        self.run_id: UUID | None = None

    def result(self) -> Made:
        """Wait for the task, and give what it made or raise what it raised."""
        while not futures.wait([self.future], _SIGNAL_SECONDS).done:
            pass
        return self.future.result()


def ready(value: Made) -> Pending[Made]:
    """A value that needs no task."""
    pending: Pending[Made] = Pending()
    pending.future.set_result(value)
    return pending


def value_of(argument: Any) -> Any:
    return argument.result() if isinstance(argument, Pending) else argument


class Runner:
    """The runner of `--direct` and of Python, to be used in a `with` block. `progress` shows each task as it runs.

    A task that was started does not begin once an earlier one has failed. An error waits for the tasks that are under
    way. A signal does not, so any task that writes files must be run by `finish`.
    """

    def __init__(self, progress: Progress = silent) -> None:
        self.progress = progress
        self._started: list[Pending[Any]] = []
        self._branches = threading.Semaphore(max(cores(), _FEWEST_BRANCHES))
        self._chunk_threads = futures.ThreadPoolExecutor(cores())
        self._stopped = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self._stopped = True
        self._chunk_threads.shutdown(wait=False, cancel_futures=True)
        if kind is None or issubclass(kind, Exception):
            futures.wait([pending.future for pending in self._started])
            self._chunk_threads.shutdown()
        else:
            abandon_threads()

    def start(
        self, task: Callable[..., Made], /, *arguments: Any, label: str = "", after: Pending[Any] | None = None
    ) -> Pending[Made]:
        """Run a task on a thread of its own. It waits for its `Pending` arguments, and for the task `after`."""
        pending: Pending[Made] = Pending()
        earlier = list(self._started)

        def run() -> None:
            try:
                _wait_for(*arguments, after)
                with self._branches:
                    self._check_going(earlier)
                    self._run(pending, task, label, arguments, after)
            except BaseException as error:
                pending.future.set_exception(error)

        self._started.append(pending)
        threading.Thread(target=copy_context().run, args=[run], name=name_of(task, label), daemon=True).start()
        return pending

    def finish(
        self, task: Callable[..., Made], /, *arguments: Any, label: str = "", after: Pending[Any] | None = None
    ) -> Pending[Made]:
        """As `start`, but on this thread, so that the task has ended when this returns or raises."""
        pending: Pending[Made] = Pending()
        _wait_for(*arguments, after)
        self._run(pending, task, label, arguments, after)
        return pending

    def map(
        self, function: Callable[[Shared, Chunk], Made], shared: Shared, chunks: Sequence[Chunk], label: str = ""
    ) -> list[Made]:
        """See `Workers`. Few chunks are under way at once, which bounds the memory and the time to stop."""
        name, most_ahead = name_of(function, label), 2 * self.chunk_workers()
        made: list[Made] = []
        under_way: deque[Callable[[], Made]] = deque()
        with self.progress(name, len(chunks)) as advance:
            while len(made) < len(chunks):
                self._check_going([])
                number = len(made) + len(under_way)
                if number < len(chunks) and len(under_way) <= most_ahead:
                    part = f"{name}, chunk {number + 1} of {len(chunks)}"
                    under_way.append(self.start_chunk(function, part, shared, chunks[number]))
                else:
                    made.append(under_way.popleft()())
                    advance()
        return made

    # What a runner on Prefect or Dask does otherwise

    def call(
        self, task: Callable[..., Made], name: str, arguments: Sequence[Any], after: Pending[Any] | None = None
    ) -> tuple[Made, UUID | None]:
        """Call a task whose arguments are ready. Returns what it made, and its `Pending.run_id`."""
        return task(*map(value_of, arguments)), None

    def start_chunk(self, task: Callable[..., Made], name: str, shared: Any, chunk: Any) -> Callable[[], Made]:
        """Begin one chunk, and return the function that waits for what it makes."""
        future = self._chunk_threads.submit(copy_context().run, self.call, task, name, (shared, chunk))
        return lambda: future.result()[0]

    def chunk_workers(self) -> int:
        """How many chunks can be valued at once."""
        return cores()

    def other_machines(self) -> list[dict[str, Any]]:
        """The software and the processors of those that have valued chunks."""
        return []

    def _run(
        self,
        pending: Pending[Made],
        task: Callable[..., Made],
        label: str,
        arguments: Sequence[Any],
        after: Pending[Any] | None,
    ) -> None:
        name = name_of(task, label)
        # A task that is given this runner as its workers has chunks, and their bar stands for it.
        has_chunks = any(argument is self for argument in arguments)
        with nullcontext() if has_chunks else self.progress(name, None):
            made, pending.run_id = self.call(task, name, arguments, after)
        pending.future.set_result(made)

    def _check_going(self, earlier: list[Pending[Any]]) -> None:
        for pending in earlier:
            if pending.future.done():
                pending.result()
        if self._stopped:
            raise futures.CancelledError


def _wait_for(*arguments: Any) -> None:
    for argument in arguments:
        value_of(argument)
