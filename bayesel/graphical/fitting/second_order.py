"""The pseudolikelihood to second order.

Its Hessian is Σ ZᵀWZ over the nodes, where W is the node's conditional covariance, so it is enough to keep W times
the change in each node's predictor. A continuous node adds one thing: its second-order term is
(δη − μ δβ)²/2β + δβ²/4β², so −β acts as the coefficient of the conditional mean μ, with curvature of its own.
"""

import contextlib
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayesel.arrays import Array, Indices
from bayesel.graphical.model.pseudolikelihood import Fitted, Pseudolikelihood
from bayesel.graphical.model.support import Entries, Support

# Relative to the Hessian's diagonal. Collinear columns make it singular, and rounding may then make it indefinite.
_RIDGES = (1e-11, 1e-7, 1e-3)


class Quadratic(NamedTuple):
    """The loss to second order around ``centre``, and a point ``values`` at which it is being read."""

    entries: Entries
    centre: Array
    gradient: Array
    #: The data, then the conditional means of the continuous variables.
    regressors: Array
    #: Each coefficient's row of ``regressors``, and its curvature apart from W.
    sources: Indices
    own_curvature: Array
    #: Row r belongs to a node with the rows ``firsts[r] + j``, j < ``widths[r]``; W_rj is row ``offsets[r] + j``.
    covariances: Array
    firsts: Indices
    widths: Indices
    offsets: Indices
    values: Array
    #: W times the change in the predictors from ``centre`` to ``values``.
    responses: Array


def expand(objective: Pseudolikelihood, support: Support, values: Array, point: Fitted) -> Quadratic:
    layout, conditionals, diagonal = support.layout, point.conditionals, support.diagonal
    own_curvature = np.zeros(len(values))
    own_curvature[diagonal] = 0.5 / conditionals.precisions**2
    node_widths = layout.widths[: layout.modelled]
    widths = np.repeat(node_widths, node_widths)
    return Quadratic(
        entries=support.entries,
        centre=values,
        gradient=point.gradient,
        regressors=np.concatenate([objective.data, conditionals.means[: layout.continuous]]),
        sources=support.entries.columns + layout.size * diagonal,
        own_curvature=own_curvature,
        covariances=conditionals.covariances(),
        firsts=np.repeat(layout.starts[: layout.modelled], node_widths),
        widths=widths,
        offsets=np.cumsum(widths) - widths,
        values=values.copy(),
        responses=np.zeros_like(conditionals.means),
    )


def hessian_of(model: Quadratic) -> Array:
    entries, count = model.entries, model.regressors.shape[1]
    coefficients = np.r_[np.arange(len(entries.rows)), np.flatnonzero(entries.mirrored)]
    rows = np.r_[entries.rows, entries.columns[entries.mirrored]]
    sources = np.r_[model.sources, entries.rows[entries.mirrored]]
    # The rows of a node have the same regressors, which this puts in the same order.
    uses = np.split(np.lexsort((sources, rows)), np.cumsum(np.bincount(rows))[:-1])
    hessian = np.diag(model.own_curvature)
    for row, (first, used) in enumerate(zip(model.firsts, uses, strict=True)):
        if row == first:
            regressors = model.regressors[sources[used]]
        for other in range(first, row + 1):
            block = regressors * model.covariances[model.offsets[row] + other - first] @ regressors.T / count
            hessian[np.ix_(coefficients[used], coefficients[uses[other]])] += block
            if other < row:
                hessian[np.ix_(coefficients[uses[other]], coefficients[used])] += block
    return hessian


def factor_of(hessian: Array) -> Array:
    """The lower Cholesky factor, with the least ridge that gives it one."""
    scales = np.diag(np.abs(hessian.diagonal()) + 1e-3)
    for ridge in _RIDGES:
        with contextlib.suppress(np.linalg.LinAlgError):
            return linalg.cholesky(hessian + ridge * scales, lower=True, check_finite=False)
    return np.sqrt(scales)


def condense(model: Quadratic) -> Quadratic:
    """The same model as a single regression with as many observations as coefficients: the Hessian's factor."""
    size = len(model.values)
    zeros, one = np.zeros(size, dtype=np.int64), np.ones(1, dtype=np.int64)
    return model._replace(
        entries=model.entries._replace(rows=zeros, mirrored=zeros.astype(bool)),
        regressors=np.ascontiguousarray(factor_of(hessian_of(model))) * np.sqrt(size),
        sources=np.arange(size),
        own_curvature=np.zeros(size),
        covariances=np.ones((1, size)),
        firsts=one - 1,
        widths=one,
        offsets=one - 1,
        responses=np.zeros((1, size)),
    )
