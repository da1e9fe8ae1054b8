"""The compiler settings that every kernel shares."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_OWN_IMPORT = re.compile(r"^from (\.+)([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile with numba: cached on disk, free of the GIL, and with fused multiply-add but IEEE inf and nan.

    numba's cache notices a change in the kernel's own file alone, so the kernel's name takes a digest of the files
    that it imports. Import their names, as in `from .timing import AT`, at the top of the file.
    """
    function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename))}"
    return _compiled(function, cache=True, nogil=True)


def subroutine(function: Function) -> Function:
    """Compile a function for kernels alone to call. It has no entry from Python, which is slow to compile."""
    return _compiled(function, no_cpython_wrapper=True)


def inner(function: Function) -> Function:
    """Compile a subroutine of an inner loop: inlined, and without counting references, so it must not allocate.

    The counts are atomic operations, and took three quarters of the moment solver's time.
    """
    return _compiled(function, no_cpython_wrapper=True, forceinline=True, _nrt=False)


def _compiled(function: Function, **options: bool) -> Function:
    import numba

    compiler = numba.njit(error_model="numpy", fastmath={"contract"}, no_cfunc_wrapper=True, **options)
    compiled: Function = compiler(function)
    return compiled


@cache
def _digest(file: Path) -> str:
    """Of a source file and, in turn, of the library's modules from which it imports names."""
    source = file.read_text(encoding="utf-8")
    imported = [
        file.parents[len(dots) - 1] / f"{name.replace('.', '/')}.py" for dots, name in _OWN_IMPORT.findall(source)
    ]
    parts = [source, *(_digest(path) for path in imported if path.is_file())]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:12]
