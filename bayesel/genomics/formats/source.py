"""What every genotype format provides."""

import math
from array import array
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from bayesel.arrays import Indices
from bayesel.errors import InputError, counted
from bayesel.limits import check_memory

Dosages = NDArray[np.float32]

#: PLINK, cyvcf2 and a scan's folder hold a position in 32 bits.
LAST_POSITION = 2**31 - 2
TOO_FAR = f"The largest position allowed is {LAST_POSITION:,}. Split the chromosome into parts, in every input."
# A dosage takes four bytes and is copied once on the way; a site is a tuple of text.
_BYTES_PER_DOSAGE, _BYTES_PER_SITE = 8, 300


class Site(NamedTuple):
    """One alternative allele at one position."""

    variant: str
    pos: int
    effect_allele: str
    other_allele: str


class Source(Protocol):
    """A genotype file. It holds no open handle, so it can be sent to another process."""

    @property
    def files(self) -> list[Path]: ...

    def samples(self) -> list[str]: ...

    def chromosomes(self) -> list[str]:
        """Asked before any region is read, so this is where parts that do not fit each other are refused."""

    def review(self) -> list[str]:
        """Before many regions are read: refuse a file that could give no dosage, and advise on one that is slow."""

    def read(self, names: Sequence[str], first: int, last: int, samples: Indices) -> tuple[list[Site], Dosages]:
        """The sites from ``first`` to ``last`` of the chromosome with these names, and a row of dosages for each.

        A dosage counts the effect allele from 0 to 2, and is NaN where missing. ``samples`` are places in the file.
        """


class Catalogue(NamedTuple):
    """Where every variant of a file lies."""

    #: The code of each name.
    chromosomes: dict[str, int]
    codes: NDArray[np.int32]
    positions: NDArray[np.int32]

    @classmethod
    def of(cls, places: Iterable[tuple[str, int]], path: Path) -> Self:
        chromosomes: dict[str, int] = {}
        codes, positions = array("i"), array("i")
        for chrom, pos in places:
            if abs(pos) > LAST_POSITION:
                raise InputError(f"'{path}' has a variant at {chrom}:{pos}. {TOO_FAR}")
            codes.append(chromosomes.setdefault(chrom, len(chromosomes)))
            positions.append(pos)
        return cls(chromosomes, np.asarray(codes), np.asarray(positions))

    def rows(self, names: Sequence[str], first: int, last: int) -> Indices:
        near = np.flatnonzero((first <= self.positions) & (self.positions <= last))
        return near[np.isin(self.codes[near], [self.chromosomes[name] for name in names])]


class Gathered:
    """A region's variants, whose number is not known until all are read."""

    def __init__(self, samples: int) -> None:
        self._sites: list[Site] = []
        self._blocks = [np.empty((0, samples), dtype=np.float32)]
        self._checked = 0

    def add(self, sites: list[Site], dosages: Dosages) -> None:
        self._sites += sites
        self._blocks.append(dosages)
        if len(self._sites) > 1.05 * self._checked:
            self._checked = len(self._sites)
            check_region(self._checked, dosages.shape[1])

    def result(self) -> tuple[list[Site], Dosages]:
        return self._sites, np.concatenate(self._blocks)


def as_position(cell: bytes, line: int, path: Path) -> int:
    """R writes a round number as ``5e+06``."""
    if cell.isdigit():
        return int(cell)
    try:
        number = float(cell)
    except ValueError:
        number = math.nan
    if not number.is_integer():
        shown = cell[:40].decode(errors="replace")
        raise InputError(f"The position in line {line} of '{path}' is '{shown}'. It must be a whole number.")
    return int(number)


def stamp_of(path: Path) -> tuple[int, int]:
    """Changes when the file does."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def check_region(variants: int, samples: int) -> None:
    """Call before a region's dosages are read, or as they grow if their number is not known."""
    check_memory(
        f"The region has at least {counted(variants, 'variant')} in {counted(samples, 'sample')}",
        variants * (samples * _BYTES_PER_DOSAGE + _BYTES_PER_SITE),
        "Take a narrower region or window, or fewer samples.",
    )
