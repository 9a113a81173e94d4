"""A plain text table of any length, a block of lines at a time."""

import bz2
import contextlib
import csv
import gzip
import lzma
import zlib
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from bayesel.errors import InputError

BLOCK_BYTES = 2**23
#: What programs write in place of a number.
NO_NUMBER = ["", ".", "-", "NA", "na", "#NA", "N/A", "#N/A", "NaN", "nan", "-nan", "NAN", "NULL", "null", "None"]

Item = TypeVar("Item")

_HEAD_BYTES, _MOST_HEAD_LINES = 2**19, 100_000
_PARSED_BYTES = 2**21
_OPENERS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda file: pa.CompressedInputStream(file, "zstd"),
}


class Block(NamedTuple):
    """Some rows as they are written."""

    table: pa.Table
    lines: pd.Index
    #: The share of the file that has been read.
    progress: float
    #: The lines that have too many cells or too few.
    ragged: tuple[int, ...] = ()


class TextTable(NamedTuple):
    path: Path
    names: list[str]
    separator: str
    #: Whether runs of white space separate the cells, as in PLINK 1's aligned columns.
    padded: bool
    #: The lines up to and including the header.
    skipped: int

    @classmethod
    def sniff(cls, path: Path) -> "TextTable | None":
        """None unless the file opens with a header, after any comments, and rows of as many cells."""
        pieces = _pieces(path, _HEAD_BYTES)
        skipped, lines = 0, []
        with contextlib.suppress(InputError):
            for piece, _ in pieces:
                lines += piece.decode(errors="replace").removeprefix("\ufeff").split("\n")[:-1]
                start = next((j for j, line in enumerate(lines) if not _is_comment(line)), len(lines))
                skipped, lines = skipped + start, lines[start:]
                if len(lines) > 1 or skipped > _MOST_HEAD_LINES:
                    break
        rows = [line.rstrip("\r") for line in lines[:200] if not _is_comment(line)]
        if len(rows) < 2 or "\0" in rows[0] or "\r" in rows[0]:
            return None
        for separator in "\t, ":
            cells = [row.split() if separator == " " else next(csv.reader([row], delimiter=separator)) for row in rows]
            names = [name.strip().strip('"') for name in cells[0]]
            if len(set(names)) == len(names) > 1 and sum(len(row) == len(names) for row in cells[1:]) * 2 >= len(rows):
                padded = separator == " " and any(row != " ".join(row.split()) for row in rows)
                return cls(path, names, separator, padded, skipped + 1)
        return None

    def blocks(self, types: Mapping[str, pa.DataType], size: int | None = None) -> Iterator[Block]:
        """These columns. One that should hold numbers comes as text from a block in which it does not."""
        done = 0
        for piece, progress in ahead(_pieces(self.path, size or BLOCK_BYTES)):
            if done < self.skipped:
                *head, piece = piece.split(b"\n", self.skipped - done)
                done += len(head)
            if count := int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n"))):
                yield self._block(piece, pd.RangeIndex(done + 1, done + count + 1, name="line"), types, progress)
            done += count

    def _block(self, piece: bytes, lines: pd.Index, types: Mapping[str, pa.DataType], progress: float) -> Block:
        with contextlib.suppress(pa.ArrowInvalid):
            table = self._parse(_squeezed(piece) if self.padded else piece, types)
            if len(table) == len(lines):
                return Block(table, lines, progress)
        # Something is amiss in this block, so its lines are looked at one by one.
        rows = piece.decode(errors="replace").replace("\r", "").split("\n")[:-1]
        cells = {line: self._cells(row) for line, row in zip(lines, rows, strict=True) if not _is_comment(row)}
        # Files that were joined end to end keep their headers.
        whole = {line: row for line, row in cells.items() if len(row) == len(self.names) and row != self.names}
        ragged = tuple(line for line, row in cells.items() if len(row) != len(self.names))
        places = {name: self.names.index(name) for name in types}
        columns = {name: pa.array([row[j] for row in whole.values()], pa.large_string()) for name, j in places.items()}
        return Block(pa.table(columns), pd.Index(list(whole), dtype=np.int64, name="line"), progress, ragged)

    def _cells(self, row: str) -> list[str]:
        if self.separator == " ":
            return row.replace('"', "").split()
        return next(csv.reader([row], delimiter=self.separator)) if '"' in row else row.split(self.separator)

    def _parse(self, piece: bytes, types: Mapping[str, pa.DataType]) -> pa.Table:
        return pyarrow.csv.read_csv(
            pa.BufferReader(piece),
            pyarrow.csv.ReadOptions(column_names=self.names, block_size=_PARSED_BYTES),
            pyarrow.csv.ParseOptions(delimiter=self.separator),
            pyarrow.csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=NO_NUMBER),
        )


def ahead(items: Iterator[Item]) -> Iterator[Item]:
    """The same items, each made in a thread while the last is in use. Unpacking and parsing release the GIL."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


def _is_comment(line: str) -> bool:
    return not line.strip() or (line.startswith("#") and not line[1:2].isalnum())


def _squeezed(piece: bytes) -> bytes:
    """One space between cells, and none around them."""
    letters = np.frombuffer(piece.translate(bytes.maketrans(b"\t\r", b"  ")), np.uint8)
    kept = letters != ord(" ")
    kept[1:] |= letters[:-1] > ord(" ")
    return letters[kept].tobytes().replace(b" \n", b"\n")


def _pieces(path: Path, size: int) -> Iterator[tuple[bytes, float]]:
    """Whole lines, unpacked, with the share of the file that has been read."""
    with path.open("rb") as file:
        start, total, rest = file.peek(8), max(path.stat().st_size, 1), b""
        stream = next((opener(file) for magic, opener in _OPENERS.items() if start.startswith(magic)), file)
        try:
            while data := stream.read(size):
                end = data.rfind(b"\n") + 1
                if end:
                    yield b"".join([rest, memoryview(data)[:end]]), file.tell() / total
                rest = data[end:] if end else rest + data
                if len(rest) > 2 * BLOCK_BYTES:
                    raise InputError(f"'{path}' has a line of over {len(rest) // 10**6} MB. Is it the right file?")
        except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
            if stream is file:
                raise
            raise InputError(f"'{path}' is compressed, but damaged or cut short. Copy it again.") from error
    if rest:
        yield rest + b"\n", 1.0
