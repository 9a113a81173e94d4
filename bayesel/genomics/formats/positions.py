"""Where phenotypes lie in the genome."""

import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from bayesel.data.frames import familiar
from bayesel.data.tables import read_table
from bayesel.data.tables.cells import is_missing, tidy
from bayesel.data.tables.columns import folded
from bayesel.errors import InputError, listing
from bayesel.genomics.formats.phenotypes import Phenotype
from bayesel.genomics.formats.source import LAST_POSITION, TOO_FAR

_LAYOUT = "The columns must be ID, chromosome, start and perhaps end and strand: in that order, or named so."
_STRANDS = {
    spelling: strand
    for strand, spellings in {"+": "+ 1 +1 plus forward", "-": "- − -1 minus reverse", ".": "0 *"}.items()
    for spelling in spellings.split()
}
# The headers of Matrix eQTL, tensorQTL, Ensembl's BioMart, UCSC and Bioconductor.
_HEADERS = {
    "chrom": r"chr|chrom|chromosome.*|seqnames?|seqid|contig",
    "start": r"(gene|chrom|tx)?[ _.]?start([ _.].*)?|left|s1",
    "end": r"(gene|chrom|tx)?[ _.]?(end|stop)([ _.].*)?|right|s2",
    "position": r"tss|pos|position|bp",
    "strand": r"strand",
}


def as_label(cell: Any) -> str:
    """A cell as text. A whole number has no decimals, although its column may hold floats."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if pd.isna(cell) else tidy(str(cell))


def has_labels(frame: pd.DataFrame) -> bool:
    """Whether the index is more than row numbers."""
    return frame.index.name is not None or frame.index.dtype.kind not in "iu"


def locate(cells: Sequence[Any], place: str, layout: str, *, origin: int) -> Phenotype:
    """From its ID, chromosome, start, end and strand. The start counts from ``origin``."""
    name, chrom, start, end, strand = map(as_label, cells)
    try:
        first, last = float(start), float(end)
    except ValueError:
        first = last = math.nan
    if not (0 <= first <= last and first.is_integer() and last.is_integer()):
        raise InputError(f"The start and end in {place} are '{start}' and '{end}', which is no interval. {layout}")
    if last > LAST_POSITION:
        raise InputError(f"The phenotype in {place} ends at {last:,.0f}. {TOO_FAR}")
    if not (chrom and name):
        raise InputError(f"There is no {'ID' if chrom else 'chromosome'} in {place}. {layout}")
    if (direction := _STRANDS.get(strand.lower())) is None and not is_missing(strand):
        raise InputError(f"The strand in {place} is '{strand}'. It must be + or 1, - or -1, or a dot if unknown.")
    # Some BED files give one position as both ends.
    return Phenotype(name, chrom, min(int(first) + 1 - origin, int(last)), int(last), direction or ".")


def read_positions(given: Any) -> dict[str, Phenotype]:
    """By ID. Positions count from 1, except the starts in a file named ``.bed``. A row without any is left out."""
    given = familiar(given, "The positions")
    if isinstance(given, pd.DataFrame):
        table, source, bed = given, "the positions", False
    elif isinstance(given, str | os.PathLike):
        bed = Path(given).name.lower().removesuffix(".gz").endswith(".bed")
        table, source = read_table(given, text=[0, 3] if bed else [0], header=None, padded=True), f"'{given}'"
    else:
        raise InputError(f"positions must be a file's path, or a DataFrame; got {type(given).__name__}.")
    found: dict[str, Phenotype] = {}
    for label, *cells in zip(table.index, *_columns(table, source, bed), strict=True):
        if not any(is_missing(as_label(cell)) for cell in cells[1:3]):
            place = f"{table.index.name or 'row'} {label} of {source}"
            phenotype = locate(cells, place, _LAYOUT, origin=0 if bed else 1)
            if found.setdefault(phenotype.name, phenotype) != phenotype:
                raise InputError(f"Phenotype '{phenotype.name}' has a second position in {place}. Keep one of them.")
    return found


def _columns(table: pd.DataFrame, source: str, bed: bool) -> list[Any]:
    """The IDs, chromosomes, starts, ends and strands."""
    named = {
        role: matches[0]
        for role, header in _HEADERS.items()
        if (matches := [j for j, name in enumerate(table.columns) if re.fullmatch(header, folded(name))])
    }
    start = named.get("start", named.get("position"))
    others = [j for j in range(table.shape[1]) if j not in named.values()]
    indexed = has_labels(table) and table.index.name not in ("line", "row")
    if "chrom" in named and start is not None and (others or indexed):
        places = [named["chrom"], start, named.get("end", start), named.get("strand")]
        ids = table.index if indexed else table.iloc[:, others[0]]
    elif table.shape[1] >= 3 + bed:
        places = [0, 1, 2, 5] if bed else [1, 2, min(3, table.shape[1] - 1), named.get("strand")]
        ids = table.iloc[:, 3 if bed else 0]
    else:
        raise InputError(f"There are only the columns {listing(table.columns)} in {source}. {_LAYOUT}")
    return [ids, *(["."] * len(table) if j is None or j >= table.shape[1] else table.iloc[:, j] for j in places)]
