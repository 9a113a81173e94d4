"""The sandwich's filling where a row is not an independent term of the loss: for clusters, and for Cox's risk sets."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from bayesel.arrays import Array, Indices
from bayesel.data.regression import Regression
from bayesel.errors import InputError
from bayesel.families.family import Family, Root
from bayesel.families.independent_rows import IndependentRows


def resolve_covariance(data: Regression, family: Family, covariance: str) -> str:
    """Least squares has undone the clusters already. Any other family allows for them by the sandwich."""
    is_clustered = data.observed.clusters is not None
    if covariance == "bootstrap" and (is_clustered or not isinstance(family, IndependentRows)):
        raise InputError("The bootstrap resamples independent rows of a GLM. Use covariance='sandwich'.")
    if covariance == "jackknife" and not (is_clustered and isinstance(family, IndependentRows)):
        raise InputError("The jackknife leaves out clusters of a GLM in turn. Use covariance='sandwich'.")
    return "sandwich" if is_clustered and not family.is_quadratic and covariance == "model" else covariance


def unit_shares(
    data: Regression, family: Family, root: Root | None, predictor: Array | None, basis: Array, *, jackknife: bool
) -> Callable[[Array], Array] | None:
    """For the model that ``basis`` spans, at its fit. None if the rows are the units, and their residuals serve."""
    clusters, by_row = data.observed.clusters, isinstance(family, IndependentRows)
    if clusters is None and by_row:
        return None
    (rows, size), residual = basis.shape, data.response - basis @ (basis.T @ data.response)
    units = np.arange(rows) if clusters is None else clusters
    count, parameters = int(units.max()) + 1, size + rows - data.dof
    if count <= size + 1:
        raise InputError(
            f"{count:,} clusters cannot give the covariance of {size:,} effects. Select fewer, with a larger penalty."
        )
    # The usual factors: Stata's and R's HC1 for a GLM, and none for Cox.
    factor = (count / (count - 1) * (rows - 1) / (rows - parameters)) ** 0.5 if by_row else 1.0
    if jackknife:
        whole = np.hstack([np.linalg.qr(data.design.covariates.columns())[0], basis])
        residual, factor = _left_out(residual, whole, units), ((count - 1) / count) ** 0.5
    totals = sparse.csr_array((np.full(rows, factor), (units, np.arange(rows))))

    def shares(maps: Array) -> Array:
        if by_row or root is None or predictor is None:
            return np.asarray(totals @ (maps * residual).T).T
        return np.asarray(totals @ family.shares(data.observed, predictor, root.solve(maps.T))).T

    return shares


def _left_out(residual: Array, basis: Array, units: Indices) -> Array:
    """Each cluster's residuals from the fit without it, by one Newton step."""
    result = residual.copy()
    for rows in np.split(np.argsort(units, kind="stable"), np.cumsum(np.bincount(units))[:-1]):
        own = basis[rows]
        result[rows] += own @ np.linalg.lstsq(np.eye(own.shape[1]) - own.T @ own, own.T @ residual[rows], rcond=1e-8)[0]
    return result
