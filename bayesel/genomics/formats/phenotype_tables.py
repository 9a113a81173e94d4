"""Phenotypes as a BED file has them, or as a matrix beside a table of positions."""

import contextlib
import gzip
import itertools
import os
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayesel.data.frames import familiar
from bayesel.data.tables import read_table
from bayesel.data.tables.columns import folded
from bayesel.errors import InputError, listing
from bayesel.genomics.formats.phenotypes import Entry, Phenotype, Phenotypes
from bayesel.genomics.formats.positions import as_label, has_labels, locate, read_positions

_LAYOUT = (
    "The columns must be chromosome, start, end and ID, perhaps a group and the strand, and then the samples. "
    "For a matrix of phenotypes by samples, give their places in a table of their own, with --positions."
)
# A larger file is read a line at a time if it can be.
_SMALL_BYTES = 2**18

#: Each row's place in words, with its cells. The first row is the header.
_Rows = Iterator[tuple[str, Sequence[Any]]]


def read_phenotypes(
    given: Any, only: Collection[str] | None = None, *, positions: Any = None, genotyped: Collection[str] = ()
) -> Phenotypes:
    """The IDs of the ``genotyped`` samples tell a sample's column from one that describes the phenotypes."""
    given = familiar(given, "The phenotypes")
    if not isinstance(given, pd.DataFrame | str | os.PathLike):
        raise InputError(f"phenotypes must be a BED file's path, or a DataFrame like it; got {type(given).__name__}.")
    source = "the phenotypes" if isinstance(given, pd.DataFrame) else f"'{given}'"
    located = None if positions is None else read_positions(positions)

    def parse(rows: _Rows) -> Phenotypes:
        header = [as_label(cell) for cell in next(rows)[1]]
        if located is None:
            return Phenotypes(*_bed(header, rows, source, genotyped), source, only)
        return Phenotypes(*_matrix(header, rows, source, located, genotyped), source, only)

    if isinstance(given, pd.DataFrame):
        return parse(_frame_rows(_with_ids(given, located, genotyped)))
    if Path(given).is_file() and Path(given).stat().st_size > _SMALL_BYTES:
        # At anything irregular the general reader takes over, to cope or to explain.
        with contextlib.suppress(ValueError, EOFError, zlib.error, gzip.BadGzipFile):
            return parse(_plain_rows(Path(given)))
    return parse(_frame_rows(read_table(given, text=[0, 3] if located is None else [0, "IID"])))


def _with_ids(frame: pd.DataFrame, located: Mapping[str, Phenotype] | None, genotyped: Collection[str]) -> pd.DataFrame:
    """The frame with its IDs in a column, if they are its index."""
    if frame.index.nlevels > 1:
        return frame.copy().reset_index(allow_duplicates=True)
    if frame.empty:
        return frame
    if located is not None:
        column, first = 0, as_label(frame.columns[0])
        ids = located.keys() | set(genotyped)
        indexed = first in ids or not (first.lstrip("#") == "FID" or frame.iloc[:, 0].map(as_label).isin(ids).any())
    elif indexed := has_labels(frame) and frame.shape[1] > 3:
        column, names = 3, [*map(as_label, frame.columns[:5]), ""]
        # After the end comes a sample's values, or the group and the strand.
        indexed = names[3] in genotyped or frame.dtypes.iloc[3].kind == "f" or folded(names[4]) == "strand"
    if not indexed:
        return frame
    frame = frame.copy()
    frame.insert(column, "ID", frame.index, allow_duplicates=True)
    return frame


def _bed(header: list[str], rows: _Rows, source: str, genotyped: Collection[str]) -> tuple[list[str], Iterator[Entry]]:
    if len(header) < 5:
        raise InputError(f"There are only the columns {listing(header)} in {source}. {_LAYOUT}")
    top = list(itertools.islice(rows, 1))
    leading = _leading_columns(header, top[0][1]) if top else 4

    def entries() -> Iterator[Entry]:
        for row, cells in itertools.chain(top, rows):
            place, strand = f"{row} of {source}", cells[leading - 1] if leading > 4 else "."
            phenotype = locate([cells[3], *cells[:3], strand], place, _LAYOUT, origin=0)
            if header[3] in genotyped:
                raise InputError(f"The IDs in {source} would be the values of sample '{header[3]}'. {_LAYOUT}")
            yield Entry(phenotype, cells[leading:], place)

    return header[leading:], entries()


def _leading_columns(header: list[str], cells: Sequence[Any]) -> int:
    if len(header) > 6 and (folded(header[5]) == "strand" or as_label(cells[5]) in ("+", "-")):
        return 6
    if folded(header[4]) == "strand":
        return 5
    return 6 if len(header) > 6 and folded(header[4]) in ("gid", "group", "group_id", "score") else 4


def _matrix(
    header: list[str], rows: _Rows, source: str, located: Mapping[str, Phenotype], genotyped: Collection[str]
) -> tuple[list[str], Iterator[Entry]]:
    if sum(name in located for name in header) > sum(name in genotyped for name in header):  # A row for each sample.
        skipped = int(header[1:2] == ["IID"])  # PLINK's tables have the family first.
        header = header[skipped:]
        samples, *columns = list(zip(*(cells[skipped:] for _, cells in rows), strict=True)) or [()] * len(header)
        rows = ((f"column '{name}'", (name, *cells)) for name, cells in zip(header[1:], columns, strict=True))
        header = ["", *map(as_label, samples)]

    def entries() -> Iterator[Entry]:
        for row, cells in rows:
            if not (name := as_label(cells[0])):
                raise InputError(f"There is no ID in {row} of {source}. The phenotypes' IDs must come first.")
            yield Entry(located.get(name, Phenotype(name, "", 0, 0, ".")), cells[1:], f"{row} of {source}")

    return header[1:], entries()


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
