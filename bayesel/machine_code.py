"""Numba pipelines that optimize each entry from Python once, as a whole.

Left to itself Numba optimizes and assembles every function together with all that it calls, so the innermost kernel
is compiled again for each level above it. Here a part is only translated, and waits for the entry that links it.
Numba does not promise the members overridden here. Where it lacks any of them, it compiles in its own slower way.
"""

import contextlib
import functools
import gc
from collections.abc import Iterator
from typing import Any

import numba
from numba.core import codegen, compiler

_METHODS = ("_optimize_functions", "_optimize_final_module")
_MEMBERS = ("_final_module", "_shared_module")
# With earlier versions, llvmlite puts a function's attribute on its return value.
_CAN_MARK = numba.version_info.short >= (0, 66)


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole entry repeat all of these."""
        module.data_layout = self._final_module.data_layout


class _Part(_Library):
    """Keeps its code for linking, and makes no machine code."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        _relink(self._shared_module, "external", "linkonce_odr")
        _relink(self._final_module, "external", "available_externally")
        _relink(self._final_module, "linkonce_odr", "available_externally")


class _Entry(_Library):
    """Machine code that always calls its own copies of other kernels.

    Each copy is optimized afresh, which may reorder its sums. If whichever was loaded first stood for all, the last
    digits would depend on what the process had run or compiled before.
    """

    def _optimize_final_module(self) -> None:
        _relink(self._final_module, "linkonce_odr", "internal")
        for function in self._final_module.functions:
            # What unpacks the arguments is long, and runs once a call.
            if _CAN_MARK and function.name.startswith("_ZN7cpython"):
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        super()._optimize_final_module()


def _is_known(library: _Library) -> bool:
    return all(hasattr(codegen.JITCodeLibrary, name) for name in _METHODS) and set(_MEMBERS) <= set(vars(library))


def _relink(module: Any, before: str, after: str) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage.name == before:
            function.linkage = after


@contextlib.contextmanager
def _no_collection() -> Iterator[None]:
    """Compiling makes millions of objects that live to its end, which the collector would walk again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@functools.cache
def pipeline(*, entry: bool, counted: bool) -> type:
    """The ``pipeline_class`` of an entry or a part, with or without reference counts."""

    class Pipeline(compiler.Compiler):
        def compile_extra(self, function: Any) -> Any:
            state = self.state
            state.targetctx = state.targetctx.subtarget(enable_nrt=counted)
            library = (_Entry if entry else _Part)(state.targetctx.codegen(), function.__qualname__)
            if _is_known(library):
                library.enable_object_caching()
                state.library = library
            with _no_collection():
                return super().compile_extra(function)

    return Pipeline
