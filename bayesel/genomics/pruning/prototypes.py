"""Pruning correlated variants to prototypes, blind to the response.

The clustering is Bien and Tibshirani's, from *Hierarchical clustering with prototypes via minimax linkage*, on the
distance 1 − |r|. No cluster reaches across the connected groups of the graph |r| ≥ threshold. So a region's groups are
found once, each is clustered on its own, and overlapping windows share every group that their edges do not cut.
"""

from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array, Indices
from bayesel.data.encoding import encode
from bayesel.errors import InputError, check_positive, listing
from bayesel.genomics.formats.source import Dosages
from bayesel.genomics.pruning.linkage import connect, minimax_prototypes
from bayesel.limits import check_memory

# Unit vectors on this grid are exact in single precision, and their products sum exactly in double precision in any
# order. So ties, which perfect LD makes common, fall the same way on every machine and in every batch of genes.
_GRID = 2.0**24
# More than sums in single precision can cost a correlation. A group that is too large does no harm.
_MARGIN = 2e-3
_BLOCK = 512


def prune(X: Any, *, threshold: float = 0.8) -> pd.DataFrame:
    """Cluster the columns of X by minimax linkage, so that each has ``|r| ≥ threshold`` with its cluster's prototype.

    Returns a row for each column: its ``prototype``, and the correlation ``r`` of the two. Of equally good prototypes
    the first is taken.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> bs.genomics.prune(X).loc[["s1", "s2", "s3"]].round(2)
             prototype    r
    variable
    s1              s1  1.0
    s2              s1  0.9
    s3              s3  1.0
    """
    check_threshold("threshold", threshold)
    columns = encode(X, "X", "x")
    names, count = np.array(columns.names, dtype=object), len(columns.names)
    if len(columns.values) < 2 or not count:
        raise InputError(f"X needs a column and at least two rows; got shape {columns.values.shape}.")
    if (constant := np.ptp(columns.values, axis=0) == 0).any():
        raise InputError(f"Column {listing(names[constant])} is constant, so it has no correlation. Drop it.")
    prototypes, r = Pruner(columns.values.T, np.full(count, count), threshold).within(0, count)
    return pd.DataFrame({"prototype": names[prototypes], "r": r}, index=pd.Index(names, name="variable"))


def check_threshold(name: str, threshold: float) -> None:
    check_positive(name, threshold)
    if threshold > 1:
        raise InputError(f"{name} is a correlation, at most 1; got {threshold!r}.")


class Pruner:
    """Clusters any window of a region's variants just as if the rest of the region were not there.

    ``rows`` has a row for each variant. No window holds both variant i and a variant from ``reach[i]`` on.
    """

    def __init__(self, rows: Array | Dosages, reach: Indices, threshold: float) -> None:
        self._units = _unit_rows(rows)
        # The grid must not part variants that just meet the threshold, as duplicates do when it is 1.
        self._threshold = max(threshold - rows.shape[1] ** 0.5 / _GRID, threshold / 2)
        groups = np.arange(len(rows))
        for start in range(0, len(rows), _BLOCK):
            block = slice(start, start + _BLOCK)
            correlations = self._units[block] @ self._units[start : reach[block].max()].T
            connect(correlations, start, threshold - _MARGIN, groups)
        while (groups[groups] != groups).any():
            groups = groups[groups]
        self._groups = groups
        self._known: dict[tuple[int, int], tuple[Indices, Array]] = {}

    def within(self, start: int, stop: int) -> tuple[Indices, Array]:
        """For each variant of a window, its prototype's place in the window and their correlation."""
        prototypes, correlations = np.arange(start, stop), np.ones(stop - start)
        order = np.argsort(self._groups[start:stop], kind="stable")
        edges = np.flatnonzero(np.diff(self._groups[start + order], prepend=-1, append=-1))
        earlier, self._known = self._known, {}
        for group in np.flatnonzero(np.diff(edges) > 1):
            members = order[edges[group] : edges[group + 1]]
            ends = start + int(members[0]), start + int(members[-1])
            self._known[ends] = earlier.get(ends) or self._cluster(start + members)
            prototypes[members], correlations[members] = self._known[ends]
        return prototypes - start, correlations

    def _cluster(self, members: Indices) -> tuple[Indices, Array]:
        subject = f"Pruning must compare {len(members):,} linked variants"
        check_memory(subject, 8.0 * len(members) ** 2, "Raise the threshold, or narrow the window.")
        units = self._units[members].astype(np.float64)
        similarities = units @ units.T
        squares = similarities.diagonal().copy()
        chosen = minimax_prototypes(np.abs(similarities, out=similarities), self._threshold)
        return members[chosen], np.einsum("ij,ij->i", units, units[chosen]) / np.sqrt(squares * squares[chosen])


def _unit_rows(rows: Array | Dosages) -> Dosages:
    units = np.empty(rows.shape, dtype=np.float32)
    for start in range(0, len(rows), _BLOCK):
        block = rows[start : start + _BLOCK].astype(np.float64, order="C")
        block -= block.mean(axis=1, keepdims=True)
        block *= _GRID / np.sqrt(np.square(block).sum(axis=1, keepdims=True))
        units[start : start + _BLOCK] = block.round() / _GRID
    return units
