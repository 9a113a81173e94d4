"""What every genotype format provides."""

import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bayesel.arrays import Indices
from bayesel.errors import InputError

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


def require(module: str, purpose: str, extra: str = "genomics") -> Any:
    """Import a library that comes with one of the package's extras."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"{purpose} needs {module}. Install it with: pip install 'bayesel[{extra}]'") from None
