"""A VCF without an index, as lines. Only those of a region go to htslib, in a form that it takes."""

import contextlib
import gzip
import re
import zlib
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import IO, NamedTuple

from bayesel.errors import InputError
from bayesel.genomics.formats.source import as_position

# cyvcf2 crashes on a bad record whose contig the header does not declare, so every record is put on this one.
_CONTIG = b"region"
# VCF 4.4 lets a call start with its phase, which htslib refuses before version 1.22.
_LEADING_PHASE = re.compile(rb"\t[|/]")
_PIECE_BYTES, _LEADING_COLUMNS = 2**24, 9


class Line(NamedTuple):
    number: int
    chrom: str
    pos: int
    #: From the ID on.
    rest: bytes

    @property
    def fields(self) -> list[str]:
        return [name for cell in self.rest.split(b"\t", 7)[6:7] for name in cell.decode(errors="replace").split(":")]


def is_text(path: Path) -> bool:
    with _opened(path) as file:
        return file.read(3) != b"BCF"


def lines_of(path: Path) -> Iterator[Line]:
    header: list[bytes] = []
    with _opened(path) as file:
        for number, line in enumerate(file, start=1):
            # Files that were joined end to end keep their headers.
            if line.startswith(b"#CHROM") and (columns := line.rstrip().split(b"\t")) != (header := header or columns):
                raise InputError(
                    f"Line {number} of '{path}' is a second header, with other samples. Give the parts apart."
                )
            if line.startswith(b"#") or line.isspace():
                continue
            if len(cells := line.split(b"\t", 2)) < 3 or b" " in cells[0].strip():
                start = line[:40].decode(errors="replace").strip()
                raise InputError(
                    f"Line {number} of '{path}' is '{start}', which lacks tabs or has spaces in their place."
                )
            if len(header) > _LEADING_COLUMNS and line.rstrip().count(b"\t") >= len(header):
                raise InputError(
                    f"Line {number} of '{path}' has more columns than the header, so samples may have each other's "
                    "genotypes. Restore the header's full list of samples."
                )
            yield Line(number, cells[0].decode(errors="replace"), as_position(cells[1], number, path), cells[2])


def pieces(path: Path, names: Collection[str], first: int, last: float) -> Iterator[tuple[list[Line], bytes]]:
    """The lines of a region a few at a time, each lot also as a VCF of its own."""
    lot, size = [], 0
    for line in lines_of(path):
        if first <= line.pos <= last and line.chrom in names:
            lot.append(line)
            if (size := size + len(line.rest)) > _PIECE_BYTES:
                yield lot, _as_vcf(path, lot)
                lot, size = [], 0
    if lot:
        yield lot, _as_vcf(path, lot)


def _as_vcf(path: Path, lot: list[Line]) -> bytes:
    text = []
    with _opened(path) as file:
        while (line := file.readline()) and not line.startswith(b"#CHROM"):
            text.append(line)
    text += [b"##contig=<ID=%s>\n" % _CONTIG, line]
    text += [b"%s\t1\t%s\n" % (_CONTIG, _LEADING_PHASE.sub(b"\t", one.rest.rstrip())) for one in lot]
    return b"".join(text)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[IO[bytes] | gzip.GzipFile]:
    with path.open("rb") as file:
        try:
            yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise InputError(f"'{path}' is compressed, but damaged or cut short. Copy it again.") from None
