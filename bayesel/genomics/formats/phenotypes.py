"""Phenotypes in BED form: chromosome, start, end and ID, then perhaps a group and the strand, then the samples."""

import contextlib
import gzip
import hashlib
import os
import tempfile
import weakref
import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.tables import read_table
from bayesel.data.tables.cells import is_missing, tidy
from bayesel.data.tables.columns import folded
from bayesel.errors import InputError, listing
from bayesel.genomics.formats.chromosomes import in_order

_LAYOUT = "The columns must be chromosome, start, end and ID, perhaps a group and the strand, and then the samples."
# A larger file is read a line at a time if it can be, and larger values wait on disk until their turn.
_SMALL_BYTES = 2**18

#: Each row's place in words, with its cells. The first row is the header.
_Rows = Iterator[tuple[str, Sequence[Any]]]


class Phenotype(NamedTuple):
    """``start`` and ``end`` count from 1 and are both included, so a BED file's start is one less."""

    name: str
    chrom: str
    start: int
    end: int
    strand: str


class Phenotypes:
    """The phenotypes in the order of the genome. Their values are not held in memory."""

    def __init__(self, rows: _Rows, source: str, only: Collection[str] | None) -> None:
        self._file = tempfile.SpooledTemporaryFile(_SMALL_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._offsets: dict[str, int] = {}
        header, leading, names, found = [tidy(str(cell)) for cell in next(rows)[1]], 0, [], []
        for place, cells in rows:
            leading = leading or _leading_columns(header, cells, source)
            phenotype = _phenotype(cells[:leading], f"{place} of {source}")
            names.append(phenotype.name)
            if only is None or phenotype.name in only:
                found.append(phenotype)
                self._offsets[phenotype.name] = self._file.tell()
                self._file.write(_numbers(cells[leading:], header[leading:], f"{place} of {source}").tobytes())
        if not names:
            raise InputError(f"There are no phenotypes in {source}.")
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"Phenotype {listing(repeated)} appears more than once in {source}. IDs must differ.")
        if absent := sorted(set(only or ()) - set(names)):
            raise InputError(f"There is no phenotype {listing(absent)} in {source}, which has {listing(names, 3)}.")
        self.samples = header[leading:]
        self.listed = sorted(found, key=lambda one: (in_order(one.chrom), one.chrom, one.start, one.end, one.name))

    def values(self, phenotype: Phenotype) -> Array:
        """One for each of ``samples``, with NaN where missing."""
        self._file.seek(self._offsets[phenotype.name])
        return np.frombuffer(self._file.read(8 * len(self.samples)))

    def digest(self, columns: Any) -> str:
        """Identifies the phenotypes and these samples' values, whatever the file's form and order."""
        digest = hashlib.sha256()
        for phenotype in self.listed:
            digest.update(repr(tuple(phenotype)).encode() + self.values(phenotype)[columns].tobytes())
        return digest.hexdigest()


def read_phenotypes(given: Any, only: Collection[str] | None = None) -> Phenotypes:
    if isinstance(given, pd.DataFrame):
        return Phenotypes(_frame_rows(given), "the phenotypes", only)
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"phenotypes must be a BED file's path, or a DataFrame like it; got {type(given).__name__}.")
    if Path(given).is_file() and Path(given).stat().st_size > _SMALL_BYTES:
        # At anything irregular the general reader takes over, to cope or to explain.
        with contextlib.suppress(ValueError, EOFError, zlib.error, gzip.BadGzipFile):
            return Phenotypes(_plain_rows(Path(given)), f"'{given}'", only)
    return Phenotypes(_frame_rows(read_table(given, text=[0, 3])), f"'{given}'", only)


def _frame_rows(frame: pd.DataFrame) -> _Rows:
    yield "", list(frame.columns)
    for label, *cells in frame.itertuples(name=None):
        yield f"{frame.index.name or 'row'} {label}", cells


def _plain_rows(path: Path) -> _Rows:
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    width = 0
    with (gzip.open if zipped else open)(path, "rt", encoding="utf-8-sig") as lines:
        for number, line in enumerate(lines, start=1):
            if line.strip():
                cells = line.rstrip("\n").split("\t")
                width = width or len(cells)
                if len(cells) != width or '"' in line or not cells[-1]:
                    raise ValueError("not plain tab-separated text")
                yield f"line {number}", cells
    if not width:
        raise ValueError("no header")


def _leading_columns(header: list[str], cells: Sequence[Any], source: str) -> int:
    if len(header) < 5:
        raise InputError(f"There are only the columns {listing(header)} in {source}. {_LAYOUT}")
    if len(header) < 7:
        return 4
    named = folded(header[5]) == "strand" or folded(header[4]) in ("gid", "group", "group_id", "score")
    return 6 if named or str(cells[5]).strip() in ("+", "-") else 4


def _phenotype(cells: Sequence[Any], place: str) -> Phenotype:
    chrom, start, end, name, *rest = ("" if pd.isna(cell) else tidy(str(cell)) for cell in cells)
    try:
        ends = float(start), float(end)
    except ValueError:
        ends = np.nan, np.nan
    if not (0 <= ends[0] <= ends[1] < 2**31 and ends[0].is_integer() and ends[1].is_integer()):
        raise InputError(f"The start and end in {place} are '{start}' and '{end}', which is no interval. {_LAYOUT}")
    if not (chrom and name):
        raise InputError(f"There is no {'ID' if chrom else 'chromosome'} in {place}. {_LAYOUT}")
    first, last = int(ends[0]) + 1, int(ends[1])
    # Some files give one position as both ends.
    return Phenotype(name, chrom, min(first, last), last, rest[1] if rest and rest[1] in ("+", "-") else ".")


def _numbers(cells: Sequence[Any], samples: list[str], place: str) -> Array:
    with contextlib.suppress(TypeError, ValueError):
        return np.array(cells, dtype=np.float64)
    values = np.full(len(cells), np.nan)
    for j, cell in enumerate(cells):
        if not (pd.isna(cell) or is_missing(str(cell).strip())):
            try:
                values[j] = float(cell)
            except (TypeError, ValueError):
                raise InputError(
                    f"Column '{samples[j]}' holds '{cell}' in {place}, which is not a number. Write NA for a "
                    f"missing value. {_LAYOUT}"
                ) from None
    return values
