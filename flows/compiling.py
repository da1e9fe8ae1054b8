"""What a command does when it has to compile: it says so, and has the other cores help.

numba compiles one kernel at a time in a process. So other processes put the solvers that a run needs later into the
cache, while it is busy with the chain.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module

from thiele.compile_notice import telling_of_compiling

from .terminal import say

_IDLE_PASSES = {"moments": "thiele.solvers.single.idle_pass", "grid": "thiele.solvers.distribution.grid.idle_pass"}


@contextmanager
def compiling_openly() -> Iterator[None]:
    with ExitStack() as stack:

        def begin(notice: str) -> None:
            from thiele.numerics import cache_folder
            from thiele.numerics.cores import cores

            say(notice, stderr=True)
            if cores() > 1 and cache_folder.can_write():
                for solver in _IDLE_PASSES:
                    with suppress(OSError):
                        stack.callback(stack.enter_context(start_compiling(solver)).kill)

        with telling_of_compiling(begin):
            yield


def start_compiling(solver: str) -> subprocess.Popen[bytes]:
    """The process ends when it is done or its standard input closes, as that does when this one is killed."""
    command = [sys.executable, "-P", "-m", __name__, solver]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def _exit_when_input_closes() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_exit_when_input_closes, daemon=True).start()
    import_module(_IDLE_PASSES[sys.argv[1]]).idle_pass()
    os._exit(0)  # the interpreter's own way out is slow after compiling
