"""The process of one run under `serve`: Prefect's engine, without the tracebacks that it prints in an outage.

Started as `python -m thiele.flows.on_prefect.served_run`, with the run's id in PREFECT__FLOW_RUN_ID.
"""

from __future__ import annotations

import runpy
import sys
import threading
from contextlib import redirect_stdout
from typing import Any, TextIO

from .defaults import quiet_console


class _MainThreadOnly:
    """The run prints its results from the main thread, and Prefect its failed polls from others."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        return self._stream.write(text) if threading.current_thread() is threading.main_thread() else len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


if __name__ == "__main__":
    quiet_console()
    with redirect_stdout(_MainThreadOnly(sys.stdout)):
        runpy.run_module("prefect.engine", run_name="__main__")
