"""A set of edges whose coefficients form one vector, and the products of that vector with the data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayesel.arrays import Array, Indices
from bayesel.compiler import lean_jit
from bayesel.graphical.model.nodes import Layout
from bayesel.linalg import dot

# Above this share of all possible coefficients, one dense product is faster than a loop over those in use.
_DENSE = 0.06


class Entries(NamedTuple):
    """Coefficient k multiplies row ``columns[k]`` of the data in the predictor of row ``rows[k]``.

    If it is ``mirrored``, it also serves the other way round. On the diagonal it is minus a conditional precision,
    and no part of a predictor. Group g has the coefficients ``starts[g]:starts[g + 1]``.
    """

    rows: Indices
    columns: Indices
    mirrored: np.ndarray
    starts: Indices


@dataclass(frozen=True, eq=False)
class Support:
    layout: Layout
    #: Whether two modelled variables share their edge's coefficients, or each has its own.
    symmetric: bool
    #: ``source · nodes + target`` for each group, ascending.
    keys: Indices
    entries: Entries

    @classmethod
    def of(cls, layout: Layout, symmetric: bool, keys: Indices) -> "Support":
        keys = np.unique(keys)
        sources, targets = np.divmod(keys, len(layout.widths))
        sizes = layout.widths[sources] * layout.widths[targets]
        starts = np.r_[0, np.cumsum(sizes)]
        groups = np.repeat(np.arange(len(keys)), sizes)
        down, across = np.divmod(np.arange(starts[-1]) - starts[groups], layout.widths[targets[groups]])
        rows, columns = layout.starts[sources[groups]] + down, layout.starts[targets[groups]] + across
        mirrored = symmetric & (columns < layout.modelled_rows) & (rows != columns)
        return cls(layout, symmetric, keys, Entries(rows, columns, mirrored, starts))

    @classmethod
    def complete(cls, layout: Layout) -> "Support":
        """Every coefficient of a joint model."""
        sources, targets = np.triu_indices(layout.modelled, m=len(layout.widths))
        keys = sources * len(layout.widths) + targets
        return cls.of(layout, True, keys[(sources != targets) | (sources < layout.continuous)])

    @property
    def pairs(self) -> tuple[Indices, Indices]:
        """The two nodes of each group."""
        return np.divmod(self.keys, len(self.layout.widths))

    @property
    def diagonal(self) -> np.ndarray:
        """Which coefficients are minus the precisions of the continuous variables, in their order."""
        return self.entries.rows == self.entries.columns

    @property
    def is_edge(self) -> np.ndarray:
        """Which groups are penalized. The others are precisions, node potentials and the effects of covariates."""
        sources, targets = self.pairs
        return (sources != targets) & (targets < self.layout.penalized)

    @property
    def in_edges(self) -> np.ndarray:
        """Which coefficients belong to those groups."""
        return np.repeat(self.is_edge, np.diff(self.entries.starts))

    @property
    def edge_sizes(self) -> Indices:
        return np.diff(self.entries.starts)[self.is_edge]

    def norms(self, values: Array) -> Array:
        return np.sqrt(np.add.reduceat(values**2, self.entries.starts[:-1]))

    def matrix(self, values: Array) -> sparse.csr_array:
        """The coefficients with a row for each modelled number, and a column for every number."""
        rows, columns, mirrored, _ = self.entries
        places = np.r_[rows, columns[mirrored]], np.r_[columns, rows[mirrored]]
        shape = self.layout.modelled_rows, self.layout.size
        return sparse.csr_array((np.r_[values, values[mirrored]], places), shape=shape)

    def dense_matrix(self, values: Array) -> Array:
        rows, columns, mirrored, _ = self.entries
        matrix = np.zeros((self.layout.modelled_rows, self.layout.size))
        matrix[rows, columns] = values
        matrix[columns[mirrored], rows[mirrored]] = values[mirrored]
        return matrix

    def predictors(self, values: Array, data: Array) -> Array:
        """Each modelled number's natural parameter, given all the other variables."""
        if self._is_dense:
            matrix = self.dense_matrix(values)
            np.fill_diagonal(matrix, 0)
            return matrix @ data
        predictors = np.zeros((self.layout.modelled_rows, data.shape[1]))
        _add_predictors(self.entries, values, data, predictors)
        return predictors

    def correlate(self, residuals: Array, data: Array) -> Array:
        """The transpose of :meth:`predictors`, averaged over observations. The diagonal is the caller's to fill."""
        rows, columns, mirrored, _ = self.entries
        if self._is_dense:
            matrix = residuals @ data.T
            sums = matrix[rows, columns]
            sums[mirrored] += matrix[columns[mirrored], rows[mirrored]]
        else:
            sums = np.empty(len(rows))
            _correlate(self.entries, residuals, data, sums)
        return sums / data.shape[1]

    @property
    def _is_dense(self) -> bool:
        return len(self.entries.rows) > _DENSE * self.layout.modelled_rows * self.layout.size


class Estimate(NamedTuple):
    support: Support
    values: Array

    @classmethod
    def independent(cls, layout: Layout, symmetric: bool) -> "Estimate":
        """The model that fits each variable by itself, with room for the covariates."""
        count = len(layout.widths)
        given = np.add.outer(count * np.arange(layout.modelled), np.arange(layout.penalized, count))
        support = Support.of(layout, symmetric, np.r_[given.ravel(), (count + 1) * np.arange(layout.continuous)])
        potentials = [node.potential for node in layout.categorical]
        values = np.where(support.diagonal, -1.0, 0.0)
        values[support.entries.columns == layout.size - 1] = np.concatenate([np.zeros(layout.continuous), *potentials])
        return cls(support, values)

    @property
    def in_use(self) -> np.ndarray:
        """Which groups are not zero, or never penalized."""
        return ~self.support.is_edge | (self.support.norms(self.values) > 0)

    def pruned(self) -> "Estimate":
        """The same model without its empty edges."""
        return self.widened(self.support.keys[:0])

    def widened(self, keys: Indices) -> "Estimate":
        """The same model without its empty edges, but with room for these."""
        old, kept = self.support, self.in_use
        new = Support.of(old.layout, old.symmetric, np.r_[old.keys[kept], keys])
        values = np.zeros(len(new.entries.rows))
        places = np.repeat(np.isin(new.keys, old.keys[kept]), np.diff(new.entries.starts))
        values[places] = self.values[np.repeat(kept, np.diff(old.entries.starts))]
        return Estimate(new, values)


@lean_jit
def _add_predictors(entries: Entries, values: Array, data: Array, predictors: Array) -> None:
    for k in range(values.size):
        row, column, value = entries.rows[k], entries.columns[k], values[k]
        if value == 0.0 or row == column:
            continue
        for i in range(data.shape[1]):
            predictors[row, i] += value * data[column, i]
        if entries.mirrored[k]:
            for i in range(data.shape[1]):
                predictors[column, i] += value * data[row, i]


@lean_jit
def _correlate(entries: Entries, residuals: Array, data: Array, sums: Array) -> None:
    for k in range(sums.size):
        row, column = entries.rows[k], entries.columns[k]
        sums[k] = dot(residuals[row], data[column])
        if entries.mirrored[k]:
            sums[k] += dot(residuals[column], data[row])
