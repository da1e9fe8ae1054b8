"""Runs chunks on a Dask cluster through prefect-dask. All that a chunk needs travels with it."""

from __future__ import annotations

import json
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from typing import Any
from uuid import uuid4

import distributed
from prefect.context import TaskRunContext
from prefect.states import State
from prefect_dask import DaskTaskRunner

from thiele.errors import InputError
from thiele.numerics.code_hash import code_sha256

from ..errors import ServiceError
from ..terminal import progress, say
from .as_task import as_task
from .dask_worker import pack, reaches_server, run_packed
from .server import api_url

CONNECT_SECONDS = 10
NO_WORKER_SECONDS = 300
_POLL_SECONDS = 2


class Cluster:
    def __init__(self, client: Any) -> None:
        self.client = client
        self._environments: list[dict[str, Any]] = []  # one for each chunk that has been valued
        self.tracked = self._workers_reach_prefect()

    def threads(self) -> int:
        return max(sum(self.client.nthreads().values()), 1)

    def start(self, function: Callable[[Any, Any], Any], name: str, shared: Any, chunk: Any) -> Callable[[], Any]:
        """Send one chunk, and return the function that waits for what it makes."""
        parameters = {"code": code_sha256(), "work": pack(function, shared, chunk)}
        key = f"{function.__name__}-{uuid4().hex}"
        if self.tracked:
            task = as_task(function, name, run_packed)
            with _without_parent_arguments():
                future = self.client.submit(task, key=key, parameters=parameters, return_type="state")
        else:
            future = self.client.submit(run_packed, key=key, **parameters)

        def wait() -> Any:
            made, environment = self._result(future)
            self._environments.append(environment)
            return made

        return wait

    def workers_used(self) -> list[dict[str, Any]]:
        """Each kind of worker that has valued chunks, with the number of those."""
        counts = Counter(json.dumps(environment) for environment in self._environments)
        return [json.loads(kind) | {"chunks": count} for kind, count in sorted(counts.items())]

    def _result(self, future: Any) -> Any:
        """Dask gives the chunk of a lost worker to another, and would wait for ever if there were none."""
        staffed = time.monotonic()
        finished = threading.Event()
        future.add_done_callback(lambda _: finished.set())
        while not finished.wait(_POLL_SECONDS):
            if self.client.status == "running" and self.client.nthreads():
                staffed = time.monotonic()
            elif time.monotonic() - staffed > NO_WORKER_SECONDS:
                raise ServiceError(f"The Dask cluster has had no worker for {NO_WORKER_SECONDS} s.")
        try:
            result = future.result()
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise ServiceError(f"The Dask cluster could not finish a chunk: {error}") from error
        return result.result() if isinstance(result, State) else result

    def _workers_reach_prefect(self) -> bool:
        """Workers on other machines cannot reach a temporary server, which listens on loopback only."""
        self._result(self.client.submit(int, pure=False))
        try:
            reached = all(self.client.run(reaches_server, api_url()).values())
        except ImportError as error:
            problem = f"a worker lacks a package ({error})"
            raise InputError(problem, "Install thiele with its dask extra on every worker.", place="--dask") from error
        if not reached:
            say("  The workers cannot reach the Prefect server, so it will not list their chunks.", stderr=True)
        return reached


def _without_parent_arguments() -> AbstractContextManager[object]:
    """Prefect sends the context of the task that starts a chunk with it, and its arguments hold the whole book."""
    parent = TaskRunContext.get()
    return parent.model_copy(update={"parameters": {}}) if parent else nullcontext()


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    with ExitStack() as stack:
        with progress("Connect to the Dask cluster and wait for a worker"):
            runner = stack.enter_context(DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS}))
            try:
                client = runner.client
            except ValueError as error:
                raise InputError(f"{error}", "Give an address such as tcp://127.0.0.1:8786.", place="--dask") from error
            except OSError as error:
                raise ServiceError(
                    f"No Dask scheduler answers at {address}. Start one with `dask scheduler`."
                ) from error
            cluster = Cluster(client)
        yield cluster
