"""Correlated estimates that all had to pass: §2.3 of the early draft of Panigrahi and Taylor's paper on the MLE.

The draft whitens the orthant, which is right only for independent estimates. Here its probability is taken whole.
"""

from typing import Any

import numpy as np
import pandas as pd

from bayesel.arrays import Array, floats
from bayesel.data.frames import familiar
from bayesel.data.labelled import column, labels_of
from bayesel.errors import InputError, check_choice, check_positive, counted, listing
from bayesel.likelihood.mle import MLE
from bayesel.likelihood.reduced import Reduced
from bayesel.likelihood.reduction import canonical
from bayesel.normalizers.choice import NORMALIZERS
from bayesel.normalizers.orthant import Orthant

# The covariance is known, so the joint test is the χ² limit of Hotelling's.
_ENDLESS_ROWS = 10**9
_LEAST_EIGENVALUE = 1e-8


class JointFileDrawer:
    """Correlated estimates that are reported only because every ``Z + W`` exceeded its threshold.

    The chance of that comes from expectation propagation.

    Parameters
    ----------
    estimate, se, threshold, noise_sd
        As for :class:`FileDrawer`.
    correlation
        Of the estimates: a matrix, or one number for every pair. A DataFrame is matched by name.
    noise_correlation
        Of W. By default it is the estimates', as when a share of the sample had to pass.
    alternative
        ``"greater"``, or ``"less"`` if every ``−(Z + W)`` did.

    Examples
    --------
    >>> drawer = bs.JointFileDrawer([2.6, 3.1], correlation=0.2, threshold=2, noise_sd=1)
    >>> drawer.mle().estimate.round(1).tolist()
    [2.0, 2.7]
    """

    def __init__(
        self,
        estimate: Any,
        se: Any = 1.0,
        *,
        correlation: Any,
        threshold: Any,
        noise_sd: float = 0.0,
        noise_correlation: Any = None,
        alternative: str = "greater",
    ) -> None:
        check_choice("alternative", alternative, ["greater", "less"])
        check_positive("noise_sd", noise_sd, or_zero=True)
        self.names: list[str] = labels_of(estimate, "estimate") or [f"x{j}" for j in range(np.size(estimate))]
        if not self.names:
            raise InputError("There is no estimate to correct.")
        given = {"estimate": estimate, "se": se, "threshold": threshold}
        origin, errors, limits = (column(given[role], role, self.names, "estimate", repeat=True) for role in given)
        if (errors <= 0).any():
            raise InputError(f"se must be positive, and is not for {listing(np.array(self.names)[errors <= 0])}.")
        units = errors if alternative == "greater" else -errors
        slack = origin / units - limits
        if not noise_sd and (slack <= 0).any():
            raise InputError(f"The threshold was not passed by {listing(np.array(self.names)[slack <= 0])}.")
        own = _correlation(correlation, "correlation", self.names)
        noise = own if noise_correlation is None else _correlation(noise_correlation, "noise_correlation", self.names)
        precision, size = floats(np.linalg.inv(own)), len(own)
        orthant = Orthant(floats(np.linalg.cholesky(own + noise_sd**2 * noise)), np.abs(slack), np.ones(size))
        form = canonical(precision, np.zeros(size), np.eye(size), slack)
        self._reduced = Reduced(form, orthant, NORMALIZERS["ep"](orthant), origin, units, precision)

    def log_likelihood(self, beta: Any) -> float:
        """``−½ (estimate − β)ᵀ Σ⁻¹ (estimate − β) − log P(passing | β)``."""
        phi = self._reduced.from_user(column(beta, "beta", self.names, "estimate", repeat=True))
        return self._reduced.density()(phi)[0]

    def mle(self) -> MLE:
        """The maximum, with Wald intervals and the draft's χ² ellipsoid (17). Both need noise to cover as they say."""
        reduced = self._reduced
        mode, curvature = reduced.maximum
        covariance = np.linalg.inv(curvature) * np.outer(reduced.units, reduced.units)
        return MLE(names=self.names, estimate=reduced.to_user(mode), covariance=covariance, rows=_ENDLESS_ROWS)

    def __repr__(self) -> str:
        return f"JointFileDrawer({counted(len(self.names), 'estimate')})"


def _correlation(given: Any, role: str, names: list[str]) -> Array:
    given, size = familiar(given, role), len(names)
    if isinstance(given, pd.DataFrame) and (labels := labels_of(given, role)) and len(labels) == len(given):
        given = pd.DataFrame(given.to_numpy(), labels_of(given.T, role) or labels, labels)
        if missing := [name for name in names if name not in given.index or name not in given.columns]:
            raise InputError(f"{role} needs a row and a column for {listing(missing)}.")
        given = given.loc[names, names]
    try:
        matrix = floats(given)
    except (TypeError, ValueError):
        raise InputError(f"{role} must be a number or a matrix of numbers.") from None
    matrix = matrix if matrix.ndim else np.where(np.eye(size), 1.0, matrix)
    if matrix.shape != (size, size) or not (np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
        raise InputError(f"{role} must be one number, or a symmetric matrix of {size} rows with ones on its diagonal.")
    if not np.isfinite(matrix).all() or np.linalg.eigvalsh(matrix)[0] < _LEAST_EIGENVALUE:
        raise InputError(f"{role} must be positive definite. Leave out an estimate that the others determine.")
    return matrix
