"""The linear model."""

import numpy as np

from bayesel.arrays import Array
from bayesel.families.family import Wording
from bayesel.families.independent_rows import IndependentRows


class Gaussian(IndependentRows):
    """Least squares, with errors of one unknown size. It is ``family="gaussian"``, the default.

    Examples
    --------
    >>> bs.families.Gaussian().row_loss(np.array([3.0]), np.array([1.0]))
    array([2.])
    """

    wording = Wording("gaussian", "linear")
    dispersion = None
    is_quadratic = True

    def row_loss(self, y: Array, predictor: Array) -> Array:
        return (y - predictor) ** 2 / 2

    def row_derivatives(self, y: Array, predictor: Array) -> tuple[Array, Array]:
        return y - predictor, np.ones(len(y))
