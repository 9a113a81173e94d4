"""An LD matrix from a file: text, NumPy's formats, or PLINK's binary ones."""

import contextlib
import math
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.encoding import as_numbers
from bayesel.data.tables import read_table
from bayesel.data.tables.decoding import read_lines
from bayesel.errors import InputError
from bayesel.limits import check_memory

_SQUARE = "--ld needs a square matrix of correlations, as PLINK's --r square writes."
_PAIRS = {"SNP_A", "ID_A", "#ID_A"}


class LdFile(NamedTuple):
    matrix: Array
    #: None if the matrix is bare.
    names: list[str] | None = None


def read_ld(path: Path) -> LdFile:
    """The format is told by content, but for PLINK's binary one, which has no mark. Names may be in a file beside."""
    magic = b""
    if path.is_file():  # A pipe can be read only once.
        with path.open("rb") as file:
            magic = file.read(6)
    if magic == b"\x93NUMPY" or (magic.startswith(b"PK") and _is_npz(path)):
        matrix, names = _from_numpy(path)
    elif path.suffix.lower() == ".bin":
        matrix, names = _from_binary(path), None
    else:
        matrix, names = _from_text(path)
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or matrix.dtype.kind not in "iuf":
        raise InputError(f"'{path}' holds an array of shape {matrix.shape} and type {matrix.dtype}, but {_SQUARE}")
    return LdFile(_mirrored(matrix), names or _names_beside(path, len(matrix)))


def _is_npz(path: Path) -> bool:
    with contextlib.suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        if not all(name.endswith(".npy") for name in archive.namelist()):
            return False
        check_memory(f"'{path}' is large", 3 * sum(part.file_size for part in archive.infolist()), "Cut it down.")
        return True
    return path.suffix.lower() == ".npz"


def _from_numpy(path: Path) -> tuple[Any, list[str] | None]:
    try:
        stored = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(stored, np.ndarray):
            return stored, None
        with stored:
            arrays = dict(stored)
    except (ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"'{path}' is damaged, or holds Python objects. Save plain arrays with numpy.save.") from error
    if {"format", "data", "shape"} <= set(arrays):
        return _from_sparse(path, int(arrays["shape"].max())), None
    squares = [array for array in arrays.values() if array.ndim == 2 and len(array) == array.shape[1]]
    if len(squares) != 1:
        raise InputError(f"'{path}' holds {len(squares)} square arrays. Save the LD matrix in a file of its own.")
    labels = [one for one in arrays.values() if one.dtype.kind in "US" and one.shape == squares[0].shape[:1]]
    # Other vectors of text, such as alleles, repeat themselves.
    names = next((one.astype(str).tolist() for one in labels if len(set(one)) == len(one)), None)
    return squares[0], names


def _from_sparse(path: Path, size: int) -> Any:
    from scipy import sparse

    check_memory(f"'{path}' has {size:,} variants", 16 * size**2, "Cut it down to the region.")
    matrix = sparse.load_npz(path).toarray()
    # PolyFun stores one triangle with half the diagonal, to be added to its transpose.
    return matrix + matrix.T if np.allclose(np.diag(matrix), 0.5, atol=0.01) else matrix


def _from_binary(path: Path) -> Any:
    """Square or triangular, in 8 bytes or 4. The right reading has ones on its diagonal."""
    size = path.stat().st_size
    for kind in ("<f8", "<f4"):
        count, rest = divmod(size, np.dtype(kind).itemsize)
        if rest or not count:
            continue
        values, side = np.memmap(path, kind, mode="r"), math.isqrt(count)
        if side**2 == count and _is_unit(values[:: side + 1]):
            return values.reshape(side, side)
        side = math.isqrt(2 * count)
        if side * (side + 1) == 2 * count and _is_unit(values[np.cumsum(np.arange(1, side + 1)) - 1]):
            return _from_triangle(values, side, path)
    raise InputError(f"'{path}' is no square or triangle of correlations in 4 or 8 bytes each. Was it cut short?")


def _is_unit(diagonal: Any) -> bool:
    with np.errstate(invalid="ignore"):
        ones = np.abs(diagonal - 1) < 1e-3
    return bool(ones.any() and (ones | np.isnan(diagonal) | (diagonal == 0)).all())


def _from_triangle(values: Any, side: int, path: Path) -> Array:
    check_memory(f"'{path}' has {side:,} variants", 24 * side**2, "Cut it down to the region.")
    matrix = np.zeros((side, side))
    matrix[np.tri(side, dtype=bool)] = values
    return matrix


def _from_text(path: Path) -> tuple[Any, list[str] | None]:
    """Bare, or under a header of names, which may also open the rows."""
    try:
        table = read_table(path, header=None)
    except InputError:
        with contextlib.suppress(ValueError):
            rows = [line.split() for line in _lines(path)]
            if rows and all(len(row) == j + 1 for j, row in enumerate(rows)):
                return _from_triangle([float(cell) for row in rows for cell in row], len(rows), path), None
        raise
    if _PAIRS & set(table.columns):
        raise InputError(f"'{path}' lists pairs of variants, and by default only some of them, but {_SQUARE}")
    names = None if isinstance(table.columns[0], int | np.integer) else [str(name) for name in table.columns]
    if table.shape[1] == len(table) + 1:
        table, names = _with_row_names(table.set_index(table.columns[0]), names and names[1:], path)
    if table.shape[1] != len(table):
        raise InputError(f"'{path}' has {len(table):,} rows and {table.shape[1]:,} columns, but {_SQUARE}")
    for label, dtype in table.dtypes.items():
        if dtype.kind not in "iuf" and table[label].notna().any() and as_numbers(table[label]) is None:
            raise InputError(f"Column '{label}' of '{path}' holds text, where correlations belong.")
    return table.to_numpy(dtype=np.float64), names


def _with_row_names(table: pd.DataFrame, header: list[str] | None, path: Path) -> tuple[pd.DataFrame, list[str]]:
    rows = [str(name) for name in table.index]
    if header is None:
        return table, rows
    if sorted(set(rows)) == sorted(header):
        return table.iloc[pd.Index(rows).get_indexer(header)], header
    if table.index.dtype.kind in "iuf":  # The rows are only numbered.
        return table, header
    # R turns a header's 22:100 into X22.100.
    for row, column in zip(rows, header, strict=True):
        if _letters(row) != _letters(column):
            raise InputError(f"'{path}' has a row '{row}' where its header has '{column}'. Name both alike.")
    return table, rows


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, name)).upper().removeprefix("X")


def _mirrored(matrix: Any) -> Any:
    """A matrix of which only one triangle was filled, made whole."""
    for half in (matrix, matrix.T):
        if len(half) > 1 and not any(np.nan_to_num(row[j + 1 :]).any() for j, row in enumerate(half)):
            return np.where(np.tri(len(half), dtype=bool), half, half.T)
    return matrix


def _names_beside(path: Path, count: int) -> list[str] | None:
    """PLINK 2 writes them to ``.vars``, and PLINK 1 to ``.snplist`` when asked."""
    listed = path.with_name(path.name + ".vars")
    if listed.is_file():
        if len(names := _lines(listed)) != count:
            raise InputError(f"'{listed}' has {len(names):,} names for the {count:,} rows of '{path}'.")
        return names
    listed = path.with_name(path.name.removesuffix(".gz").removesuffix(".bin").removesuffix(".ld") + ".snplist")
    return names if listed.is_file() and len(names := _lines(listed)) == count else None


def _lines(path: Path) -> list[str]:
    with path.open("rb") as file:
        return [line.strip() for line in read_lines(file, f"'{path}'") if line.strip()]
