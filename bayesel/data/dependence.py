"""Rows that covary through a cluster or a kinship: ``Var(y) = σ² (share · K + (1 − share) · I)``."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayesel.arrays import Array, Indices
from bayesel.errors import InputError, listing

_LARGEST_SHARE = 0.999
# Relative to the largest eigenvalue or entry. A matrix that was written with a few decimals is this far off.
_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False)
class Dependence:
    """``K = vectors @ diag(values) @ vectors.T``, with a mean diagonal of 1. Any other eigenvalue is zero."""

    vectors: Any
    values: Array

    @classmethod
    def of_clusters(cls, codes: Indices) -> "Dependence":
        """K is 1 for two rows with the same code."""
        _, codes, sizes = np.unique(codes, return_inverse=True, return_counts=True)
        return cls(sparse.csr_array((sizes[codes] ** -0.5, (np.arange(len(codes)), codes))), sizes.astype(np.float64))

    @classmethod
    def of_kinship(cls, matrix: Array) -> "Dependence":
        if not np.isfinite(matrix).all():
            row, column = np.argwhere(~np.isfinite(matrix))[0]
            raise InputError(f"The kinship matrix has a missing or infinite entry, in row {row}, column {column}.")
        if np.abs(matrix - matrix.T).max() > _ROUNDING * np.abs(matrix).max():
            raise InputError("The kinship matrix is not symmetric. Give both triangles, in one order.")
        values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
        if values[-1] <= 0 or values[0] < -max(_ROUNDING * values[-1], 0.01 * values.mean()):
            raise InputError(
                f"The kinship matrix is not positive semidefinite: its eigenvalues run from {values[0]:.3g} to "
                f"{values[-1]:.3g}. Use a relationship matrix that was computed from complete genotypes or a "
                "pedigree, not distances or thresholded estimates."
            )
        values = np.maximum(values, 0)
        return cls(vectors, values / values.mean())

    def share(self, response: Array, fixed: Array) -> float:
        """The REML estimate, in the model of the linearly independent columns ``fixed``."""
        from scipy.optimize import minimize_scalar

        columns = np.column_stack([fixed, response])
        columns = np.linalg.qr(columns)[0]  # This changes the likelihood by a constant.
        inside = self.vectors.T @ columns
        outside, (rows, count) = np.eye(columns.shape[1]) - inside.T @ inside, fixed.shape

        def deviance(share: float) -> float:
            variances = share * self.values + 1 - share
            gram = (inside.T / variances) @ inside + outside / (1 - share)
            logs = 2 * np.log(np.diag(np.linalg.cholesky(gram)))
            spread = np.log(variances).sum() + (rows - len(variances)) * np.log(1 - share)
            return float(spread + logs[:-1].sum() + (rows - count) * logs[-1])

        found = minimize_scalar(deviance, bounds=(0, _LARGEST_SHARE), method="bounded", options={"xatol": 1e-7})
        return float(found.x) if found.fun < deviance(0.0) - 1e-9 else 0.0

    def whiten(self, columns: Array, share: float) -> Array:
        """Times the symmetric inverse root of the correlations, so that each row stays nearest its observation."""
        plain = (1 - share) ** -0.5
        changes = (share * self.values + 1 - share) ** -0.5 - plain
        return np.asarray(plain * columns + self.vectors @ ((self.vectors.T @ columns).T * changes).T)


def kinship_for(given: Any, labels: pd.Index) -> Array:
    """The user's matrix for these rows. A frame is matched by label, and may hold other people too."""
    if isinstance(given, pd.DataFrame):
        rows, columns, wanted = (index.map(str) for index in (given.index, given.columns, labels))
        if not (rows.is_unique and columns.is_unique and set(rows) == set(columns)):
            raise InputError("The kinship matrix must have the same labels, each once, on its rows and its columns.")
        if len(absent := wanted[~wanted.isin(rows)].unique()):
            raise InputError(
                f"The kinship matrix has no row labelled {listing(absent)}; its labels are {listing(rows, most=3)}. "
                "Label both alike, or pass .to_numpy() to match rows by position."
            )
        given = given.iloc[rows.get_indexer(wanted), columns.get_indexer(wanted)]
    try:
        matrix = np.asarray(given.toarray() if sparse.issparse(given) else given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"The kinship matrix must hold numbers alone: {error}.") from None
    if matrix.shape != (len(labels), len(labels)):
        raise InputError(
            f"The kinship matrix needs a row and a column for each of {len(labels):,} rows; got shape {matrix.shape}."
        )
    return matrix
