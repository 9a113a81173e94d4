"""The phenotypes of a study, with their places in the genome."""

import contextlib
import hashlib
import tempfile
import weakref
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.tables.cells import is_missing
from bayesel.errors import InputError, listing
from bayesel.genomics.formats.chromosomes import in_order

# Larger values wait on disk until their turn.
_SMALL_BYTES = 2**18


class Phenotype(NamedTuple):
    """``start`` and ``end`` count from 1 and are both included, so a BED file's start is one less."""

    name: str
    #: Empty if it has no position.
    chrom: str
    start: int
    end: int
    strand: str


class Entry(NamedTuple):
    """A phenotype as a table has it."""

    phenotype: Phenotype
    cells: Sequence[Any]
    #: Its row, in words.
    place: str


class Phenotypes:
    """The phenotypes in the order of the genome. Their values are not held in memory."""

    def __init__(self, samples: list[str], entries: Iterable[Entry], source: str, only: Collection[str] | None) -> None:
        self._file = tempfile.SpooledTemporaryFile(_SMALL_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._offsets: dict[str, int] = {}
        self.samples, names, found = samples, [], []
        #: Of the whole table, so that a choice of phenotypes does not change how they are matched.
        self.chromosomes: set[str] = set()
        for phenotype, cells, place in entries:
            names.append(phenotype.name)
            self.chromosomes.add(phenotype.chrom)
            if only is None or phenotype.name in only:
                found.append(phenotype)
                self._offsets[phenotype.name] = self._file.tell()
                self._file.write(_numbers(cells, samples, place).tobytes())
        if not names:
            raise InputError(f"There are no phenotypes in {source}.")
        if repeated := [name for name, count in Counter(names).items() if count > 1]:
            raise InputError(f"Phenotype {listing(repeated)} appears more than once in {source}. IDs must differ.")
        if absent := sorted(set(only or ()) - set(names)):
            raise InputError(f"There is no phenotype {listing(absent)} in {source}, which has {listing(names, 3)}.")
        if not any(phenotype.chrom for phenotype in found):
            raise InputError(f"The positions have no row for any phenotype of {source} ({listing(self._offsets, 3)}).")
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
                    "missing value, and remove any column that is neither a sample nor the phenotype's ID or place."
                ) from None
    return values
