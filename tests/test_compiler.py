import errno
import gc
import os
import sys

import numba
import numpy as np
import pytest

from bayesel import compiler, machine_code


def square(x):
    return x * x


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compiler, "_cache_root", lambda: tmp_path)
    return tmp_path


def comes_from_the_cache(x=3.0):
    """Run a new kernel, which knows no more than one in a new process."""
    kernel = compiler.lean_jit(square)
    assert kernel(x) == x * x
    return bool(kernel.entry.stats.cache_hits)


def zero_the_middle(content):
    third = len(content) // 3
    return content[:third] + bytes(third) + content[2 * third :]


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-9], zero_the_middle])
def test_a_damaged_cache_is_rebuilt(folder, files, damage):
    assert not comes_from_the_cache()
    (path,) = folder.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    assert not comes_from_the_cache()
    assert comes_from_the_cache()


def test_code_for_other_types_is_not_taken(folder):
    assert not comes_from_the_cache(3) and not comes_from_the_cache(1.5)
    for_integers, for_floats = sorted(folder.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert not comes_from_the_cache(1.5)
    assert comes_from_the_cache(1.5)


def test_a_full_disk_costs_one_note(folder, monkeypatch, capsys):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert not comes_from_the_cache() and not comes_from_the_cache()
    assert capsys.readouterr().err.count(f"could not be kept in {folder}. Set NUMBA_CACHE_DIR") == 1


@pytest.mark.skipif(sys.platform != "linux", reason="reads the symbols of an ELF object")
def test_machine_code_calls_its_own_copy_of_a_kernel(folder):
    """A weak symbol would be bound to whichever copy the process loaded first, and copies round differently."""

    def weak_symbols(decorate):
        @decorate
        def inner(x):
            # Too long to be inlined.
            return np.sort(x)[0]

        outer = decorate(lambda x: inner(x) + 1)
        assert outer(np.array([3.0, 2.0])) == 3
        outer = getattr(outer, "entry", outer)
        code = outer.overloads[outer.signatures[0]].library.serialize_using_object_code()[2][0]
        return count_weak_functions(code)

    assert weak_symbols(numba.njit) > 0
    assert weak_symbols(compiler.jit) == 0


def test_a_kernel_is_assembled_only_with_the_entry_that_calls_it(folder):
    inner = compiler.lean_jit(square)
    assert compiler.jit(lambda x: inner(x) + 1)(3.0) == 10
    (compiled,) = inner.part.overloads.values()
    assert not compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    assert gc.isenabled()


def test_a_numba_with_other_internals_compiles_in_its_own_way(folder, monkeypatch):
    monkeypatch.setattr(machine_code, "_MEMBERS", ["_renamed"])
    inner = compiler.lean_jit(square)
    assert compiler.jit(lambda x: inner(x) + 2)(3.0) == 11
    (compiled,) = inner.part.overloads.values()
    assert compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def count_weak_functions(code):
    """In a 64-bit ELF object: the symbol table is the section of type 2, and 0x22 marks a weak function."""
    start, count = int.from_bytes(code[40:48], "little"), int.from_bytes(code[60:62], "little")
    sections = np.frombuffer(code, "<u8", 8 * count, start).reshape(count, 8)
    ((offset, size),) = sections[sections[:, 0] >> 32 == 2, 3:5]
    return code[offset + 4 : offset + size : 24].count(0x22)


def test_another_library_may_compile_a_function_that_has_no_module():
    import numba

    import bayesel.compiler  # noqa: F401

    def generated():
        return 1

    generated.__module__ = None
    assert numba.njit(generated)() == 1
