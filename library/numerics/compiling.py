"""The compiler settings that every kernel shares."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from .kernel_cache import Kernel
from .linking import Subroutine

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add, but IEEE inf and nan.
_SHARED = {"nopython": True, "error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function for Python to call: free of the GIL, and kept on disk."""
    return _compiled(Kernel, function, nogil=True)


def subroutine(function: Function) -> Function:
    """Compile a function for kernels alone to call."""
    return _compiled(Subroutine, function)


def in_place(function: Function) -> Function:
    """Compile a subroutine without counting references, so it must neither allocate nor return an array.

    The counts are atomic operations, and took three quarters of the moment solver's time. They are slow to compile too.
    """
    return _compiled(Subroutine, function, _nrt=False)


def inner(function: Function) -> Function:
    """Compile a subroutine of an inner loop: as `in_place` does, and inlined."""
    return _compiled(Subroutine, function, forceinline=True, _nrt=False)


def entry(function: Function) -> Function:
    """A subroutine as a kernel too. To call a kernel from a kernel would make machine code of it twice."""
    return kernel(getattr(function, "py_func", function))


def _compiled(kind: Callable[..., Any], function: Function, **options: bool) -> Function:
    return function if numba.config.DISABLE_JIT else cast(Function, kind(function, _SHARED | options))
