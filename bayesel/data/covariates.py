"""The intercept and the unpenalized covariates, which are projected out of everything else."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bayesel.arrays import Array, Indices

#: A column is constant when centring leaves less than this share of its norm: rounding error.
CONSTANT = 1e-13
#: A column is collinear with others when they leave less than this share of its norm. Single-precision
#: input is collinear to about 1e-7.
COLLINEAR = 3e-6


@dataclass(frozen=True)
class Covariates:
    """An orthonormal basis of the covariates, orthogonal to the intercept if there is one."""

    basis: Array
    intercept: bool
    #: Set where the loss itself ignores a constant in each of these groups of rows, as Cox's does.
    strata: Indices | None = None

    @classmethod
    def none(cls, rows: int) -> "Covariates":
        return cls(np.empty((rows, 0)), intercept=False)

    @classmethod
    def spanning(cls, values: Array, *, intercept: bool, strata: Indices | None = None) -> "Covariates":
        """Constant and collinear covariates add nothing to the span, so they change nothing."""
        if strata is not None:
            intercept, strata = False, np.unique(strata, return_inverse=True)[1]
        centred = cls(values, intercept, strata).centre(values)
        norms = column_norms(centred)
        varying = norms > CONSTANT * column_norms(values)
        basis, strengths, _ = np.linalg.svd(centred[:, varying] / norms[varying], full_matrices=False)
        return cls(basis[:, strengths > COLLINEAR], intercept, strata)

    @property
    def rank(self) -> int:
        return self.basis.shape[1] + self.intercept + (0 if self.strata is None else int(self.strata.max()) + 1)

    def columns(self) -> Array:
        """The basis, after a column of ones if there is an intercept."""
        return np.hstack([np.ones((len(self.basis), int(self.intercept))), self.basis])

    def centre(self, values: Array) -> Array:
        if self.strata is not None and self.strata.any():
            return np.asarray(values - (self._means @ values)[self.strata])
        return values - values.mean(axis=0) if self.intercept or self.strata is not None else values

    @cached_property
    def _means(self) -> Any:
        assert self.strata is not None
        return sparse.csr_array((1 / np.bincount(self.strata)[self.strata], (self.strata, np.arange(len(self.strata)))))

    def remove(self, values: Array) -> Array:
        """The residual of a vector, or of each column of a matrix."""
        centred = self.centre(values)
        return centred - self.basis @ (self.basis.T @ centred) if self.basis.size else centred


def column_norms(values: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->j", values, values))
