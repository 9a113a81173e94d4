"""How kernels are compiled with Numba, and where the machine code is kept.

Numba notices a change to a kernel's own file but not to the kernels that it calls. So each module's cache
lives in a folder named by a digest of its source and of the package's modules that it imports.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import sys
import threading
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, serialize
from numba.extending import overload, typeof_impl

from bayesel.machine_code import pipeline

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(rb"^from bayesel\.([\w.]+) import", re.MULTILINE)
# Sums may be reordered so that loops vectorize; infinities and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}
_OPTIONS = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
_CONFIGURATION = threading.Lock()


def jit(function: Function) -> Function:
    """Compile a kernel on first use, without the GIL, and cache it on disk."""
    return cast(Function, Kernel(function, counted=True))


def lean_jit(function: Function) -> Function:
    """:func:`jit` for a kernel that neither makes nor returns an array, and so needs no reference counts.

    Counting references to the arrays in a state costs more than a small problem's arithmetic.
    """
    return cast(Function, Kernel(function, counted=False))


class Kernel:
    """A function that is compiled in two ways: as an ``entry`` from Python, and as a ``part`` of other kernels."""

    def __init__(self, function: Callable[..., Any], *, counted: bool) -> None:
        functools.update_wrapper(self, function)
        self.function, self.counted = function, counted
        self.digest = _digest(Path(function.__code__.co_filename))

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        return self.entry(*arguments, **named)

    @functools.cached_property
    def entry(self) -> Any:
        kernel = numba.njit(self.function, pipeline_class=pipeline(entry=True, counted=self.counted), **_OPTIONS)
        root = _cache_root()
        if root is not None and not numba.config.DISABLE_JIT:
            with _CONFIGURATION, contextlib.suppress(RuntimeError):  # Numba could make no folder.
                previous = numba.config.CACHE_DIR
                numba.config.CACHE_DIR = str(root / self.digest)
                try:
                    kernel._cache = _Cache(self.function)
                finally:
                    numba.config.CACHE_DIR = previous
        return kernel

    @functools.cached_property
    def part(self) -> Any:
        return numba.njit(self.function, **_part_options(counted=self.counted))


def _part_options(*, counted: bool) -> dict[str, Any]:
    return _OPTIONS | {"pipeline_class": pipeline(entry=False, counted=counted), "no_cpython_wrapper": True}


@typeof_impl.register(Kernel)
def _type_in_a_kernel(kernel: Kernel, context: Any) -> Any:
    return numba.typeof(kernel.part)


def dispatch(kernels: Mapping[type, Function]) -> Function:
    """One kernel that calls whichever of ``kernels`` belongs to the named tuple in its first argument.

    The choice is made while compiling, so only the kernels in use are compiled. Passing a kernel as an
    argument would do the same, but Numba never finds such a caller in its cache.
    """

    def call(*arguments: Any) -> Any:
        return kernels[type(arguments[0])](*arguments)

    @overload(call, strict=False, jit_options=_part_options(counted=False))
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


class _Packing(caching.CompileResultCacheImpl):
    """Adds zlib's checksum, since damaged machine code would crash the process."""

    def reduce(self, compiled: Any) -> bytes:
        return zlib.compress(serialize.dumps(super().reduce(compiled)), level=0)

    def rebuild(self, context: Any, packed: bytes) -> Any:
        return super().rebuild(context, pickle.loads(zlib.decompress(packed)))


class _Cache(caching.FunctionCache):
    """A cache whose faults cost only the time to compile again."""

    _impl_class = _Packing

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            compiled = super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with contextlib.suppress(OSError):
                self.flush()
            return None
        # After a failed write or a race, the index may point to the code for other types.
        return compiled if compiled and compiled.signature.args == signature else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:  # Saving first reads the index, which may be damaged and read-only.
            _say_once(f"The kernels could not be kept in {_cache_root()}. Set NUMBA_CACHE_DIR to another folder.")


class _Announcement(event.Listener):
    """Says why the first run is slow."""

    def on_start(self, compiling: Any) -> None:
        if str(compiling.data["dispatcher"].py_func.__module__).startswith("bayesel."):
            _say_once("bayesel is compiling its numerical kernels. Later runs reuse them.")

    def on_end(self, compiling: Any) -> None:
        pass


@functools.cache
def _say_once(note: str) -> None:
    with contextlib.suppress(OSError):  # The log may be on the disk that is full.
        print(note, file=sys.stderr)


event.register("numba:compile", _Announcement())
