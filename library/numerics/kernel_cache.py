"""Puts thiele's kernels, and no one else's, into `cache_folder`.

numba's own cache notices an edit of the kernel's file alone, and fails where it is damaged or cannot be written.
"""

from __future__ import annotations

import gc
import pickle
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from ..compile_notice import announce
from . import cache_folder

_SETTINGS = "OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "DEBUGINFO_DEFAULT"


class Kernel(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, locals={}, targetoptions=options)
        self._cache = _KernelCache(function)

    def compile(self, signature: Any) -> Any:
        """With the collector paused, which would walk the compiler's millions of objects again and again."""
        with global_compiler_lock, self._cache.turn(signature, self.targetctx):
            was_collecting = gc.isenabled()
            gc.disable()
            try:
                return super().compile(signature)
            finally:
                if was_collecting:
                    gc.enable()


class _Packer(CompileResultCacheImpl):
    """numba's way of turning a compiled function into plain data and back, without its search for a folder."""

    def __init__(self) -> None:
        pass


class _KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def turn(self, signature: Any, context: Any) -> AbstractContextManager[None]:
        """Where the kernel is not kept yet, say so, and let one process at a time go on to compile it."""
        key = self._key(signature, context.codegen())
        if cache_folder.read(key) is not None:
            return nullcontext()
        announce(_notice())
        return cache_folder.turn_to_compile(key)

    def load_overload(self, signature: Any, context: Any) -> Any:
        contents = cache_folder.read(self._key(signature, context.codegen()))
        if contents is None:
            return None
        rtsys.initialize(context)  # all that compiled code needs; a refresh would import the rest of the compiler
        return _Packer().rebuild(context, pickle.loads(contents))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # addresses, which hold in this process alone
            cache_folder.write(self._key(signature, compiled.codegen), dumps(_Packer().reduce(compiled)))

    def _key(self, signature: Any, codegen: Any) -> str:
        """All that shapes the machine code, apart from the library's source."""
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = [getattr(numba.config, name) for name in _SETTINGS]
        return repr((self._name, str(signature), codegen.magic_tuple(), versions, settings))


def _notice() -> str:
    if cache_folder.can_write():
        return "Compiling the solvers. They are kept, so later runs start sooner."
    return (
        f"Compiling the solvers. They cannot be kept in {cache_folder.location()}, so every run compiles them. "
        "Set THIELE_CACHE to a folder of your own."
    )
