"""How the command stops: signals become an exception, so that a run cleans up, and no thread holds it up after."""

from __future__ import annotations

import _thread
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_ABANDONED = threading.Event()


def abandon_threads() -> None:
    """Say that threads are left whose work nobody wants, and which the process should not wait for."""
    _ABANDONED.set()


def exit_if_abandoned(status: int) -> None:
    """End the process now. Python's own exit would wait for such threads, or pull the interpreter from under them."""
    if _ABANDONED.is_set():
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError, ValueError):
                stream.flush()
        os._exit(status)


def _interrupt(number: int, frame: object) -> None:
    raise KeyboardInterrupt


@contextmanager
def signals_as_interrupts() -> Iterator[None]:
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # An ignored signal stays ignored: that is how nohup works.
    replaced = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in replaced:
        signal.signal(number, _interrupt)
    report = sys.unraisablehook

    def raise_again(unraisable: sys.UnraisableHookArgs) -> None:
        # Python drops an exception raised in a finalizer or a C callback, and numba's compiler is full of both.
        if unraisable.exc_type is KeyboardInterrupt:
            threading.Timer(0.05, _thread.interrupt_main, [signal.SIGTERM]).start()
        else:
            report(unraisable)

    sys.unraisablehook = raise_again
    try:
        yield
    finally:
        sys.unraisablehook = report
        for number in replaced:
            signal.signal(number, signal.SIG_DFL)
