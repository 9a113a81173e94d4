"""Pruning correlated variants to prototypes, blind to the response.

The clustering is Bien and Tibshirani's, from *Hierarchical clustering with prototypes via minimax linkage*, on the
distance 1 − |r|. No cluster reaches across the connected groups of the graph |r| ≥ threshold. So a region's groups are
found once, each is clustered on its own, and overlapping windows share every group that their edges do not cut.
"""

import numpy as np
from numpy.typing import NDArray

from bayesel.arrays import Array, Indices
from bayesel.data.linkage import connect, minimax_prototypes
from bayesel.errors import InputError, check_positive
from bayesel.limits import check_memory

# Unit vectors on this grid are exact in single precision, and their products sum exactly in double precision in any
# order. So ties, which perfect LD makes common, fall the same way on every machine and in every batch of genes.
_GRID = 2.0**24
# More than sums in single precision can cost a correlation. A group that is too large does no harm.
_MARGIN = 2e-3
_BLOCK = 512


def check_threshold(name: str, threshold: float) -> None:
    check_positive(name, threshold)
    if threshold > 1:
        raise InputError(f"{name} is a correlation, at most 1; got {threshold!r}.")


class Pruner:
    """Clusters any window of a region's variants just as if the rest of the region were not there.

    ``rows`` has a row for each variant. No window holds both variant i and a variant from ``reach[i]`` on.
    """

    def __init__(self, rows: NDArray[np.floating], reach: Indices, threshold: float) -> None:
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


def _unit_rows(rows: NDArray[np.floating]) -> NDArray[np.float32]:
    units = np.empty(rows.shape, dtype=np.float32)
    for start in range(0, len(rows), _BLOCK):
        block = rows[start : start + _BLOCK].astype(np.float64, order="C")
        block -= block.mean(axis=1, keepdims=True)
        block *= _GRID / np.sqrt(np.square(block).sum(axis=1, keepdims=True))
        units[start : start + _BLOCK] = block.round() / _GRID
    return units
