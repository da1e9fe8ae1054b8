"""Shows how far a long book has come, in Prefect's page as well as on the terminal."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any

from prefect.artifacts import create_progress_artifact, update_progress_artifact

from .. import terminal
from ..chunk_count import ChunkCount
from .artifacts import as_text

UPDATE_SECONDS = 5  # a book that takes less gets no bar
_LAST_UPDATE_SECONDS = 1


@contextmanager
def progress(name: str, total: int | None) -> Iterator[Callable[[], None]]:
    with terminal.progress(name, total) as advance_terminal:
        if not total:
            yield advance_terminal
            return
        count, ended = ChunkCount(name, total), threading.Event()

        def advance() -> None:
            count.advance()
            advance_terminal()

        # On a thread of its own, since a server that is slow or away must not hold up the book.
        poster = threading.Thread(target=copy_context().run, args=[_post, count, ended], daemon=True)
        poster.start()
        try:
            yield advance
        finally:
            ended.set()
            poster.join(_LAST_UPDATE_SECONDS)


def _post(count: ChunkCount, ended: threading.Event) -> None:
    bar: Any = None
    is_last = False
    while not is_last:
        is_last = ended.wait(UPDATE_SECONDS)
        with suppress(Exception):  # the next update tries again
            if bar:
                update_progress_artifact(bar, count.percent, as_text(str(count)))
            elif not is_last:
                bar = create_progress_artifact(count.percent, description=as_text(str(count)))
