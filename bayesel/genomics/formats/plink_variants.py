"""The list of variants in a .bim or .pvar file. pgenlib would take 5e+06 for 5, and shift a line's columns."""

import io
from collections.abc import Iterator
from pathlib import Path

from bayesel.errors import InputError
from bayesel.genomics.formats.source import as_position

_COMPRESSIONS = {".zst": "zstd", ".gz": "gzip"}


def variant_places(path: Path) -> Iterator[tuple[str, int]]:
    """Each variant's chromosome and position."""
    column, expected, bim = 0, 0, path.suffix == ".bim"
    for number, line in enumerate(_lines(path), start=1):
        if number == 1 and line.startswith(b"\xef\xbb\xbf"):
            raise InputError(f"'{path}' starts with a byte-order mark, which PLINK does not allow. Save it without.")
        if line.startswith(b"#"):
            if line.startswith(b"#CHROM") and b"POS" in line.split():
                column = line.split().index(b"POS")
            continue
        # Without a header the columns are those of a .bim file, where the centimorgans are optional.
        cells = line.split(None, column + 1 if column else -1)
        expected = expected or len(cells)
        width = min(expected, 6)
        if len(cells) <= column + 1 or not (column or len(cells) == expected >= 5):
            raise InputError(
                f"Line {number} of '{path}' has {len(cells)} columns, where {max(expected, 5)} were expected. Remove "
                "any blank line, and any space within an ID."
            )
        if bim and not column and b"," in cells[width - 2]:
            raise InputError(
                f"Line {number} of '{path}' has the allele '{cells[width - 2].decode(errors='replace')}', but a .bim "
                "file has one A1 for each variant. Name the one that is counted, or split the site and export it again."
            )
        yield cells[0].decode(errors="replace"), as_position(cells[column or width - 3], number, path)


def _lines(path: Path) -> Iterator[bytes]:
    if path.suffix not in _COMPRESSIONS:
        with path.open("rb") as file:
            yield from file
        return
    import pyarrow

    try:
        with path.open("rb") as file:
            yield from io.BufferedReader(pyarrow.input_stream(file, compression=_COMPRESSIONS[path.suffix]))
    except OSError as error:
        if error.errno is not None:
            raise
        raise InputError(f"'{path}' is compressed, but damaged or cut short. Copy it again.") from None
