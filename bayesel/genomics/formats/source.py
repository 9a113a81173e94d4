"""What every genotype format provides."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bayesel.arrays import Indices

Dosages = NDArray[np.float32]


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
