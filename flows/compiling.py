"""What a command does when it has to compile: it says so, and has a second core compile the grid meanwhile.

numba compiles one kernel at a time in a process. The grid's are needed last, so another process can put them into the
cache before the run asks for them. The run never waits for it: what is not there by then, it compiles itself.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from thiele.compile_notice import telling_of_compiling

from .terminal import say


@contextmanager
def compiling_openly() -> Iterator[None]:
    with ExitStack() as stack:

        def begin(notice: str) -> None:
            from thiele.numerics import cache_folder
            from thiele.numerics.cores import cores

            say(notice, stderr=True)
            if cores() > 1 and cache_folder.can_write():
                with suppress(OSError):
                    stack.callback(stack.enter_context(start_on_the_grid()).kill)

        with telling_of_compiling(begin):
            yield


def start_on_the_grid() -> subprocess.Popen[bytes]:
    """The process ends when it is done or its standard input closes, as that does when this one is killed."""
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def _exit_when_input_closes() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_exit_when_input_closes, daemon=True).start()
    from thiele.solvers.distribution.grid.idle_pass import idle_pass

    idle_pass()
    os._exit(0)  # the interpreter's own way out is slow after compiling
