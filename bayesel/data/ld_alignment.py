"""Statistics and an LD matrix, checked and in one order."""

from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array
from bayesel.data.frames import familiar
from bayesel.data.labelled import column, labels_of
from bayesel.errors import InputError, counted, listing, warn
from bayesel.limits import check_memory

#: The eigendecomposition of the LD matrix takes about ten times the cube of this many operations.
MOST_VARIANTS = 20_000
# A correlation in a file may be off by this much.
_ROUNDING = 2e-3


def aligned(vectors: dict[str, Any], ld: Any) -> tuple[pd.DataFrame, Array]:
    """The statistics as a table by variant, and the correlations in the same order."""
    ld = familiar(ld, "ld")
    if len(shape := np.shape(ld)) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"ld must be a square matrix, with a row and a column for each variant; got shape {shape}.")
    in_ld = labels_of(ld, "ld")
    labelled = (labels_of(given, role) for role, given in vectors.items() if not isinstance(given, pd.DataFrame))
    names = next(filter(None, labelled), in_ld or [f"x{j}" for j in range(shape[0])])
    columns = {role: column(given, role, names, "variant", repeat=role != "beta") for role, given in vectors.items()}
    table = pd.DataFrame(columns, index=names)
    for role in ("se", "n"):
        if len(bad := table.index[table[role] <= 0]):
            raise InputError(f"{role} must be positive, and is not for {listing(bad)}. Drop those variants.")
    if not in_ld and shape[0] != len(names):
        raise InputError(f"ld has {shape[0]:,} rows for {counted(len(names), 'variant')}. Label it, or cut it to size.")
    if in_ld:
        table, ld = _shared(table, ld.set_axis(in_ld, axis="columns"))
    check_variants(len(table))
    try:
        matrix = np.array(ld, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("ld must hold numbers alone. Put the variants' names in its labels.") from None
    # A variant that is constant in the panel has no correlations, though some programs still give it a diagonal.
    known = np.isfinite(matrix).sum(axis=0) > np.isfinite(np.diag(matrix))
    if known.any() and not known.all():
        lacking = table.index[~known]
        warn(f"Left out {counted(len(lacking), 'variant')} whose row of ld is missing: {listing(lacking)}.")
        table, matrix = table[known], matrix[np.ix_(known, known)]
    return table, _correlations(matrix, list(table.index))


def check_variants(count: int) -> None:
    """Call before the LD of so many variants is held."""
    subject, remedy = f"There are {count:,} variants", "Analyse one region at a time."
    if count > MOST_VARIANTS:
        raise InputError(f"{subject}, and the limit is {MOST_VARIANTS:,}. {remedy}")
    check_memory(subject, 56 * count**2, remedy)


def _shared(table: pd.DataFrame, ld: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Both cut to the variants that they share."""
    rows = [str(label) for label in ld.index]
    if set(rows) != set(ld.columns):
        if ld.index.dtype.kind not in "iu":
            raise InputError(f"ld has a column for {listing(sorted(set(ld.columns) - set(rows)))}, but no row.")
        rows = list(ld.columns)
    present = table.index.isin(ld.columns)
    if not present.any():
        raise InputError(
            f"The statistics ({listing(table.index, 3)}) and ld ({listing(ld.columns, 3)}) share no variant."
        )
    if len(absent := table.index[~present]):
        warn(f"Left out {counted(len(absent), 'variant')} that ld does not have: {listing(absent)}.")
    return table[present], ld.set_axis(rows).loc[table.index[present], table.index[present]]


def _correlations(matrix: Array, names: list[str]) -> Array:
    """A checked correlation matrix, from correlations or covariances."""
    labels, diagonal = np.array(names), np.diag(matrix)
    gaps = (~np.isfinite(matrix)).sum(axis=0) + (~np.isfinite(matrix)).sum(axis=1)
    if gaps.any():
        raise InputError(
            f"ld has missing entries, most of all for {listing(labels[gaps == gaps.max()])}. A variant that is "
            "constant in the panel has no LD: drop it."
        )
    if (diagonal <= 0).any():
        raise InputError(f"The diagonal of ld must be positive, and is not for {listing(labels[diagonal <= 0])}.")
    matrix = matrix / np.sqrt(np.outer(diagonal, diagonal))
    for fault, sizes in (("is not symmetric", np.abs(matrix - matrix.T)), ("exceeds 1", np.abs(matrix) - 1)):
        if sizes.max() > _ROUNDING:
            pair = labels[list(np.unravel_index(sizes.argmax(), sizes.shape))]
            raise InputError(f"ld {fault} at {listing(pair)}. Give the full matrix of correlations.")
    return (matrix + matrix.T) / 2
