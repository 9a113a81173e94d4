"""How kernels are compiled with Numba, and where the machine code is kept.

Numba notices a change to a kernel's own file but not to the kernels that it calls. So each module's cache
lives in a folder named by a digest of its source and of the package's modules that it imports.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from bayesel\.([\w.]+) import", re.MULTILINE)
# Sums may be reordered so that loops vectorize; infinities and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}


def jit(function: Function) -> Function:
    """Compile a kernel on first use, without the GIL, and cache it on disk."""
    return _compile(function, _nrt=True)


def lean_jit(function: Function) -> Function:
    """:func:`jit` for a kernel that neither makes nor returns an array, and so needs no reference counts.

    Counting references to the arrays in a state costs more than a small problem's arithmetic.
    """
    return _compile(function, _nrt=False)


def _compile(function: Function, **options: bool) -> Function:
    kernel = numba.njit(
        function, nogil=True, fastmath=_FAST_MATH, error_model="numpy", no_cfunc_wrapper=True, **options
    )
    root = _cache_root()
    if root is not None and hasattr(kernel, "enable_caching"):
        previous = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(root / _digest(Path(function.__code__.co_filename)))
        try:
            kernel.enable_caching()
        finally:
            numba.config.CACHE_DIR = previous
    return cast(Function, kernel)


def dispatch(kernels: Mapping[type, Function]) -> Function:
    """One kernel that calls whichever of ``kernels`` belongs to the named tuple in its first argument.

    The choice is made while compiling, so only the kernels in use are compiled. Passing a kernel as an
    argument would do the same, but Numba never finds such a caller in its cache.
    """

    def call(*arguments: Any) -> Any:
        return kernels[type(arguments[0])](*arguments)

    @overload(call, strict=False, jit_options={"_nrt": False})
    def choose(*arguments: Any) -> Any:
        kernel = kernels[arguments[0].instance_class]
        return lambda *arguments: kernel(*arguments)

    return cast(Function, call)


@functools.cache
def _cache_root() -> Path | None:
    """The first writable of: Numba's configured folder, the package's, the user's cache."""
    candidates = [Path(numba.config.CACHE_DIR) / "bayesel"] if numba.config.CACHE_DIR else []
    candidates.append(_PACKAGE / "__pycache__" / "kernels")
    with contextlib.suppress(RuntimeError):  # A service account may have no home.
        candidates.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bayesel")
    for folder in candidates:
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


@functools.cache
def _digest(path: Path) -> str:
    source = path.read_bytes()
    digest = hashlib.sha256(source)
    for module in _IMPORT.findall(source):
        imported = _PACKAGE.joinpath(*module.decode().split(".")).with_suffix(".py")
        if imported.exists():
            digest.update(_digest(imported).encode())
    return digest.hexdigest()[:12]


class _Announcement(event.Listener):
    """Says once why the first run is slow."""

    made = False

    def on_start(self, compiling: Any) -> None:
        if not self.made and compiling.data["dispatcher"].py_func.__module__.startswith("bayesel."):
            self.made = True
            print("bayesel is compiling its numerical kernels. Later runs reuse them.", file=sys.stderr)

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Announcement())
