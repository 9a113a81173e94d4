"""What every genotype format provides."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bayesel.arrays import Indices
from bayesel.errors import counted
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

    def chromosomes(self) -> list[str]: ...

    def read(self, names: Sequence[str], first: int, last: int, samples: Indices) -> tuple[list[Site], Dosages]:
        """The sites from ``first`` to ``last`` of the chromosome with these names, and a row of dosages for each.

        A dosage counts the effect allele from 0 to 2, and is NaN where missing. ``samples`` are places in the file.
        """


def check_region(variants: int, samples: int) -> None:
    """Call before a region's dosages are read, or as they grow if their number is not known."""
    check_memory(
        f"The region has at least {counted(variants, 'variant')} in {counted(samples, 'sample')}",
        variants * (samples * _BYTES_PER_DOSAGE + _BYTES_PER_SITE),
        "Take a narrower region or window, or fewer samples.",
    )
