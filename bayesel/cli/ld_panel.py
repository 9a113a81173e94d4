"""LD from a panel's genotypes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data.ld_alignment import check_variants
from bayesel.errors import warn
from bayesel.genomics.formats.genotypes import read_genotypes


class Panel(NamedTuple):
    variants: pd.DataFrame
    #: A row for each person.
    dosages: Array

    @classmethod
    def read(cls, files: Sequence[str], region: str) -> "Panel":
        genotypes = read_genotypes(list(files), region)
        return cls(genotypes.variants.reset_index(), genotypes.dosages.to_numpy())

    def correlations(self, places: Indices) -> Array:
        """NaN for a variant that is constant."""
        check_variants(len(places))
        dosages = self.dosages[:, places].astype(np.float64)
        called = ~np.isnan(dosages)
        if not called.all():
            warn(f"For the LD, {(~called).sum():,} missing calls of {called.size:,} took the variant's mean.")
        centred = np.where(called, dosages - np.nansum(dosages, axis=0) / np.maximum(called.sum(axis=0), 1), 0.0)
        norms = np.linalg.norm(centred, axis=0)
        centred /= np.where(norms > 1e-6, norms, np.nan)
        return centred.T @ centred
