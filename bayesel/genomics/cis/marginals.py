"""Each variant alone beside the covariates, by least squares."""

from typing import NamedTuple

import numpy as np
from scipy import special

from bayesel.arrays import Array, Indices
from bayesel.data.covariates import COLLINEAR, Covariates, column_norms
from bayesel.genomics.formats.source import Dosages

_BLOCK = 256
# Unit vectors on this grid, times unit vectors on one twice as fine, sum exactly in single precision in any order.
# So no p-value depends on which phenotypes share a batch.
GRID = 2.0**11


class Marginals(NamedTuple):
    """An entry for each variant of a window. It is NaN for one that the covariates explain."""

    slopes: Array
    errors: Array
    dof: int

    @property
    def t(self) -> Array:
        return self.slopes / self.errors

    @property
    def lead(self) -> int:
        """The strongest variant; the first, of those in perfect linkage."""
        strength = np.nan_to_num(np.abs(self.t), nan=-1.0)
        return int(np.argmax(strength >= strength.max() * (1 - 1e-10)))

    def p_values(self, rows: slice | int = slice(None)) -> Array:
        return 2 * special.stdtr(self.dof, -np.abs(self.t[rows]))


class Panel:
    """Variants with the covariates removed, which many phenotypes can share. ``dosages`` has a row for each.

    Attributes
    ----------
    units, rescaling
        Each residual as a unit vector rounded to ``GRID``, and the factor that restores its length.
    norms
        Of the residuals.
    cubes, fourths
        The sums of a unit vector's powers. They are large if a few samples carry the variant.
    """

    def __init__(self, dosages: Dosages | Array, projection: Covariates) -> None:
        self._dosages, self.projection = dosages, projection
        self.dof = dosages.shape[1] - projection.rank - 1
        self.units = np.empty(dosages.shape, dtype=np.float32)
        self.norms, self.rescaling, self.cubes, self.fourths = np.empty((4, len(dosages)))
        for start in range(0, len(dosages), _BLOCK):
            self._fill(slice(start, start + _BLOCK))

    def marginals(self, rows: slice, residual: Array) -> Marginals:
        """For a response from which the covariates have been removed."""
        norms, total = self.norms[rows], residual @ residual
        scores = np.einsum("ij,j->i", self._dosages[rows], residual) / norms
        left = np.maximum(total - scores**2, 1e-15 * total)
        return Marginals(scores / norms, np.sqrt(left / self.dof) / norms, self.dof)

    def correlations(self, rows: slice, chosen: Indices) -> Array:
        """Of these variants of a window with all of them, to about four digits."""
        units, rescaling = self.units[rows], self.rescaling[rows]
        return (units[chosen] @ units.T) * np.outer(rescaling[chosen], rescaling)

    def _fill(self, rows: slice) -> None:
        basis = self.projection.basis
        block = self.projection.centre(self._dosages[rows].astype(np.float64).T).T
        spread = column_norms(block.T)
        block -= (block @ basis) @ basis.T
        norms = column_norms(block.T)
        usable = norms > COLLINEAR * spread
        self.norms[rows] = np.where(usable, norms, np.nan)
        block *= (GRID / np.where(usable, norms, np.inf))[:, None]
        units = np.divide(np.rint(block, out=block), GRID, out=self.units[rows], casting="same_kind")
        squares = np.square(units)
        self.cubes[rows], self.fourths[rows] = (np.einsum("ij,ij->i", squares, other) for other in (units, squares))
        offsets = units.sum(axis=1).astype(np.float64) ** 2 / units.shape[1] * self.projection.intercept
        self.rescaling[rows] = usable / np.sqrt(np.where(usable, squares.sum(axis=1) - offsets, 1.0))
