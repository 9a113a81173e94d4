"""Ordinary least squares on some of the working columns."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayesel.arrays import Array, Indices
from bayesel.data import redundancy
from bayesel.data.design import Design
from bayesel.errors import InputError


class LeastSquares(NamedTuple):
    """A QR factorization ``columns = basis @ triangle``."""

    basis: Array
    triangle: Array

    @classmethod
    def on(cls, design: Design, indices: Indices) -> "LeastSquares":
        """Factor these columns, which must be linearly independent."""
        columns = design.columns(indices)
        names = [design.all_names[position] for position in design.positions[indices]]
        for j, reason in redundancy.collinear(columns, names).items():
            raise InputError(
                f"The effects in this model cannot be told apart: '{names[j]}' is {reason}. "
                "Drop one of these columns, or select fewer with a larger penalty."
            )
        return cls(*np.linalg.qr(columns))

    @property
    def contrasts(self) -> Array:
        """``(XᵀX)⁻¹Xᵀ``, whose rows turn a response into coefficients."""
        return linalg.solve_triangular(self.triangle, self.basis.T, check_finite=False)

    def residual(self, response: Array) -> Array:
        return response - self.basis @ (self.basis.T @ response)

    def rss(self, response: Array) -> float:
        return float(np.sum(self.residual(response) ** 2))
