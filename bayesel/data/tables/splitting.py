"""From lines to rows of cells: the separator, and quotes."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from bayesel.data.tables.cells import is_number
from bayesel.errors import InputError

#: Stands between cells once quotes are resolved, so that every format is parsed in one way.
BETWEEN = "\x1f"

_SEPARATORS = "\t;,| "
_SAMPLE_LINES = 50
_SAMPLE_CELLS = 50
_WHITESPACE_CELL = re.compile(r'"((?:[^"]|"")*)"(?=\s|$)|(\S+)')


class Record(NamedTuple):
    """A row's cells, joined: a list of strings for each would take ten times the memory."""

    line: int
    text: str

    @classmethod
    def of(cls, line: int, cells: list[str]) -> "Record":
        return cls(line, BETWEEN.join(cell.replace(BETWEEN, " ") for cell in cells).replace("\n", " "))

    @property
    def cells(self) -> list[str]:
        return [cell.strip() for cell in self.text.split(BETWEEN)]

    @property
    def width(self) -> int:
        return self.text.count(BETWEEN) + 1

    @property
    def blank(self) -> bool:
        return not self.text.strip()  # Python counts the character between cells as white space.


def split_lines(lines: list[str], source: str) -> tuple[list[Record], str]:
    """The rows that are not blank, and the separator."""
    # Excel's line that names the separator, and the "##" lines that open genomics files, are not rows.
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    start = next((i for i in range(bool(declared), len(lines)) if not lines[i].startswith("##")), len(lines))
    sample = list(itertools.islice(filter(str.strip, itertools.islice(lines, start, None)), _SAMPLE_LINES))
    separator = declared[1] if declared else _separator(sample)
    return [record for record in _records(lines, start, separator, source) if not record.blank], separator


def _records(lines: list[str], start: int, separator: str, source: str) -> Iterator[Record]:
    numbered = enumerate(itertools.islice(lines, start, None), start + 1)
    for number, line in numbered:
        if '"' not in line:
            plain = line.replace(BETWEEN, " ")
            yield Record(number, BETWEEN.join(plain.split()) if separator == " " else plain.replace(separator, BETWEEN))
            continue
        try:
            yield Record.of(number, _quoted_cells(line, (later for _, later in numbered), separator))
        except csv.Error:
            raise InputError(f"A quote that opens in line {number} of {source} is never closed.") from None


def _quoted_cells(line: str, following: Iterator[str], separator: str) -> list[str]:
    """A line's cells. It takes from ``following`` only while a quote is open."""
    if separator == " ":
        return [quoted.replace('""', '"') or bare for quoted, bare in _WHITESPACE_CELL.findall(line)]

    def feed() -> Iterator[str]:
        for text in itertools.chain([line], following):
            yield text + "\n"
        raise csv.Error

    return next(csv.reader(feed(), delimiter=separator, skipinitialspace=True))


def _separator(sample: list[str]) -> str:
    """The one that cuts the most lines into equally many cells, and leaves the most numbers whole."""
    fits, numbers = {}, {}
    for separator in _SEPARATORS:
        rows = [_sample_cells(line, separator) for line in sample]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if widths.total() <= len(rows) // 3:
            continue
        width, count = widths.most_common(1)[0]
        # R's header has no cell above the row names.
        fits[separator] = (count + (len(rows[0]) == width - 1 > 1) / 2) / len(rows)
        cells = [cell.strip() for row in rows for cell in row[:_SAMPLE_CELLS]]
        numbers[separator] = sum(map(is_number, cells)) / len(cells)
    for separator in "\t;":  # Unlike commas and spaces, these are rare inside a cell.
        if fits and fits.get(separator) == max(fits.values()):
            return separator
    return max(fits, key=lambda separator: fits[separator] + numbers[separator], default="\t")


def _sample_cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(None if separator == " " else separator)
    try:
        return _quoted_cells(line, iter(()), separator)
    except csv.Error:
        return []
