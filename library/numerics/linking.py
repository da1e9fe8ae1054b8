"""Leaves a subroutine as LLVM code, to be optimised and turned into machine code once, within its kernel.

numba does both for every function, together with all that it calls, and so repeats them at each level of the calls.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.core.types.misc import unliteral


class Subroutine(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        options = options | {"no_cpython_wrapper": True}
        super().__init__(function, locals={}, targetoptions=options, pipeline_class=_Compiler)

    def __call__(self, *arguments: Any) -> None:
        raise TypeError(f"only a kernel can call {self.py_func.__qualname__}")

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Compile for the type of a constant, where numba would compile anew for each value."""
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled


class _Compiler(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _LinkedOnly(state.targetctx.codegen(), state.func_id.func_qualname)
        # There is no entry from Python, but numba needs something unique in its place, by which to know the function.
        state.targetctx = state.targetctx.subtarget(get_executable=lambda *_: object())
        return super().define_pipelines()


class _LinkedOnly(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
