"""From a text file's bytes to its lines, whatever the compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zlib
from collections.abc import Callable
from typing import Any

from bayesel.errors import InputError, counted
from bayesel.limits import check_memory

TOO_LARGE = "Cut it down to the rows and columns that you need."

_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# The mark of UTF-32 begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BLOCK_BYTES = 2**22
# A line may fill this many blocks, 134 MB: room for ten million columns.
_MOST_BLOCKS_IN_LINE = 32
# While it is parsed, the text is held a few times over, and each cell has two pointers and a number.
_COPIES_OF_TEXT, _BYTES_PER_CELL, _BYTES_PER_LINE = 4, 32, 200
_R_DATA = re.compile(rb"(RDX[23]\n)?X\n\0\0\0[\x02\x03]")
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
# An undefined byte, and the two that open Japanese kana, whose second bytes can pass for plain letters.
_NOT_WESTERN = set("\ufffd‚ƒ")


def parsing_bytes(text_bytes: float, cells: float, lines: float = 0) -> float:
    """The memory that parsing takes at its peak."""
    return _COPIES_OF_TEXT * text_bytes + _BYTES_PER_CELL * cells + _BYTES_PER_LINE * lines


def read_lines(file: io.BufferedReader, source: str) -> list[str]:
    text = _decode(_read_bytes(file, source), source)
    if "\r" in text:
        text = re.sub(r"(?<!\r)\r+\n", "\n", text).replace("\r", "\n")
    # Fixed-width exports pad with NUL, DOS ends a file with Ctrl-Z, and joined files keep their marks.
    return text.replace("\0", "").replace("\ufeff", "").rstrip("\x1a").split("\n")


def _read_bytes(file: io.BufferedReader, source: str) -> bytearray:
    """The whole content, unless a block shows that it will not fit or is no table."""
    start, size = file.peek(8), os.fstat(file.fileno()).st_size
    stream = next((opener(file) for magic, opener in _DECOMPRESSORS.items() if start.startswith(magic)), file)
    content, cells, lines, blocks_in_line = bytearray(), 0, 0, 0
    try:
        while block := stream.read(_BLOCK_BYTES):
            content += block
            new_cells = max(block.count(separator) for separator in b",\t;|") or len(block.split())
            new_lines = max(block.count(b"\n"), block.count(b"\r"))
            cells, lines = cells + new_cells, lines + new_lines
            blocks_in_line = 0 if new_lines or len(block) < _BLOCK_BYTES else blocks_in_line + 1
            if blocks_in_line > (_MOST_BLOCKS_IN_LINE if new_cells > 1 else 0):
                raise InputError(
                    f"{source} is not a table: after {counted(lines, 'line')}, it runs for over "
                    f"{blocks_in_line * _BLOCK_BYTES // 10**6} MB with no line end"
                    f"{'' if new_cells > 1 else ' or separator'}. Check that it is the right file."
                )
            scale = max(size / file.tell(), 1) if file.seekable() else 1
            needed = scale * parsing_bytes(len(content), cells, lines)
            check_memory(f"{source} has about {scale * cells:,.0f} cells", needed, TOO_LARGE)
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if stream is file:
            raise
        raise InputError(f"{source} is compressed, but damaged or cut short. Copy it again.") from error
    return content


def _decode(content: bytearray, source: str) -> str:
    head = content[:4096]
    if _R_DATA.match(head):
        raise InputError(f"{source} is an R data file. In R, save the table with write.csv() or haven::write_dta().")
    if head.startswith(b"**COMPRESSED**"):
        raise InputError(f"{source} was written by SAS's PROC CPORT. Save it as sas7bdat, xpt or CSV.")
    encoding = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if encoding is None and max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding is not None:
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"{source} is UTF-16 or UTF-32 text, but damaged or cut short.") from None
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError(f"{source} is not a table that bayesel reads. Save it as CSV, TSV, Parquet or xlsx.")
    try:
        return content.decode()
    except UnicodeDecodeError:
        return _STRAY_BYTES.sub(lambda run: _western(run, source), content.decode(errors="surrogateescape"))


def _western(run: re.Match[str], source: str) -> str:
    """Bytes that are not UTF-8, as Windows-1252. Its accents stand among plain letters; other scripts come in runs."""
    letters = run[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
    if len(letters) > 2 or set(letters) & _NOT_WESTERN:
        line = run.string.count("\n", 0, run.start()) + 1
        raise InputError(f"The encoding of {source} is neither UTF-8 nor Windows-1252 (line {line}). Save it as UTF-8.")
    return letters
